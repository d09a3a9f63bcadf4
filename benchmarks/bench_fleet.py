"""One host under a simulated fleet, on a Mosquitto with the queue that docs/operations.md advises.

The broker, the simulator and the browser share this machine with the host. The baseline is a paho
subscriber that only counts its messages: the least that any host written on paho could cost.
"""

import argparse
import itertools
import json
import signal
import sqlite3
import statistics
import subprocess
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright
from prometheus_client.parser import text_string_to_metric_families

from bladepulse._sim.fleet import simulate_rotors
from bladepulse._sim.fleet_gateway import SimulatedGateway
from bladepulse._sim.fleet_player import LEAVES
from bladepulse_gateway.mqtt.messages import Event
from tests.rig.host import Host, ScriptedGateway, finding, report
from tests.rig.mosquitto import Mosquitto, Subscriber
from tests.rig.programs import BLADEPULSE, require, stop, wait_for


def counter(host: Host, name: str) -> int:
    families = text_string_to_metric_families(host.http.get("/metrics").text)
    return round(sum(sample.value for f in families for sample in f.samples if sample.name == name))


def cpu_s(host: Host) -> float:
    times = psutil.Process(host.process.pid).cpu_times()
    return times.user + times.system


def peak_mb(host: Host) -> float:
    status = Path(f"/proc/{host.process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def fleet_request_ms(host: Host) -> float:
    started_s = time.perf_counter()
    host.http.get("/api/turbines", params={"limit": 50}).raise_for_status()
    return 1000 * (time.perf_counter() - started_s)


def alarm_delay_ms(probe: ScriptedGateway, listener: Subscriber) -> float:
    """From a gateway's event to a subscriber's copy of the public alarm."""
    heard, started_s = len(listener.messages), time.monotonic()
    probe.send(alarm=finding(revision=len(probe.events) + 1))
    wait_for(lambda: len(listener.messages) > heard or time.sleep(0.1), "the alarm")  # it bears its own time
    return 1000 * (listener.messages[heard].timestamp - started_s)


def page_loads(url: str, selector: str) -> str:
    """From navigation to the end of the frame that shows `selector`: in a new profile, and loaded again."""
    stamp = """new MutationObserver(() => document.querySelector("SELECTOR") &&
        requestAnimationFrame(() => setTimeout(() => window.drawn ??= performance.now()))
    ).observe(document, {childList: true, subtree: true})""".replace("SELECTOR", selector)
    first_ms, again_ms = [], []
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        browser = playwright.chromium.launch(executable_path=require("chromium"), args=quiet)
        for _ in range(7):
            with browser.new_page() as page:
                page.add_init_script(stamp)
                # A new profile's own start-up is no part of the page.
                wait_for(lambda: psutil.cpu_percent(0.5) < 15, "an idle machine")
                for times_ms in (first_ms, again_ms):
                    page.goto(url)
                    times_ms.append(wait_for(partial(page.evaluate, "window.drawn"), "the page"))
                    time.sleep(0.5)
    return f"{spread(first_ms)}; again {statistics.median(again_ms):.0f} ms"


def bare_subscriber_us(port: int, count: int = 5000) -> float:
    stamps_s: list[float] = []
    payload = report().model_dump_json()
    with Subscriber(port, "baseline") as listener, Subscriber(port, "unused") as sender:
        listener.client.on_message = lambda *_: stamps_s.append(time.thread_time())
        for sent in range(1, count + 1):
            sender.client.publish("baseline", payload, qos=1)
            if sent % 500 == 0:
                wait_for(lambda sent=sent: len(stamps_s) == sent, "the baseline's messages")
    return 1e6 * (stamps_s[-1] - stamps_s[0]) / count


def show(name: str, figure: str, target: str = "") -> None:
    print(f"{name:<44}{figure:<52}{target}".rstrip(), flush=True)


def spread(times_ms: list[float]) -> str:
    return f"median {statistics.median(times_ms):.0f} ms, worst {max(times_ms):.0f} ms of {len(times_ms)}"


def measure(broker: Mosquitto, host: Host, fleet: subprocess.Popen[str], turbines: int) -> None:
    requests_ms, delays_ms = [], []
    next(line for line in fleet.stderr if line.startswith("Sending"))
    before_s = cpu_s(host)
    with (
        ScriptedGateway(broker.port, "probe") as probe,
        Subscriber(broker.port, "bladepulse/probe/+/alarms/+") as listener,
    ):
        while fleet.poll() is None:
            time.sleep(1)
            requests_ms.append(fleet_request_ms(host))
            delays_ms.append(alarm_delay_ms(probe, listener))
    used_s, played = cpu_s(host) - before_s, json.loads(fleet.stdout.read())
    wait_for(
        lambda: host.http.get("/api/turbines?search=online+sim-").json()["matching"] == 0, "the goodbyes"
    )
    # The simulator's count leaves out the goodbye of each gateway.
    received = counter(host, "bladepulse_messages_total") - len(probe.events) - turbines
    lost = played["messages"] - received + counter(host, "bladepulse_messages_dropped_total")
    with closing(sqlite3.connect(f"file:{host.data / 'host.db'}?mode=ro", uri=True)) as store:
        (points,) = store.execute("SELECT count(*) FROM days").fetchone()
    listed = host.http.get("/api/turbines?search=sim-").json()["matching"]

    show(
        "turbines",
        f"{listed:,}, with {len(host.alarms()) - 1} alarms, {points:,} chart points",
        "target 2,000",
    )
    rate = played["messages"] / played["seconds"]
    show(
        "messages a second, until all were stored",
        f"{rate:,.0f} for {played['seconds']:.0f} s",
        "target 3,000",
    )
    show(
        "messages lost, and sent again",
        f"{lost} and {played['resent']} of {played['messages']:,}",
        "target 0",
    )
    baseline = f"bare paho subscriber {bare_subscriber_us(broker.port):.0f} µs"
    show("host CPU a message", f"{1e6 * used_s / received:.0f} µs", baseline)
    show("load average", f"{psutil.getloadavg()[0]:.1f} on {psutil.cpu_count()} cores")
    show("event to published alarm, under load", spread(delays_ms))
    show("the fleet's data, under load", spread(requests_ms), "target 300 ms")
    show(
        "the fleet page in Chromium, after the load",
        page_loads(host.link, "a.row"),
        "target 300 ms",
    )
    show("a page of one line, likewise", page_loads(str(host.http.base_url.join("/healthz")), "pre"))
    show("host's peak memory", f"{peak_mb(host):.0f} MB", "target 300 MB")


def measure_backlog(broker: Mosquitto, host: Host, turbines: int, count: int = 40_000) -> None:
    """The same simulated gateways fill the broker's queue while the host is paused. It then has a core."""
    rotors = simulate_rotors(turbines, 30, 0, time.time())
    gateways = [SimulatedGateway("backlog", f"t{number}", rotor) for number, rotor in enumerate(rotors)]
    before = counter(host, "bladepulse_messages_total")
    with Subscriber(broker.port, "unused") as sender:
        host.process.send_signal(signal.SIGSTOP)
        try:
            turns, sent = itertools.cycle(gateways), 0
            gateway = next(turns)
            while sent < count:
                message = gateway.next_message(0.0, True)
                if message:
                    topic = gateway.prefix + LEAVES[type(message)]
                    last, sent = sender.client.publish(topic, message.model_dump_json(), 1), sent + 1
                    if sent % 1000 == 0:
                        last.wait_for_publish()
                gateway = gateway if isinstance(message, Event) else next(turns)
        finally:
            host.process.send_signal(signal.SIGCONT)
    started_s = time.monotonic()
    wait_for(
        lambda: time.sleep(0.25) or counter(host, "bladepulse_messages_total") >= before + count,
        "the backlog",
    )
    rate = count / (time.monotonic() - started_s)
    show("messages a second, the simulator at rest", f"{rate:,.0f} of {count:,} queued", "target 3,000")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, default=2000)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--rate", type=int, default=3300, help="messages offered each second")
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder), "allow_anonymous true\nmax_queued_messages 100000") as broker,
        Host(Path(folder) / "host", "--broker", broker.url) as host,
    ):
        host.wait_until_healthy()
        command = [*BLADEPULSE, "sim", "fleet", "--exit", "--broker", broker.url]
        command += [f"--{name}={value}" for name, value in vars(options).items()]
        fleet = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        try:
            measure(broker, host, fleet, options.turbines)
        finally:
            stop(fleet)
        measure_backlog(broker, host, options.turbines)


if __name__ == "__main__":
    main()
