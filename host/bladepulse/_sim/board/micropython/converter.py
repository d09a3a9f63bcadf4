"""The virtual board's ADC, of 12 noisy bits, and the sensors on it. It shares no constant with the firmware.

The bridge is wired as docs/hardware.md says. The chips' own sensors have their datasheets' typical values.
"""

import random

_TOP = 4095
_FOUR_BYTES_SD = 147.8  # of the sum of four random bytes, which is near enough Gaussian
_FULL_SCALE_MICROSTRAIN = 2000
_ESP32_FLOOR_V, _ESP32_V_PER_STEP, _ESP32_BEND_V = 0.142, 0.0008, 2.45
_STM32_REFERENCE_V = 1.212


def _stm32_sensor_v(temperature_c):
    return 0.76 + 0.0025 * (temperature_c - 30)


# What the factory read at 3.0 V, by address.
STM32_CALIBRATION = {
    0x1FFF75A8: round(_TOP * _stm32_sensor_v(30) / 3),
    0x1FFF75AA: round(_TOP * _STM32_REFERENCE_V / 3),
    0x1FFF75CA: round(_TOP * _stm32_sensor_v(110) / 3),
}


class Converter:
    def __init__(self, settings, clock, strain):
        self._pins = settings["pins"]
        self._supply_v = settings["supply_v"]
        self._clock = clock
        self._strain = strain
        self._noise = round(65536 * settings["adc_noise_lsb"] / _FOUR_BYTES_SD)
        self._port = self._pins["port"]
        self._rail_v = min(3.3, self._supply_v) if self._port == "pyboard" else 3.3
        self._held = self._held_us = None
        self._level = 0

    def read(self, source, gain):
        """`source` is a pin's name, `temperature` or `reference`."""
        clock = self._clock
        if source == self._pins["strain"] and not clock.is_sampling:
            clock.ticks_ms()
            clock.is_sampling = True
        if source != self._held or clock.true_us != self._held_us:  # a burst of reads is one moment
            self._held, self._held_us = source, clock.true_us
            self._level = round(65536 * (self._steps(gain * self._volts(source)) + 0.5))
        bits = random.getrandbits(32)
        dice = (bits & 255) + (bits >> 8 & 255) + (bits >> 16 & 255) + (bits >> 24) - 510
        return max(0, min(_TOP, (self._level + dice * self._noise) >> 16))

    def microvolts(self, steps):
        """An ESP32's calibration: a straight line, in whole millivolts."""
        return 1000 * (round(1000 * _ESP32_FLOOR_V) + (8 * steps + 5) // 10)

    def _steps(self, volts):
        if self._port == "esp32":
            return (volts - _ESP32_FLOOR_V + 0.4 * max(0, volts - _ESP32_BEND_V)) / _ESP32_V_PER_STEP
        return _TOP * volts / self._rail_v

    def _volts(self, source):
        pins = self._pins
        if source == pins["strain"]:
            middle_v, swing_v = (1.3, 1.15) if self._port == "esp32" else (self._rail_v / 2,) * 2
            return (
                middle_v + swing_v * self._strain.microstrain(self._clock.true_us) / _FULL_SCALE_MICROSTRAIN
            )
        temperature_c = self._clock.temperature_c()
        if source == pins["temperature"]:
            return pins["temperature_zero_v"] + pins["temperature_v_per_k"] * temperature_c
        if source == pins["supply"]:
            return self._supply_v / pins["supply_divider"]
        if self._port == "rp2":
            return {29: self._supply_v / 3, "temperature": 0.706 - 0.001721 * (temperature_c - 27)}.get(
                source, 0
            )
        return {"reference": _STM32_REFERENCE_V, "temperature": _stm32_sensor_v(temperature_c)}.get(source, 0)
