"""SCADA rows, from the topic to the detector."""

import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

from bladepulse_gateway.detect import Detector
from bladepulse_gateway.detect.scada import WAIT_S
from bladepulse_gateway.mqtt import messages
from bladepulse_gateway.store.database import reading
from tests.rig.gateway import HOUR_MS, START_MS, ScriptedHost
from tests.rig.programs import bladepulse, wait_for

EXAMPLE = Path(__file__).parents[3] / "examples" / "publish_scada.py"


def stored(turbine):
    with reading(turbine.store) as store:
        return [((time_ms - START_MS) / 60_000, *values) for time_ms, *values, _ in store.scada(0)]


def test_the_example_s_rows_are_stored_and_bad_ones_do_no_harm(new_turbine, mosquitto):
    turbine = new_turbine(mosquitto.url).start()
    wait_for(lambda: turbine.status().broker_connected)
    with ScriptedHost(mosquitto.port, turbine) as host:
        for payload in (
            b"\xff",
            b'{"air_c": 3}',
            b'{"time": "2025-01-01T00:00:00"}',
            b'{"time": "2025-01-01T00:00:00Z", "air_c": NaN}',
            b'{"time": "9999-12-31T23:59:59Z", "air_c": 1}',
            b"[" * 100_000,
            b'{"time": "2025-01-01T00:20:00Z", "period_s": 60, "pitch_deg": 2, "yaw_deg": 7}',
        ):
            host.say(messages.SCADA, payload).wait_for_publish(30)
    log = "time,air_c,wind_m_s\n2025-01-01T01:00:00+01:00,-3.5,8\n2025-01-01T00:10:00Z,,9.5\n"
    command = [sys.executable, EXAMPLE, "127.0.0.1", str(mosquitto.port), "north", "t07"]
    subprocess.run(command, input=log, text=True, check=True)
    wait_for(lambda: len(stored(turbine)) >= 3)
    assert stored(turbine) == [
        (5, -3.5, 8, None, None, None),
        (15, None, 9.5, None, None, None),
        (20.5, None, None, None, None, 2),
    ]
    assert turbine.logged("time: Input should have timezone info")
    assert turbine.status().scada_until_s == START_MS / 1000 + 1230
    exported = bladepulse("export", "--scada", "--config", turbine.path, check=True).stdout
    assert exported.splitlines()[1:3] == ["2025-01-01T00:00:00Z,-3.5,8.0,,,", "2025-01-01T00:10:00Z,,9.5,,,"]


def test_a_replay_shows_the_detector_the_rows_that_the_live_run_did(stepped, monkeypatch):
    def row(hour, air_c):
        start = datetime.fromtimestamp((START_MS + hour * HOUR_MS) / 1000 - 300, UTC)
        return messages.ScadaRow(time=start, air_c=air_c)

    def feed(detector, pulses):
        """Notes what each pulse may use."""
        usable.extend(sorted(r for r in shown if r[0] <= time_s - WAIT_S) for time_s in pulses.time_s)
        return []

    shown, usable = set(), []
    monkeypatch.setattr(
        Detector, "observe", lambda _, rows: shown.update(zip(rows.time_s, rows.air_c, strict=True))
    )
    monkeypatch.setattr(Detector, "feed", feed)
    arrivals = {0: [row(8, 8), row(0, 0)], 3: [row(2.5, 2), row(0, 99)], 6: [row(1, 1)], 7: [row(7, 7)]}
    stepped.start()
    for hour in range(12):
        stepped.take(arrivals.get(hour, [])).hear(stepped.steady_pulses(1, start_h=hour)).turn()
    live, backup = usable.copy(), stepped.back_up()
    assert [air_c for _, air_c in live[-1]] == [0, 2, 7, 8]  # neither the repeated row nor the late one
    assert [values[1] for values in stored(stepped)] == [0, 1, 2, 7, 8]

    for judge_anew in (
        lambda: stepped.configure(detector={"quantum_uj": 7.0}),
        lambda: stepped.restore(backup),
    ):
        shown.clear()
        usable.clear()
        judge_anew().start().turn()
        assert usable == live
