"""The virtual board's `machine` module, as far as the firmware and mpremote use it."""

import time
from binascii import unhexlify

from converter import STM32_CALIBRATION
from machine import soft_reset as soft_reset

_ADC1_CR, _ADEN, _ADDIS = 0x50040008, 1, 2

_circuit = _settings = None
_levels = {}
_wake_pins = set()
_rtc_pads = set()


def attach(circuit, settings):
    global _circuit, _settings
    _circuit, _settings = circuit, settings


class Pin:
    IN, OUT, OPEN_DRAIN = 0, 1, 2
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = 4, 8

    def __init__(self, name, mode=IN, pull=None, *, value=None):
        if isinstance(name, int) and not 0 <= name < 40:
            raise ValueError("invalid pin")
        self.name = name
        self.init(mode, pull, value=value)

    def init(self, mode=IN, pull=None, *, value=None):
        _rtc_pads.discard(self.name)
        if value is not None:
            self.value(value)

    def value(self, level=None):
        pins = _circuit.pins
        if level is None and self.name in _rtc_pads:
            return 0
        if level is None:
            return (
                int(not _circuit.ms_until_full()) if self.name == pins["full"] else _levels.get(self.name, 0)
            )
        _levels[self.name] = int(bool(level))
        if self.name == pins["ce"]:
            _circuit.listen()
            _circuit.chip.set_ce(level)
        elif self.name == pins["drain"]:
            _circuit.set_drain(level)

    __call__ = value

    def on(self):
        self.value(1)

    def off(self):
        self.value(0)

    def irq(self, handler=None, trigger=IRQ_RISING | IRQ_FALLING):
        """It wakes the board, and does not call the handler. An ESP32 needs `wake_on_ext0` instead."""
        if handler and trigger & Pin.IRQ_RISING and _circuit.pins["port"] != "esp32":
            _wake_pins.add(self.name)


class ADC:
    ATTN_11DB = 3
    CORE_TEMP, CORE_VREF = "temperature", "reference"

    def __init__(self, pin):
        self._source = getattr(pin, "name", pin)
        self._read = _circuit.converter.read
        self._gain = 3 if _circuit.pins["port"] == "esp32" else 1  # it reads to 1.1 V until attenuated
        if _circuit.pins["port"] == "esp32":
            self.read_uv = lambda: _circuit.converter.microvolts(self._read(self._source, self._gain))
        mem32[_ADC1_CR] = _ADEN

    def atten(self, attenuation):
        self._gain = 1 if attenuation == ADC.ATTN_11DB else 3

    def read_u16(self):
        steps = self._read(self._source, self._gain) if mem32.adc_is_on else 0
        return steps << 4 | steps >> 8


class _AdcRegisters:
    """An STM32L476's, as far as they switch its ADC off."""

    adc_is_on = False

    def __getitem__(self, address):
        return {_ADC1_CR: _ADEN * self.adc_is_on}[address]

    def __setitem__(self, address, value):
        if address == _ADC1_CR and value & (_ADEN | _ADDIS):
            self.adc_is_on = not value & _ADDIS


mem32 = _AdcRegisters()
mem16 = STM32_CALIBRATION


class SPI:
    def __init__(self, bus, baudrate=1_000_000, *, polarity=0, phase=0, **routed):
        pins = _circuit.pins
        if pins["port"] == "pyboard":
            if routed:
                raise ValueError("explicit choice of sck/mosi/miso is not implemented")
            wired = True
        else:
            wired = len(routed) == 3 and all(pin.name == pins[signal] for signal, pin in routed.items())
        self._reaches_radio = (
            wired and bus == pins["spi"] and baudrate <= 10_000_000 and polarity == phase == 0
        )

    def write_readinto(self, sent, reply):
        """One call is one whole command to the radio."""
        _circuit.listen()
        selected = self._reaches_radio and _levels.get(_circuit.pins["csn"]) == 0
        reply[:] = _circuit.chip.transfer(sent) if selected else bytes(len(sent))


class WDT:
    """The supervisor keeps its time, so it outlives a soft reset as a real one does."""

    def __init__(self, id=0, timeout=5000):
        if _circuit.pins["port"] == "rp2" and timeout > 8388:
            raise ValueError("timeout exceeds 8388")
        self._timeout_ms = timeout
        self._next_report_ms = 0
        self.feed()

    def feed(self):
        if _circuit.clock.is_sampling:
            _circuit.listen()
        if time.ticks_ms() >= self._next_report_ms:
            self._next_report_ms = time.ticks_ms() + self._timeout_ms // 20
            _circuit.tell("fed %d" % self._timeout_ms)


class RTC:
    """It keeps the computer's time, whatever it is set to."""

    def datetime(self, value=None):
        year, month, day, hour, minute, second, weekday = time.gmtime()[:7]
        return None if value else (year, month, day, weekday, hour, minute, second, 0)


def wake_on_ext0(pin, level):
    if level:
        _wake_pins.add(pin.name)


def lightsleep(ms):
    """The serial port is deaf meanwhile. An ESP32 leaves its wake pad with the RTC."""
    if _circuit.pins["port"] == "esp32":
        _rtc_pads.update(_wake_pins)
    _circuit.tell("asleep")
    time.sleep_ms(min(ms, _circuit.ms_until_full()) if _circuit.pins["full"] in _wake_pins else ms)
    _circuit.tell("awake")


def reset():
    _circuit.tell("reset")
    time.sleep(60)


def idle():
    time.sleep_ms(1)


def freq():
    return 125_000_000


def unique_id():
    return unhexlify(_settings["unique_id"])
