"""One gateway over twenty simulated years of one station, with a real host and Mosquitto beside it.

The first year goes through a pty, from the firmware's receiver logic with a board's window of 128 frames.
To keep the run short, the other years are put straight into the store, with a SCADA row for every ten
minutes; --pty-years 20 sends them all through the pty. A setting then changes, and the daemon judges all
of it anew while more pulses come. Every pulse has all three readings. The rate's baseline is the plainest
logger: pyserial's `readline` and a commit for each line, with no authentication, detector or uplink.
"""

import argparse
import contextlib
import itertools
import os
import re
import sqlite3
import subprocess
import tempfile
import threading
import time
import tty
from pathlib import Path

import numpy as np
import psutil
import serial

from bladepulse._sim.link import simulate_pulses
from bladepulse._sim.receiver import signed_packets
from bladepulse._sim.rotor import Conditions, Damage, simulate_harvest
from bladepulse_gateway.detect import Alarm, Detector, DetectorSettings, PulseLog, Pulses
from bladepulse_gateway.store.database import Store
from tests.rig.gateway import Board, Turbine
from tests.rig.host import Host
from tests.rig.mosquitto import Mosquitto, Subscriber
from tests.rig.programs import BLADEPULSE, stop, wait_for

YEARS = 20
YEAR_S = 365 * 86400
PULSES_A_DAY = 3 * 180
FIRST_BOOT = 1_735_689_600_000  # as `flash` numbers them, which takes more bytes than 1 does
LATENCIES = 200


def show(name, figure, target="", baseline=""):
    print(f"{name:<34}{figure:<40}{target and 'target ' + target:<22}{baseline}".rstrip(), flush=True)


def cpu_s(process):
    return sum(process.cpu_times()[:2])


def resident_mb(process):
    return process.memory_info().rss / 1e6


@contextlib.contextmanager
def daemon(turbine):
    with turbine.log.open("a") as log:
        process = subprocess.Popen([*BLADEPULSE, "gateway", "--config", turbine.path], stderr=log)
    try:
        yield psutil.Process(process.pid)
    finally:
        stop(process)


def wait_until_started(turbine, starts=1):
    wait_for(lambda: turbine.logged("is ready.") == starts, "the gateway")


def judged(turbine):
    return sum(node.pulses for node in turbine.status().summary.nodes)


def air_c(time_s):
    return 8 - 10 * np.cos(2 * np.pi * time_s / YEAR_S) - 3 * np.cos(2 * np.pi * time_s / 86400)


def years():
    """The same healthy year again and again, each time after a reboot."""
    pulses = simulate_pulses(simulate_harvest(365, 1), 1).pulses
    dice = np.random.default_rng(1)
    for year in range(YEARS):
        readings = (air_c(pulses.time_s), 3.3, 1.1 * dice.normal(1, 0.0025, len(pulses)))
        yield Pulses.of(
            pulses.time_s + year * YEAR_S, pulses.blade, 0, FIRST_BOOT + year, pulses.count, *readings
        )


def plain_logger_rate(folder, lines=500):
    board_end, logger_end = os.openpty()
    tty.setraw(logger_end)
    with (
        serial.Serial(os.ttyname(logger_end)) as port,
        contextlib.closing(sqlite3.connect(folder / "plain.db", isolation_level=None)) as store,
        open(board_end, "wb") as board,
    ):
        store.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE lines (line)")
        threading.Thread(target=lambda: (board.write((b"#" * 85 + b"\n") * lines), board.flush())).start()
        began_s = time.perf_counter()
        for _ in range(lines):
            store.execute("INSERT INTO lines VALUES (?)", (port.readline(),))
        return lines / (time.perf_counter() - began_s)


def through_the_pty(turbine, pulses_by_year, resident):
    frames = wall_s = used_s = 0
    with daemon(turbine) as process, contextlib.closing(Board(turbine.port, capacity=300_000)) as board:
        board.timer_speed = 1
        wait_until_started(turbine)
        for pulses in pulses_by_year:
            board.is_hung = True
            board.play(signed_packets(PulseLog(pulses, ("root",)), turbine.config))
            wait_for(lambda: board.port.is_open)
            began_s, began_cpu_s, board.is_hung = time.perf_counter(), cpu_s(process), False
            wait_for(lambda: not board.logic.waiting, timeout=900)
            wall_s, used_s = wall_s + time.perf_counter() - began_s, used_s + cpu_s(process) - began_cpu_s
            frames += len(pulses)
            resident.append(resident_mb(process))
    figure = f"{frames / wall_s:,.0f} a second ({1e6 * used_s / frames:.0f} µs of CPU each)"
    show("frames, pty to disk", figure, "5,000", f"plain logger {plain_logger_rate(turbine.folder):,.0f}")


def fill_the_store(turbine, pulses_by_year):
    with contextlib.closing(Store.open(turbine.store)) as store:
        for pulses in pulses_by_year:
            columns = (np.rint(1000 * pulses.time_s).astype(int), pulses.blade, pulses.boot, pulses.count)
            columns += (pulses.temperature_c, pulses.supply_v, pulses.edge_hz)
            with store.transaction():
                for row in zip(*(column.tolist() for column in columns), strict=True):
                    store.add_pulse(*row)
        total, size = store.last_pulse, turbine.store.stat().st_size
        show(
            "store", f"{size / total:.0f} bytes a pulse, {size / 1e6:.0f} MB in all", "", f"{total:,} pulses"
        )
        time_s = np.arange(FIRST_BOOT / 1000 + 300, store.latest_time_ms / 1000, 600)
        columns = (1000 * time_s, air_c(time_s), np.random.default_rng(2).rayleigh(6, len(time_s)))
        with store.transaction():
            for time_ms, *values in zip(*(column.tolist() for column in columns), strict=True):
                store.add_scada((round(time_ms), *values, 900.5, 11.5, 0.5, False))
    show("its SCADA rows", f"{(turbine.store.stat().st_size - size) / 1e6:.0f} MB more")
    return total


class Sender:
    """Pulses that follow the twenty years, each sent once the one before is stored."""

    def __init__(self, turbine, board):
        self.turbine, self.board, self.sent = turbine, board, 0

    def __call__(self):
        self.sent += 1
        began_s, clock_ms = time.perf_counter(), 160_000 * self.sent
        node, count = self.sent % 3 + 1, self.sent // 3 + 1
        readings = {"temperature_c": 0.0, "supply_v": 3.3, "edge_hz": 1.1, "edge_quality": 7}
        packet = self.turbine.report(node, count, clock_ms, boot=FIRST_BOOT + YEARS, **readings)
        self.board.play([(FIRST_BOOT + 1000 * YEARS * YEAR_S + clock_ms, packet)]).send_now()
        while self.board.logic.waiting:
            time.sleep(0.002)
        return time.perf_counter() - began_s


def judging_anew(turbine, total, send_one, resident):
    turbine.configure(detector={"false_alarm_years": 21.0})
    began_s, waits_s = time.perf_counter(), []
    with daemon(turbine) as process:
        wait_until_started(turbine, 2)
        ready_s = time.perf_counter() - began_s
        send_one()
        while judged(turbine) < total:
            waits_s.append(send_one())
            resident.append(resident_mb(process))
            time.sleep(0.25)
        took_s, used_s = time.perf_counter() - began_s, cpu_s(process)
        wait_for(lambda: not turbine.status().backlog, "the host to catch up", timeout=600)
        peak_mb = (
            int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) * 1024e-6
        )
    show(
        "judging 20 years anew",
        f"{took_s:.0f} s, ready after {ready_s:.2f} s",
        "ready in 2 s",
        f"{used_s:.0f} s of CPU",
    )
    figure = f"median {np.median(waits_s):.2f} s, worst {max(waits_s):.2f} (n = {len(waits_s)})"
    show("a new pulse stored meanwhile", figure)
    first, middle, last = resident[0], resident[len(resident) // 2], resident[-1]
    trend = f"{first:.0f} MB at year 1, {middle:.0f} midway, {last:.0f} at 20"
    show("resident memory", trend, "80 MB, flat", f"highest {max(peak_mb, *resident):.0f} MB")


def in_old_age(turbine, total, send_one):
    began_s = time.perf_counter()
    with daemon(turbine) as process:
        wait_until_started(turbine, 3)
        send_one()
        wait_for(lambda: judged(turbine) == total + send_one.sent)
        figure = f"{time.perf_counter() - began_s:.2f} s to judge a new pulse"
        show("start, with 20 years stored", figure, "2 s", f"{cpu_s(process):.2f} s of CPU")

        def is_quiet():  # the check of every page, which follows each start, has ended
            before_s = cpu_s(process)
            time.sleep(1)
            return cpu_s(process) - before_s < 0.03

        wait_for(is_quiet, timeout=600)
        send_one.board.timer_speed, before_s = 1, cpu_s(process)
        time.sleep(15)
        show("idle, with heartbeats", f"{100 * (cpu_s(process) - before_s) / 15:.2f} % of a core", "1 %")

        before = process.io_counters().write_bytes
        for _ in range(PULSES_A_DAY):
            send_one()
        written_mb = (process.io_counters().write_bytes - before) / 1e6
        show("written in a day", f"{written_mb:.1f} MB in {PULSES_A_DAY} commits")


def deciding_pulses(log):
    """The rows at which the detector raises or revises an alarm."""
    detector, rows = Detector(log.stations), []
    for start in range(0, len(log.pulses), 100):
        before = detector.save()
        if any(isinstance(found, Alarm) for found in detector.feed(log.pulses[start : start + 100])):
            detector = Detector.load(before, log.stations, DetectorSettings())
            for row in range(start, min(start + 100, len(log.pulses))):
                if any(isinstance(found, Alarm) for found in detector.feed(log.pulses[row : row + 1])):
                    rows.append(row)
    return rows


def latency(turbine, broker):
    """From the deciding pulse's frame, so it includes two commits and the detector's own time."""
    harvest = simulate_harvest(40 + LATENCIES, 2, Conditions(), (Damage(2, 0.3, 35),))
    log = simulate_pulses(harvest, 2, quantum_uj=400)
    packets, sent, delays_ms, hops_ms = list(signed_packets(log, turbine.config)), 0, [], []
    with (
        daemon(turbine),
        contextlib.closing(Board(turbine.port, capacity=len(packets))) as board,
        Subscriber(broker.port, turbine.prefix + "alarms/+") as subscriber,
    ):
        wait_for(lambda: turbine.status().broker_connected)
        subscriber.client.subscribe("hop", 1)
        for row in deciding_pulses(log)[:LATENCIES]:
            board.play(packets[sent:row]).wait_until_acknowledged()
            wait_for(lambda: not turbine.status().backlog)
            heard, began_s = len(subscriber.messages), time.monotonic()
            board.play(packets[row : row + 1]).send_now()
            wait_for(lambda heard=heard: len(subscriber.messages) > heard, "the alarm")
            delays_ms.append(1000 * (subscriber.messages[heard].timestamp - began_s))
            sent, began_s = row + 1, time.monotonic()
            subscriber.client.publish("hop", "1", 1)
            wait_for(lambda: subscriber.messages[-1].topic == "hop")
            hops_ms.append(1000 * (subscriber.messages[-1].timestamp - began_s))
    median, worst = np.percentile(delays_ms, [50, 99])
    figure = f"{worst:.0f} ms at p99, median {median:.0f} (n = {len(delays_ms)})"
    show(
        "deciding pulse to subscriber",
        figure,
        "100 ms",
        f"one bare MQTT hop {np.percentile(hops_ms, 99):.0f} ms",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pty-years", type=int, default=1, choices=range(1, YEARS + 1), metavar="N")
    pty_years = parser.parse_args().pty_years
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        settings = "allow_anonymous true\nset_tcp_nodelay true"
        with Mosquitto(folder, settings) as broker, Host(folder / "host", "--broker", broker.url) as host:
            host.wait_until_healthy()
            turbine, history, resident = Turbine(folder / "old", broker.url), years(), []
            through_the_pty(turbine, itertools.islice(history, pty_years), resident)
            total = fill_the_store(turbine, history)
            with contextlib.closing(Board(turbine.port)) as board:
                send_one = Sender(turbine, board)
                judging_anew(turbine, total, send_one, resident)
                in_old_age(turbine, total, send_one)
            latency(Turbine(folder / "new", broker.url, name="t08"), broker)


if __name__ == "__main__":
    main()
