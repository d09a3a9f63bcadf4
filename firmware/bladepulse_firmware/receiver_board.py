"""Puts a receiver together from its settings, and runs it."""

import time

from bladepulse_firmware.board import finish_start
from bladepulse_firmware.radio_wiring import open_radio
from bladepulse_firmware.serial_link import SerialLink

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_RADIO_WAIT_MS = 5
_RADIO_CHECK_MS = 1000


def run(settings: dict, feed_watchdog: "Callable[[], object]") -> None:
    link = SerialLink(settings["buffer"])
    radio = open_radio(settings)
    finish_start(0, 0, radio.ok)
    while True:
        radio.listen()
        link.receiver.radio_ok = radio.ok
        checked = time.ticks_ms()
        while time.ticks_diff(time.ticks_ms(), checked) < _RADIO_CHECK_MS:
            feed_watchdog()
            packet = radio.receive()
            if packet:
                link.receiver.offer(packet)
            link.serve(0 if packet else _RADIO_WAIT_MS)
