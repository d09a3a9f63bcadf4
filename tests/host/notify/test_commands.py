"""`host --notify` and `notify-test`, as processes, with a real broker, mail server and web server."""

import pytest

from tests.rig.host import Host, ScriptedGateway, finding
from tests.rig.programs import bladepulse, wait_for
from tests.rig.recipients import SECRET, MailServer, WebServer


@pytest.fixture
def web():
    with WebServer() as server:
        yield server


def test_an_alarm_reaches_a_person_past_a_dead_server_a_hung_one_and_a_crash(tmp_path, mosquitto, web):
    mail = MailServer()
    (tmp_path / "channels").write_text(f"# on duty\n\n{mail.url}\n", "utf-16")
    options = ["--broker", mosquitto.url, "--notify", web.url, "--notify-file", tmp_path / "channels"]
    options += ["--heartbeat", web.heartbeat_url, "--public-url", "https://blades.example/farm/?token=abc"]
    with (
        Host(tmp_path / "host", *options) as host,
        ScriptedGateway(host.broker_port, turbine="T 7") as gateway,
    ):
        wait_for(lambda: web.beats, "a heartbeat")
        web.answering.clear()
        gateway.come_online()
        gateway.send(alarm=finding(reason="<b>harvests</b> more"))
        wait_for(lambda: web.requests > web.beats, "the webhook to hang")
        (failure,) = wait_for(lambda: host.http.get("/api/host").json()["undelivered"], "a failure")
        assert "channel 2 (E-Mail)" in failure
        assert "the connection was refused" in failure
        assert (
            'bladepulse_channel_failing{channel="notice channel 2 (E-Mail)"} 1'
            in host.http.get("/metrics").text
        )

        gateway.send(alarm=finding(revision=2, reason="<b>harvests</b> more", change=0.021))
        gateway.wait_until_acknowledged()
        alarm = host.wait_for_alarm(change=0.021)
        shown = host.http.get("/").text
        host.kill()
        web.answering.set()
        with mail:
            host.start()
            (sent,) = wait_for(lambda: mail.mails, "the mail")

    assert sent["Subject"] == "Warning: north/T 7 damage on blade 2"
    text = sent.get_body(["plain"]).get_content()
    link = "https://blades.example/farm/#/north/T%207"
    assert all(part in text for part in ("+2.1 %", "Plan an inspection", alarm["id"], link))
    assert (sent.get_content_type(), "<b>harvests</b>" in text) == ("text/plain", True)
    assert "token" not in text
    assert SECRET not in shown + host.log.read_text() + (host.data / "notices.json").read_text()


def test_the_test_notice_says_which_channel_fails_and_why(web):
    with MailServer() as mail:
        wrong = mail.url.replace(SECRET, f"{SECRET}-old")
        channels = [word for url in (mail.url, wrong, web.url) for word in ("--notify", url)]
        done = bladepulse("notify-test", *channels, "--heartbeat", web.heartbeat_url)
    assert done.stdout.splitlines() == [
        "notice channel 1 (E-Mail): accepted",
        "notice channel 2 (E-Mail): failed: the mail server refused the login",
        "notice channel 3 (JSON): accepted",
        "heartbeat: accepted",
    ]
    assert (done.returncode, SECRET in done.stderr) == (1, False)
    assert [one["Subject"] for one in mail.mails] == web.titles == ["bladepulse test notice"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--notify", f"nosuch://{SECRET}@127.0.0.1"], "--notify number 1 is not a URL"),
        (["--notify-file", f"json://127.0.0.1/{SECRET}"], "takes a file's name"),
        (["--heartbeat", f"ftp://127.0.0.1/{SECRET}"], "not a web address"),
        ([f"json://127.0.0.1/{SECRET}"], "unexpected extra argument"),
        ([], "nothing to test"),
    ],
)
def test_a_bad_url_is_refused_and_not_repeated(words, cause):
    done = bladepulse("notify-test", *words)
    assert (done.returncode, cause in done.stderr, SECRET in done.stderr) == (2, True, False), done.stderr
