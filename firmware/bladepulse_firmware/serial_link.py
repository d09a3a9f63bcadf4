"""Connects a `Receiver` to the gateway, through the serial port that the REPL also uses."""

import os
import select
import struct
import sys

import micropython

from bladepulse_firmware.receiver import Receiver
from bladepulse_firmware.uptime import Uptime

# What mpremote and pyboard.py send to stop a program.
_KNOCKS = (b"\r\x03\r", b"\r\x03\x03")
_BYTES_PER_TURN = 128
_FRAMES_PER_TURN = 2  # 17 ms at 115200 baud, and the radio holds three packets meanwhile
_TRIES_PER_BYTE = 4  # a UART is full for a moment after each


class SerialLink:
    """Ctrl-C alone stops nothing from here on: one byte of line noise must not cost the buffer.

    It never waits to write. While the computer holds a USB port open and does not read, a plain write would
    take half a second. A port promises room for only one byte, so frames go out byte by byte.
    """

    def __init__(self, capacity: int) -> None:
        run_id = struct.unpack(">Q", os.urandom(8))[0] >> 1  # random, so that a boot writes no flash
        self._clock_ms = Uptime().ms
        self.receiver = Receiver(run_id, self._queue, self._clock_ms, capacity=capacity)
        self._input = select.poll()
        self._input.register(sys.stdin, select.POLLIN)
        self._output = select.poll()
        self._output.register(sys.stdout, select.POLLOUT)
        self._tells_room = False
        self._unsent = b""
        self._byte = bytearray(1)
        self._recent = b""
        micropython.kbd_intr(-1)

    def serve(self, wait_ms: int = 0) -> None:
        """Write what is due, and read what has come. If there is nothing to do, wait for input."""
        if self._unsent:
            self._clock_ms()  # a stall may outlast the ticks
        else:
            self.receiver.poll(_FRAMES_PER_TURN)
        if self._unsent and self._write_what_fits():
            wait_ms = 0
        data = b""
        for _ in range(_BYTES_PER_TURN):
            if not _is_ready(self._input, 0 if data else wait_ms):
                break
            byte = sys.stdin.buffer.read(1)
            self._recent = self._recent[-2:] + byte
            if self._recent in _KNOCKS:
                raise KeyboardInterrupt
            data += byte
        if data:
            self.receiver.receive(data)

    def _queue(self, data: bytes) -> None:
        self._unsent += data

    def _write_what_fits(self) -> int:
        written, byte = 0, self._byte
        while written < len(self._unsent) and self._has_room():
            byte[0] = self._unsent[written]
            sys.stdout.buffer.write(byte)
            written += 1
        if written:
            self._unsent = self._unsent[written:]
        return written

    def _has_room(self) -> bool:
        for _ in range(_TRIES_PER_BYTE):
            if _is_ready(self._output, 0):
                self._tells_room = True
                return True
        return not self._tells_room  # some UARTs never say, and never hold a write up either


def _is_ready(poller: "select.poll", wait_ms: int) -> bool:
    for _ in poller.ipoll(wait_ms):  # unlike `poll`, it allocates nothing
        return True
    return False
