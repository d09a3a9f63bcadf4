"""A real gateway process, a receiver on a pty that a test controls, and a host that only acknowledges."""

import contextlib
import io
import json
import os
import select
import sys
import threading
import time
from datetime import datetime
from secrets import randbits

import tomlkit

from bladepulse._sim.serial_port import VirtualSerialPort
from bladepulse_firmware.packet import NO_READINGS, SOUND, Signer
from bladepulse_firmware.receiver import Receiver
from bladepulse_gateway.config import load_config
from bladepulse_gateway.config_writer import create_turbine
from bladepulse_gateway.daemon import Gateway
from bladepulse_gateway.logs import log_to_stderr
from bladepulse_gateway.mqtt import messages
from bladepulse_gateway.status import read_status
from bladepulse_gateway.store.export import export_pulses
from tests.rig.forks import FORKS
from tests.rig.mosquitto import Subscriber
from tests.rig.programs import free_port, wait_for

START_MS = 1_735_689_600_000
HOUR_MS = 3_600_000


def _run_gateway(path, log, clock_error_s, environment):
    os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), sys.stderr.fileno())
    os.environ.update(environment)
    log_to_stderr()
    Gateway(load_config(path), lambda: time.time() + clock_error_s.value).run()


class Turbine:
    """A turbine's folder and its daemon. Without a broker, its URL names a port where none listens."""

    def __init__(self, folder, broker=None, *, clock="receiver", name="t07", stations=("root",)):
        self.folder = folder
        self.port = folder / "port"
        self.path = create_turbine(
            folder,
            site="north",
            turbine=name,
            stations=stations,
            port=str(self.port),
            broker=broker or f"mqtt://127.0.0.1:{free_port()}",
            clock=clock,
        )
        self.log = folder / "gateway.log"
        self.log.touch()
        self.clock_error_s = FORKS.Value("d", lock=False)  # of the daemon's computer
        self.process = None
        self.configure()

    def configure(self, **tables):
        """A dict updates that table, and anything else is a key above the first."""
        document = tomlkit.parse(self.path.read_text())
        for key, value in tables.items():
            if isinstance(value, dict):
                document[key].update(value)
            else:
                document[key] = value
        self.path.write_text(tomlkit.dumps(document))
        self.config = load_config(self.path)
        self.store = self.config.store_file
        self.prefix = messages.topic(self.config.site, self.config.turbine, "")
        secret = self.config.read_secret()
        self._signers = {node.id: Signer.from_secret(secret, node.id) for node in self.config.nodes}
        return self

    def packet(self, node, count, boot=1):
        return self._signers[node].sign(boot, count)

    def report(self, node, count, clock_ms, *, boot=1, is_pulse=True, **readings):
        """A packet of version 2."""
        readings = NO_READINGS._replace(**{"signal": SOUND} | readings)
        return self._signers[node].sign_report(boot, count, clock_ms, is_pulse, readings)

    def steady_pulses(self, hours, *, start_h=0, nodes=(1, 2, 3)):
        """Each node pulses every 20 minutes, on the receiver's clock."""
        return [
            (START_MS + step * HOUR_MS // 3 + 60_000 * node, self.packet(node, step + 1))
            for step in range(3 * start_h, 3 * (start_h + hours))
            for node in nodes
        ]

    def pulses_with_node_1_falling_silent(self):
        """There are 396, and they raise one sensor alarm."""
        return self.steady_pulses(4) + self.steady_pulses(60, start_h=4, nodes=(2, 3))

    def launch(self, **environment):
        arguments = (self.path, self.log, self.clock_error_s, environment)
        self.process = FORKS.Process(target=_run_gateway, args=arguments, daemon=True)
        self.process.start()
        return self

    def start(self, **environment):
        starts = self.logged("is ready.")
        self.launch(**environment)
        wait_for(lambda: self.logged("is ready.") > starts or not self.process.is_alive(), "the gateway")
        assert self.process.is_alive(), self.log.read_text()
        return self

    def stop(self):
        self.process.terminate()
        self.process.join(60)
        assert self.process.exitcode == 0, self.log.read_text()

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.join()

    def logged(self, text):
        return self.log.read_text().count(text)

    def status(self):
        return read_status(self.config)

    def dropped(self):
        """Without `corrupt`, since opening the port may cut a frame in two."""
        return {cause: count for cause, count in self.status().dropped_frames.items() if cause != "corrupt"}

    def faults(self):
        return {fault.part: fault.message for fault in self.status().faults}

    def wait_until_judged(self, pulses):
        def judged():
            status = self.status()
            return sum(node.pulses for node in status.summary.nodes) == pulses and status

        return wait_for(judged, f"the detector to have had {pulses} pulses")

    def export(self):
        output = io.StringIO()
        export_pulses(self.config, output)
        return output.getvalue()

    def pulses(self):
        """Blade, boot and count."""
        return [(int(row[1]), int(row[3]), int(row[4])) for row in self._rows()]

    def times_s(self):
        return [datetime.fromisoformat(row[0]).timestamp() for row in self._rows()]

    def _rows(self):
        return [line.split(",") for line in self.export().splitlines()[1:]]


class Board:
    """The firmware's receiver logic on a pty. Its timer runs fast, so that it resends and beats sooner."""

    def __init__(self, link, *, capacity=4096, garble=lambda data: data):
        self.link = link
        self.port = None
        self.is_hung = False
        self.garble = garble
        self.timer_speed = 10
        self._timer_ms, self._timed_s = 0, time.monotonic()
        self._capacity = capacity
        self._lock = threading.RLock()
        self._has_ended = False
        self.reboot()
        self.plug_in()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def reboot(self, uptime_ms=0):
        with self._lock:
            self._offset_ms, self._stamp_ms = uptime_ms - 1000 * time.monotonic(), None
            self.logic = Receiver(
                randbits(63),
                lambda data: self.write(self.garble(data)),
                self._clock_ms,
                timer_ms=self._read_timer,
                capacity=self._capacity,
            )

    def _read_timer(self):
        before_s, self._timed_s = self._timed_s, time.monotonic()
        self._timer_ms += 1000 * self.timer_speed * (self._timed_s - before_s)
        return int(self._timer_ms)

    def _clock_ms(self):
        return int(1000 * time.monotonic() + self._offset_ms) if self._stamp_ms is None else self._stamp_ms

    def hear(self, *packets, ago_s=0):
        """Returns the true time of that."""
        with self._lock:
            self.play(
                [(self._clock_ms() - int(1000 * ago_s), packet) for packet in packets], sets_clock=False
            )
            return time.time() - ago_s

    def play(self, stamped_packets, sets_clock=True):
        with self._lock:
            for self._stamp_ms, packet in stamped_packets:
                self.logic.hear(packet)
            if sets_clock and self._stamp_ms:
                self._offset_ms = max(self._offset_ms, self._stamp_ms - 1000 * time.monotonic())
            self._stamp_ms = None
        return self

    def send_now(self):
        with self._lock:
            self.logic.poll()

    def let_pass(self, seconds):
        with self._lock:
            self._offset_ms += 1000 * seconds

    def write(self, data):
        with self._lock:
            if self.port:
                self.port.write(data)

    def plug_in(self, link=None):
        with self._lock:
            self.link = link or self.link
            self.port = VirtualSerialPort(self.link)

    def unplug(self):
        with self._lock:
            if self.port:
                self.port.close()
            self.port = None

    def wait_until_acknowledged(self):
        wait_for(lambda: not self.logic.waiting, "the gateway to acknowledge everything", timeout=120)

    def close(self):
        self._has_ended = True
        self._thread.join()
        self.unplug()

    def _serve(self):
        while not self._has_ended:
            with self._lock:
                port = self.port if self.port and self.port.is_open and not self.is_hung else None
                if port:
                    self.logic.receive(port.read())
                    if port.has_backlog:
                        port.write()
                    else:
                        self.logic.poll()
            with contextlib.suppress(OSError):  # unplugged meanwhile
                select.select([port] if port else [], [port] if port and port.has_backlog else [], [], 0.01)


class ScriptedHost(Subscriber):
    """Keeps the next event of each stream and acknowledges, as messages.py asks of a host."""

    def __init__(self, port, turbine):
        self.prefix = turbine.prefix
        self.streams = {}
        self._lock = threading.Lock()
        super().__init__(port, self.prefix + "gateway/+")
        with self._lock:
            self.client.on_message = lambda client, data, message: self._hear(message)
            for message in list(self.messages):
                self._answer(message)

    def _hear(self, message):
        with self._lock:
            self.messages.append(message)
            self._answer(message)

    def _answer(self, message):
        said = json.loads(message.payload)
        if "stream" in said:
            events = self.streams.setdefault(said["stream"], [])
            if said.get("number") == len(events) + 1:
                events.append(messages.Event.model_validate(said))
            self.say(messages.ACK, messages.Ack(stream=said["stream"], last_event=len(events)))

    def say(self, leaf, message, retain=False):
        payload = message if isinstance(message, bytes) else message.model_dump_json()
        return self.client.publish(self.prefix + leaf, payload, qos=1, retain=retain)

    @property
    def events(self):
        return [event for events in list(self.streams.values()) for event in events]

    @property
    def alarms(self):
        return [event.alarm for event in self.events if event.alarm]

    def last(self, leaf):
        return (self.payloads(self.prefix + leaf) or [{}])[-1]

    def faults(self):
        return {fault["part"]: fault["message"] for fault in self.last(messages.REPORT).get("faults", ())}
