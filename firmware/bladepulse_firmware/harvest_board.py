"""Puts a node together that sleeps while a patch fills its capacitor, and runs it."""

import time

import machine
from machine import Pin

from bladepulse_firmware.loops import count_quanta
from bladepulse_firmware.node_board import NodeBoard
from bladepulse_firmware.report import UNSAMPLED, Readings
from bladepulse_firmware.vitals import IS_ESP32, IS_L476, Vitals

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_WIRED_SLEEP_MS = 10
_ADC1_CR, _ADC_CCR = 0x50040008, 0x50040308
_ADEN, _ADDIS, _DEEPPWD = 1, 2, 1 << 29


def run(settings: dict, feed_watchdog: "Callable[[], object]") -> None:
    pins = settings["pins"]
    vitals = Vitals(pins)
    full, drain = _open_wake_pin(pins["full"]), Pin(pins["drain"], Pin.OUT, value=0)

    def read(is_pulse: bool) -> Readings:
        temperature_c, supply_v = vitals.read()
        _rest_adc()
        return Readings(temperature_c, supply_v, None, 0, UNSAMPLED)

    def sleep() -> None:
        board.uptime.ms()  # a calm may outlast the ticks
        if board.link:  # light sleep would stop the serial port
            time.sleep_ms(_WIRED_SLEEP_MS)
            return
        machine.lightsleep(pins["watchdog_ms"] // 2)  # the watchdog's own clock may run fast
        if IS_ESP32:  # sleep hands the wake pad to the RTC, and it reads 0 until it is taken back
            full.init(Pin.IN)

    _rest_adc()
    board = NodeBoard(settings, feed_watchdog, read)
    count_quanta(board.node, full, drain, sleep, board.each_turn)


def _open_wake_pin(name: "int | str") -> Pin:
    pin = Pin(name, Pin.IN)
    if IS_ESP32:
        import esp32  # type: ignore[import-not-found]

        esp32.wake_on_ext0(pin, esp32.WAKEUP_ANY_HIGH)
    else:
        pin.irq(handler=lambda _: None, trigger=Pin.IRQ_RISING)  # an RP2040 wakes only if there is a handler
    return pin


def _rest_adc() -> None:
    """An STM32L476's ADC and sensors would draw more than the rest of a sleeping node. `ADC()` wakes them."""
    if not IS_L476:
        return
    machine.mem32[_ADC1_CR] |= _ADDIS
    while machine.mem32[_ADC1_CR] & _ADEN:
        pass
    machine.mem32[_ADC_CCR] = 0
    machine.mem32[_ADC1_CR] = 0  # the regulator goes off first
    machine.mem32[_ADC1_CR] = _DEEPPWD
