"""The daemon, a real Mosquitto that is killed and restarted, and a host that comes and goes."""

import shutil

import pytest

from bladepulse._sim.receiver import signed_packets
from bladepulse_gateway.mqtt import messages
from bladepulse_gateway.mqtt.broker import BrokerSettings, create_client
from bladepulse_gateway.mqtt.messages import Ack, Reset, ResetDone
from bladepulse_gateway.send.outbox import Outbox
from bladepulse_gateway.send.uplink import Uplink, client_id
from bladepulse_gateway.store.database import Store, reading
from bladepulse_gateway.store.events import add_event
from tests.rig.gateway import ScriptedHost
from tests.rig.host import Host, retained
from tests.rig.mosquitto import Mosquitto
from tests.rig.programs import wait_for


def test_events_wait_for_the_broker_and_the_host_and_arrive_in_order_once(
    new_turbine, new_board, damage_log, tmp_path
):
    broker = Mosquitto(tmp_path)
    turbine = new_turbine(broker.url)
    packets = list(signed_packets(damage_log, turbine.config))
    board = new_board(turbine.port, capacity=len(packets)).play(packets)
    turbine.start()
    board.wait_until_acknowledged()
    turbine.stop()
    status = turbine.start().status()
    assert (status.broker_connected, status.backlog > 30) == (False, True)

    with broker:
        wait_for(lambda: turbine.status().broker_connected)
        assert turbine.status().backlog == status.backlog  # the broker's own acknowledgement is not enough
        with ScriptedHost(broker.port, turbine) as first:
            wait_for(lambda: not turbine.status().backlog, "the backlog to clear")
    with broker, ScriptedHost(broker.port, turbine) as second:  # both have lost their data
        wait_for(lambda: len(second.events) == status.backlog, "everything again")
    assert first.events == second.events
    assert [alarm.revision for alarm in first.alarms] == list(range(1, len(first.alarms) + 1))
    assert (first.alarms[0].kind, first.alarms[0].blade) == ("damage", 2)


def test_a_real_host_gets_the_alarm_again_after_losing_its_data_and_resets_it(
    new_turbine, new_board, damage_log, mosquitto, tmp_path
):
    turbine = new_turbine(mosquitto.url)
    packets = list(signed_packets(damage_log, turbine.config))
    board = new_board(turbine.port, capacity=len(packets)).play(packets)
    turbine.start()
    with Host(tmp_path / "host", "--broker", mosquitto.url) as host:
        alarm = host.wait_for_alarm(kind="damage", blade=2)
        board.wait_until_acknowledged()
    shutil.rmtree(host.data)
    with host:
        host.wait_for_alarm(id=alarm["id"])
        wait_for(lambda: not turbine.status().backlog)
        assert len(host.alarms()) == 1
        assert host.http.post(f"/api/alarms/{alarm['id']}/reset").is_success
        wait_for(lambda: not host.alarms(), "the alarm to close")
    turbine.kill()
    assert turbine.status().alarms == []


def test_a_reset_is_applied_once_and_bad_or_retained_ones_never(new_turbine, new_board, mosquitto):
    turbine = new_turbine(mosquitto.url)
    new_board(turbine.port).play(turbine.steady_pulses(1))
    with ScriptedHost(mosquitto.port, turbine) as host:
        host.say(messages.RESET, Reset(reset_id="dead" * 2, blade=None), retain=True).wait_for_publish(30)
        turbine.start()
        wait_for(lambda: host.last(messages.REPORT))
        for payload in (b"", b"\xff", b"[" * 100_000, b'{"version":2,"reset_id":"00000000","blade":1}'):
            host.say(messages.RESET, payload)
            host.say(messages.ACK, payload)
        for reset_id in ("aaaaaaaa", "aaaaaaaa", "bbbbbbbb"):
            host.say(messages.RESET, Reset(reset_id=reset_id, blade=1))
        wait_for(lambda: "bbbbbbbb" in [event.reset_done.reset_id for event in host.events])
    with reading(turbine.store) as store:
        assert [done.action.id for done in store.actions()] == ["aaaaaaaa", "bbbbbbbb"]


def test_online_is_true_to_the_facts(new_turbine, mosquitto):
    turbine = new_turbine(mosquitto.url)

    def wait_until_online_is(wanted):
        presence = turbine.prefix + messages.PRESENCE
        wait_for(lambda: [said["online"] for said in retained(mosquitto.port, presence)] == [wanted])

    for end in (turbine.kill, turbine.stop):
        turbine.start()
        wait_until_online_is(True)
        end()
        wait_until_online_is(False)
    turbine.start()
    wait_until_online_is(True)
    mosquitto.kill()
    mosquitto.start()
    wait_until_online_is(True)


def test_what_is_retained_says_who_spoke_and_when_it_expires(new_turbine, mosquitto):
    turbine = new_turbine(mosquitto.url).start()
    both = wait_for(lambda: (said := retained(mosquitto.port, "bladepulse/#"))[1:] and said)
    assert [said["expires_s"] - said["time_s"] for said in both] == pytest.approx([180, 180])
    turbine.kill()
    with ScriptedHost(mosquitto.port, turbine) as host:
        wait_for(lambda: host.last(messages.PRESENCE).get("online") is False, "the will")
        turbine.start()
        wait_for(lambda: host.last(messages.PRESENCE)["online"])
        will, alive = host.payloads(turbine.prefix + messages.PRESENCE)[-2:]
    assert will["gateway"] == alive["gateway"] == both[0]["gateway"] != new_turbine().config.fingerprint
    assert alive["run"] != both[0]["run"]


def test_a_new_connection_reports_first_and_asks_again_until_it_is_answered(stepped):
    stepped.start().hear(stepped.pulses_with_node_1_falling_silent()).turn()
    said = [message for _ in range(40) for message in stepped.turn()]
    assert said == []
    stepped.connected()
    said = [message for _ in range(40) for message in stepped.turn()]
    reports = [message for message in said if isinstance(message, messages.Report)]
    assert [type(message) for message in said[:3]] == [messages.Presence, messages.Report, messages.Event]
    assert [report.unanswered for report in reports] == [0, 1, 2, 3, 4]
    assert "host/ack" in stepped.core.round_trip.problem
    stepped.take(Ack(stream=reports[0].stream, last_event=0, has_twin=True))
    assert "two gateways" in stepped.core.round_trip.problem
    stepped.settle()
    assert stepped.core.round_trip.problem is None


def test_client_ids_differ_between_gateways_but_not_between_starts(new_turbine):
    configs = [new_turbine().config for _ in range(2)]
    ids = [client_id(config) for config in configs * 2]
    assert ids[0] == ids[2] != ids[1]
    assert (len(ids[0]), ids[0].isalnum()) == (23, True)


def test_an_exception_in_a_callback_leaves_the_network_thread_running(mosquitto):
    heard = []

    def connected(client):
        client.subscribe("t", 1)
        for number in (0, 1):
            client.publish("t", str(number), 1)
        raise RuntimeError

    client = create_client(
        BrokerSettings(mosquitto.url),
        "test",
        on_connect=connected,
        on_message=lambda message: heard.append(1 / int(message.payload)),
    )
    client.loop_start()
    wait_for(lambda: heard == [1])
    client.disconnect()
    client.loop_stop()


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_network_thread_that_ends_all_the_same_is_replaced(new_turbine, mosquitto):
    wakes = []

    def wake():
        wakes.append(True)
        if len(wakes) == 1:
            raise SystemExit  # which no guard catches

    uplink = Uplink(new_turbine(mosquitto.url).config, wake, messages.Presence(online=False))
    uplink.start()
    wait_for(lambda: uplink.inspect() or len(wakes) > 1, "a second connection")
    uplink.publish(messages.Presence(online=True)).wait_for_publish(60)
    uplink.stop()
    assert [said["online"] for said in retained(mosquitto.port, "bladepulse/#")] == [False]


@pytest.fixture
def full_outbox(tmp_path):
    store, outbox = Store.open(tmp_path / "store"), Outbox()
    with store.transaction():
        for number in range(500):
            add_event(store, ResetDone(reset_id=f"{number:08x}"))
    outbox.follow(store)
    yield outbox, lambda now_s: [event.number for event in outbox.due(store, now_s)]
    store.close()


def test_a_month_without_the_host_costs_one_event_a_minute(full_outbox):
    outbox, due = full_outbox
    assert due(0) == list(range(1, 201))
    month_s = 30 * 86400
    assert all(due(now_s) == [1] for now_s in range(3600, month_s - 3600, 3600))
    assert [number for now_s in range(month_s - 3600, month_s) for number in due(now_s)] == [1] * 60
    outbox.take_ack(Ack(stream=outbox.stream, last_event=0), month_s)
    assert due(month_s) == list(range(1, 201))


def test_the_outbox_follows_the_host_forwards_and_back(full_outbox):
    outbox, due = full_outbox
    due(0)
    for stream, last_event, expected in [
        ("f" * 16, 400, []),
        (outbox.stream, 450, range(451, 501)),
        (outbox.stream, 450, []),
        (outbox.stream, 10, range(11, 211)),
    ]:
        outbox.take_ack(Ack(stream=stream, last_event=last_event), 1)
        assert due(1) == list(expected)
