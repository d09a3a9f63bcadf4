"""The dashboard in headless Chromium, found by role and text as an operator would find it."""

import json
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from bladepulse_gateway.detect.findings import Day
from bladepulse_gateway.mqtt import messages
from tests.rig.host import DAY_S, RAISED_S, ScriptedGateway, finding
from tests.rig.programs import wait_for
from tests.rig.witnesses import far_crack, ice, report_with_readings

PHONE = {"width": 360, "height": 740}
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def page(browser, host):
    """Fails its test on a script error, a pop-up, or a request to anywhere but the host."""
    expect.set_options(timeout=60_000)
    page, troubles = browser.new_page(viewport={"width": 1440, "height": 900}), []
    page.set_default_timeout(60_000)
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("dialog", lambda dialog: troubles.append(dialog.message))
    page.on("request", lambda request: host.url in request.url or troubles.append(request.url))
    yield page
    assert troubles == []


def act(page, button, note="", **fields):
    page.get_by_role("button", name=button).click()
    dialog = page.get_by_role("dialog")
    for label, value in {"Your name": "shift A", "Note": note, **fields}.items():
        field = dialog.get_by_label(label)
        field.set_input_files(value) if label == "Result" else field.fill(value)
    dialog.get_by_role("button", name=button.split()[0]).click()


def test_an_operator_follows_damage_from_the_fleet_to_its_reset(page, host, gateway, site, tmp_path):
    page.goto(host.link)
    page.get_by_role("searchbox").fill(site)
    assert host.token not in page.url
    rows = page.locator("a.row")
    with ScriptedGateway(host.broker_port, site, "t01") as other:
        other.come_online(
            faults=[messages.Fault(part=part, message="it failed") for part in ("disk", "clock")]
        )
    expect(rows).to_contain_text([f"t01{site}", f"t07{site}"])
    expect(rows).to_have_count(2)

    for day in range(-20, 1):
        harmed = day >= -1
        gateway.send(day=Day(RAISED_S + day * DAY_S, "root", (0, 0.02 * harmed, 0), (1, 20 * harmed, 1), 10))
    gateway.send(alarm=finding(trend_per_month=0.01, trend_sd_per_month=0.001))
    expect(rows).to_contain_text(["Critical about 22 Jul 2025", "Gateway fault"])
    act(page, "Acknowledge the 2 monitor faults")
    expect(page.get_by_role("dialog")).to_be_hidden()
    assert [alarm["kind"] for alarm in host.alarms(site=site, state="unacknowledged")] == ["damage"]

    rows.first.click()
    card = page.get_by_role("article")
    expect(card).to_contain_text("Warning")
    expect(page.get_by_role("img", name="Rotor. Damage on blade 2 at root.")).to_be_visible()
    expect(page.get_by_role("figure").filter(has_text="Alarm threshold")).to_contain_text("Blade 2 2.0×")
    expect(page.get_by_role("img", name="Harvest against the other two")).to_be_visible()
    expect(page.get_by_role("row", name="Blade 3, root")).to_contain_text("95.0 %")
    expect(page.locator(".watch")).to_contain_text("Smallest detectable0.60 %")

    act(page, "Acknowledge", "Drone booked")
    expect(card).to_contain_text("Acknowledged")
    act(page, "Shelve")
    expect(card).to_contain_text("Shelved until")
    gateway.send(alarm=finding(revision=2, change=0.06, change_interval=(0.055, 0.065)))
    expect(card).to_contain_text("CriticalDamage on blade 2 at rootUnacknowledged")

    result = {"damage": [{"span_m": 12.4, "interval_m": [11.9, 13.1], "stiffness_loss": 0.3}], "length_m": 41}
    (tmp_path / "located.json").write_text(json.dumps(result))
    act(page, "Attach hammer test", Result=tmp_path / "located.json")
    expect(card).to_contain_text("12.4 m from the root (11.9 to 13.1 m); 30 % of stiffness lost.")

    card.get_by_role("button", name="Reset").click()
    page.get_by_role("dialog").get_by_role("button", name="Reset").click()
    expect(card).to_contain_text("Reset waiting for the gateway")
    reset_id = wait_for(lambda: gateway.heard(messages.RESET))[0]["reset_id"]
    gateway.send(reset_done=messages.ResetDone(reset_id=reset_id))
    expect(page.get_by_text("No open alarms")).to_be_visible()
    expect(page.locator(".history")).to_contain_text("acknowledged by shift ADrone booked")
    with page.expect_download() as download:
        page.get_by_role("button", name="Export history").click()
    assert "Drone booked" in download.value.path().read_text("utf-8")


def test_both_witnesses_ice_a_swap_and_a_turbine_that_is_not_judged(page, host, gateway, site):
    gateway.say(messages.REPORT, report_with_readings())
    page.goto(f"{host.link}#/{site}/t07")
    title, trends, card = page.locator(".title"), page.locator(".trends"), page.get_by_role("article")
    expect(title).to_contain_text("Healthy")
    expect(page.get_by_role("row", name="Blade 2, root")).to_contain_text("−3.5 °C3.28 V1.0812 Hz")
    expect(page.get_by_role("row", name="Blade 2, root")).to_contain_text("22 Apr 2025 04:10")
    expect(page.get_by_role("row", name="Blade 3, root")).to_contain_text("–––")

    gateway.send(ice=ice())
    expect(card).to_contain_text("Ice on the rotor")
    expect(card).to_contain_text("no ice-throw protection")
    expect(title).to_contain_text("Healthy")
    gateway.send(ice=ice(revision=2, cleared_s=RAISED_S + DAY_S))
    expect(card).to_have_count(0)

    fault = messages.Fault(part="receiver", message="Only foreign packets.")
    gateway.say(messages.REPORT, report_with_readings(last_event=2, is_judging=False, faults=[fault]))
    expect(page.locator("#turbine > .banner")).to_have_text("Not judged. Only foreign packets.")
    expect(title).not_to_contain_text("Healthy")
    expect(page.locator(".watch")).to_contain_text("Smallest detectableUnknown")
    gateway.say(messages.REPORT, report_with_readings(last_event=2))
    expect(title).to_contain_text("Healthy")
    page.context.set_offline(True)
    expect(title).to_contain_text("Unconfirmed")
    expect(page.locator("main")).not_to_contain_text("Healthy")
    page.context.set_offline(False)

    for day in range(-20, 1):
        fallen = (0.0022, -0.0045, 0.0022) if day > -8 else (0, 0, 0)
        gateway.send(day=Day(RAISED_S + day * DAY_S, "root", (0, 0, 0), (1, 1, 1), 10, fallen, (0, 30, 0)))
    gateway.send(alarm=far_crack(number=2, baseline_lost=True))
    expect(card.first).to_contain_text("Change of frequency−0.45 %−0.50 % to −0.40 %")
    expect(card.first).to_contain_text("Baseline lost.")
    expect(trends).to_contain_text("Frequency shows damage on blade 2 (−0.45 %).")
    expect(trends).to_contain_text("Harvest does not confirm the damage on blade 2")
    expect(page.get_by_role("figure").filter(has_text="Frequency against")).to_contain_text("Blade 2 −0.45 %")

    page.get_by_role("button", name="Swap a node").click()
    page.get_by_role("dialog").get_by_label("Node").select_option(label="Blade 2, root")
    page.get_by_role("dialog").get_by_label("Your name").fill("shift A")
    page.get_by_role("dialog").get_by_role("button", name="Swap").click()
    swap = wait_for(lambda: gateway.heard(messages.SWAP))[0]
    assert (swap["blade"], swap["station"]) == (2, "root")
    expect(page.locator(".nodes")).to_contain_text("A node swap on blade 2 waits for the gateway.")
    page.set_viewport_size(PHONE)
    wait_for(lambda: page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], "it to fit")


def test_on_a_phone_names_stay_text_actions_ask_for_the_token_and_stale_data_says_so(page, host, site):
    name = f"T 1%?{MARKUP}"

    def assert_fits():
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]

    page.set_viewport_size(PHONE)
    with ScriptedGateway(host.broker_port, site, name) as gateway:
        gateway.come_online()
        gateway.send(alarm=finding(station=MARKUP, reason=MARKUP))
        page.goto(host.url)
        row = page.locator("a.row", has_text=site)
        expect(row).to_contain_text("Unacknowledged")
        assert_fits()
        row.click()
        expect(page.get_by_role("heading", level=1)).to_contain_text(name)
        assert quote(site) in page.url

        act(page, "Acknowledge", Token="not-the-token")
        expect(page.get_by_role("dialog")).to_contain_text("not this host’s")
        page.keyboard.press("Escape")
        act(page, "Acknowledge", MARKUP, Token=host.token)
        expect(page.locator(".history q")).to_have_text(MARKUP)
        assert page.locator("main img").count() == 0
        assert_fits()
        gateway.go_offline()
    expect(page.get_by_text("The gateway is offline, so this is the last")).to_be_visible()

    page.context.set_offline(True)
    expect(page.locator("#banners")).to_contain_text("Stale. The host does not answer.")
    expect(page.get_by_role("article")).to_be_visible()
    page.context.set_offline(False)
    expect(page.locator("#pulse")).to_contain_text("Live")

    page.set_extra_http_headers({"X-Forwarded-For": "192.0.2.1"})
    page.evaluate("localStorage.clear()")
    page.reload()
    page.locator("#sign-in").get_by_label("Token").fill(host.token)
    page.get_by_role("button", name="Open the dashboard").click()
    expect(page.get_by_role("article")).to_be_visible()


def test_the_first_view_comes_with_the_page_and_only_for_a_reader(page, host, gateway, site):
    reason, complaints = "</script><!--<script>", []
    gateway.send(alarm=finding(reason=reason))
    host.wait_for_alarm(site=site)
    page.route("**/api/**", lambda route: None)  # never answered
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.goto(host.url)
    expect(page.locator("a.row", has_text=site)).to_contain_text("Unacknowledged")
    assert complaints == []  # as a style or script that the page's own policy refused would give

    page.set_extra_http_headers({"X-Forwarded-For": "192.0.2.1"})
    assert site not in page.reload().text()
