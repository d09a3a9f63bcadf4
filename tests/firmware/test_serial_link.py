"""The link, on a model of MicroPython's USB serial port (shared/tinyusb/mp_usbd_cdc.c)."""

import importlib
import select
import sys
from types import SimpleNamespace

import pytest

from bladepulse_firmware import uptime
from bladepulse_firmware.frames import Decoder, Heard
from tests.rig.board_time import BoardTime


class UsbPort:
    """It polls as writable with room for one byte. A write that does not fit waits 500 ms, and is cut."""

    def __init__(self, clock, tells_room):
        self.buffer = self
        self.fifo = bytearray()
        self._clock = clock
        self._tells_room = tells_room

    def write(self, data):
        room = 256 - len(self.fifo)
        self._clock.sleep_ms(500 * (len(data) > room))
        self.fifo += data[:room]

    def read_all(self):
        data = bytes(self.fifo)
        self.fifo.clear()
        return data

    def poll(self):
        poller = SimpleNamespace(register=lambda _, events: setattr(poller, "events", events))
        poller.ipoll = lambda _: [()] * (poller.events == select.POLLOUT and self._has_room())
        return poller

    def _has_room(self):
        return self._tells_room and len(self.fifo) < 256


@pytest.fixture
def connect(monkeypatch):
    monkeypatch.setitem(sys.modules, "micropython", SimpleNamespace(kbd_intr=lambda _: None))
    serial_link = importlib.import_module("bladepulse_firmware.serial_link")

    def connect(tells_room):
        clock = BoardTime()
        port = UsbPort(clock, tells_room)
        monkeypatch.setattr(uptime, "time", clock)
        monkeypatch.setattr(serial_link, "sys", SimpleNamespace(stdin=None, stdout=port))
        monkeypatch.setattr(serial_link, "select", SimpleNamespace(**vars(select) | {"poll": port.poll}))
        return serial_link.SerialLink(64), port, clock

    return connect


def heard_while_read(link, port, clock):
    decoder, frames = Decoder(), []
    for _ in range(100):
        frames += decoder.feed(port.read_all())
        link.serve()
        clock.sleep_ms(50)
    assert decoder.corrupt == 0
    return {frame.packet[0] for frame in frames if isinstance(frame, Heard)}


def test_a_gateway_that_stops_reading_costs_no_time_and_no_packet(connect):
    link, port, clock = connect(tells_room=True)
    for turn in range(1200):
        if turn % 48 == 0:
            link.receiver.hear(bytes([turn // 48] * 32))
        link.serve()
        clock.sleep_ms(50)
    assert (clock.now_ms, len(port.fifo)) == (60_000, 256)
    assert heard_while_read(link, port, clock) == set(range(25))


def test_a_port_that_never_says_it_has_room_is_written_all_the_same(connect):
    link, port, clock = connect(tells_room=False)
    link.receiver.hear(b"\x07")
    assert heard_while_read(link, port, clock) == {7}
