"""The demo's three nodes and its receiver: the real firmware logic, with the hardware simulated.

Runs under MicroPython or CPython, in the folder that `bladepulse._demo.firmware` prepares. Its argument is
the descriptor of a non-blocking serial port. It starts when standard input gives the least milliseconds that
a day may take. It prints the day and the pulses heard as it goes, then `done` once the gateway has them all.
"""

import json
import select
import struct
import sys
import time
from array import array
from binascii import unhexlify

from bladepulse_firmware.edge_meter import STEPS_PER_HZ, EdgeMeter
from bladepulse_firmware.harvester import SAMPLE_PERIOD_MS, Harvester
from bladepulse_firmware.node import Node
from bladepulse_firmware.packet import Signer
from bladepulse_firmware.receiver import Receiver
from bladepulse_firmware.report import NO_READINGS, UNSAMPLED, Readings
from bladepulse_firmware.uptime import Uptime

DAY_MS = 86_400_000
CAPACITY = 2048  # more than a board has, since months pass in seconds
SUPPLY_V = 3.3
QUALITY = 3  # of a simulated frequency: it scatters by 0.25 %

timer_ms = Uptime().ms if hasattr(time, "ticks_ms") else lambda: time.monotonic_ns() // 1_000_000


class SerialReceiver:
    """The receiver on its port. Its clock is the simulation's, and its timer is real."""

    def __init__(self, descriptor: int, now_ms: int) -> None:
        self.now_ms = now_ms
        self.heard = 0
        self._port = open(descriptor, "r+b", 0)  # noqa: SIM115  (open for the life of the process)
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(self._port, select.POLLIN)
        self._writable.register(self._port, select.POLLOUT)
        self.logic = Receiver(
            1,
            self._write,
            lambda: self.now_ms,
            timer_ms=timer_ms,
            capacity=CAPACITY,
            window=CAPACITY,
        )

    def hear(self, at_ms: int, packet: bytes) -> None:
        self.serve_until(CAPACITY - 1)
        self.now_ms = at_ms
        self.logic.hear(packet)
        self.heard += 1

    def serve(self, wait_ms: int) -> None:
        self.logic.poll()
        if self._readable.poll(wait_ms):
            self.logic.receive(self._port.read(4096) or b"")

    def serve_until(self, waiting: int) -> None:
        while self.logic.waiting > waiting:
            self.serve(50)

    def _write(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            self._writable.poll()
            rest = rest[self._port.write(rest) or 0 :]


class Blade:
    """A node, with what it would measure. While there is a `meter`, the frequency is that one's."""

    def __init__(self, settings: dict, index: int, air: "Air") -> None:
        signer = Signer.from_secret(unhexlify(settings["secret"]), settings["nodes"][index])
        start_ms = settings["start_ms"]
        self.node = Node(signer, 1, settings["quantum"], air.send, lambda: air.now_ms - start_ms, self._read)
        self._readings = array("f", read(f"readings{index}.bin")) if settings["has_readings"] else None
        self.meter = EdgeMeter() if self._readings else None

    def _read(self, is_pulse: bool) -> Readings:
        if not self._readings:
            return NO_READINGS
        row = min(2 * self.node.count, len(self._readings)) - 2
        if self.meter:
            steps, quality = self.meter.take()
            edge_hz = steps / STEPS_PER_HZ if steps else None
        else:
            edge_hz, quality = self._readings[row + 1], QUALITY
        # As unsampled, the gateway misses no signs of life, which would triple the packets.
        return Readings(self._readings[row], SUPPLY_V, edge_hz, quality, UNSAMPLED)


class Air:
    """Between the nodes and the receiver."""

    def __init__(self, receiver: SerialReceiver, loss: float) -> None:
        self.now_ms = receiver.now_ms
        self._receiver = receiver
        self._loss = loss
        self._dice = 1

    def send(self, packet: bytes) -> None:
        # Park and Miller's generator, so that both interpreters lose the same packets.
        self._dice = self._dice * 48271 % 2147483647
        if self._dice >= self._loss * 2147483647:
            self._receiver.hear(self.now_ms, packet)


class Rotor:
    def __init__(self, settings: dict, receiver: SerialReceiver) -> None:
        self._receiver = receiver
        self._air = Air(receiver, settings["loss"])
        self._blades = [Blade(settings, index, self._air) for index in range(3)]

    def strain(self, samples: array) -> None:
        """ADC samples, three to a step, through the harvester model and the frequency meter."""
        start_ms = self._receiver.now_ms
        harvesters = [Harvester(32768) for _ in self._blades]
        for index in range(len(samples)):
            blade = self._blades[index % 3]
            self._air.now_ms = start_ms + index // 3 * SAMPLE_PERIOD_MS
            if blade.meter:
                blade.meter.step(samples[index])
            blade.node.add_energy(harvesters[index % 3].step(samples[index]))
        for blade in self._blades:
            blade.meter = None
        self._receiver.now_ms = start_ms + len(samples) // 3 * SAMPLE_PERIOD_MS

    def fast_forward(self, energies: tuple, step_ms: int) -> None:
        """Each node's energy comes in evenly over the step, which dates its pulses."""
        start_ms = self._receiver.now_ms
        nodes, left, pulses = [blade.node for blade in self._blades], list(energies), []
        for index, node in enumerate(nodes):
            for gathered in range(node.quantum - node.stored, energies[index] + 1, node.quantum):
                pulses.append((start_ms + step_ms * gathered // energies[index], index))
        for at_ms, index in sorted(pulses):
            self._air.now_ms, lacking = at_ms, nodes[index].quantum - nodes[index].stored
            nodes[index].add_energy(lacking)
            left[index] -= lacking
        for index, node in enumerate(nodes):
            node.add_energy(left[index])
        self._receiver.now_ms = start_ms + step_ms


def read(name: str) -> bytes:
    with open(name, "rb") as file:
        return file.read()


def main() -> None:
    settings = json.loads(read("settings.json"))
    day_ms = int(sys.stdin.readline())
    started_ms = timer_ms()
    receiver = SerialReceiver(int(sys.argv[1]), settings["start_ms"])
    rotor = Rotor(settings, receiver)
    rotor.strain(array("H", read("samples.bin")))
    steps, told = read("steps.bin"), -1
    for offset in range(0, len(steps), 24):
        rotor.fast_forward(struct.unpack_from("<3q", steps, offset), settings["step_ms"])
        day = (receiver.now_ms - settings["start_ms"]) // DAY_MS
        if day > told:
            told = day
            receiver.serve(0)
            while timer_ms() < started_ms + day * day_ms:
                receiver.serve(10)
            print(day, receiver.heard)
    receiver.serve_until(0)
    print("done", receiver.heard)
    while True:
        receiver.serve(500)  # heartbeats


main()
