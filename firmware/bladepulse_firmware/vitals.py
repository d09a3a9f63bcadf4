"""A board's temperature and supply voltage, from its chip's own sensors or from those in its pin map.

RP2040 and RP2350: the formula of their datasheets, and a Pico's divider from VSYS. STM32L476: the factory
calibration, at the addresses in ST's stm32l4xx_ll_adc.h. An ESP32 has no sensor of a specified accuracy.
"""

import os

import machine
from machine import ADC, Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_MACHINE = os.uname().machine
IS_ESP32 = os.uname().sysname == "esp32"
IS_L476 = "STM32L476" in _MACHINE
_HAS_VSYS = "Pico with" in _MACHINE or "Pico2 with" in _MACHINE  # a Pico W's wireless chip has that pin
_READS = 16
_RAIL_V = 3.3

ESP32_LINEAR_UV = (150_000, 2_450_000)  # at 11 dB

_VSYS_PIN = 29
_VSYS_DIVIDER = 3
_TS_CAL_30_C = 0x1FFF75A8
_TS_CAL_110_C = 0x1FFF75CA
_VREFINT_CAL = 0x1FFF75AA
_CAL_V = 3


def open_adc(pin: "int | str") -> ADC:
    adc = ADC(Pin(pin))
    if IS_ESP32:
        adc.atten(adc.ATTN_11DB)  # type: ignore[attr-defined]
    return adc


class Vitals:
    def __init__(self, pins: dict) -> None:
        self._temperature = pins["temperature"], pins["temperature_zero_v"], pins["temperature_v_per_k"]
        self._supply = pins["supply"], pins["supply_divider"]
        self.read()  # so that a wrong pin stops `flash`, and not the first pulse

    def read(self) -> "tuple[float | None, float | None]":
        """°C and volts, each None where the board cannot measure it."""
        rail_v = _RAIL_V
        if IS_L476:
            rail_v = _CAL_V * _calibration(_VREFINT_CAL) / _share(ADC(ADC.CORE_VREF))
        return _temperature_c(rail_v, *self._temperature), _supply_v(rail_v, *self._supply)


def _temperature_c(rail_v: float, pin: "int | str | None", zero_v: float, v_per_k: float) -> "float | None":
    if pin is not None:
        volts = _pin_v(pin, rail_v)
        if not 0.05 < volts < rail_v - 0.05:  # a broken wire or a short, which must not read as frost
            return None
        return (volts - zero_v) / v_per_k
    if os.uname().sysname == "rp2":
        return 27 - (_share(ADC(ADC.CORE_TEMP)) * rail_v - 0.706) / 0.001721
    if IS_L476:
        cool, hot = _calibration(_TS_CAL_30_C), _calibration(_TS_CAL_110_C)
        return 30 + 80 * (_share(ADC(ADC.CORE_TEMP)) * rail_v / _CAL_V - cool) / (hot - cool)
    return None


def _supply_v(rail_v: float, pin: "int | str | None", divider: float) -> "float | None":
    if pin is not None:
        return _pin_v(pin, rail_v) * divider
    if _HAS_VSYS:
        return _pin_v(_VSYS_PIN, rail_v) * _VSYS_DIVIDER
    return rail_v if IS_L476 else None


def _pin_v(pin: "int | str", rail_v: float) -> float:
    adc = open_adc(pin)
    if IS_ESP32:
        microvolts = _mean(adc.read_uv)  # type: ignore[attr-defined]
        return microvolts / 1e6 if microvolts > ESP32_LINEAR_UV[0] else 0.0  # it never reads less
    return _share(adc) * rail_v


def _share(adc: ADC) -> float:
    """Of the rail."""
    return _mean(adc.read_u16) / 65535


def _mean(read: "Callable[[], int]") -> float:
    """The first reads are dropped, while a sensor that was just switched on settles."""
    total = 0
    for index in range(2 * _READS):
        total += read() * (index >= _READS)
    return total / _READS


def _calibration(address: int) -> float:
    return machine.mem16[address] / 4095
