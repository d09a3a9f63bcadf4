"""From a noisy 12-bit ADC to harvest."""

import numpy as np
import pytest

from bladepulse_firmware import gauge
from bladepulse_firmware.harvester import Harvester, quantum_in_units
from bladepulse_firmware.packet import CLIPPED, FLAT, SOUND
from tests.rig.board_time import BoardTime

MICROSTRAIN_PER_LSB = 4000 / 4096
QUANTUM = quantum_in_units(100, 2000 / 32768, 14.27e6)
MINUTES = 5


@pytest.fixture
def clock(monkeypatch):
    clock = BoardTime()
    monkeypatch.setattr(gauge, "time", clock)
    return clock


def samples_of(clock, read, count, *linear_range):
    sensor, start = gauge.Gauge(read, *linear_range), clock.ticks_ms()
    return [sensor.sample(clock.ticks_add(start, 50 * index)) for index in range(count)], sensor


def quanta(samples):
    return sum(map(Harvester(32768).step, samples)) / QUANTUM


def noisy_adc(clock, microstrain, noise_lsb):
    """`microstrain` is by the millisecond."""
    lsb = (2048 + microstrain / MICROSTRAIN_PER_LSB).tolist()
    noise = iter(np.random.default_rng(1).normal(0, noise_lsb, 2 * len(lsb)).tolist())

    def read():
        steps = round(lsb[clock.now_ms] + next(noise))
        return steps << 4 | steps >> 8

    return read


def sine(microstrain, hz):
    return microstrain * np.sin(2 * np.pi * hz * np.arange(MINUTES * 60_000) / 1000)


@pytest.mark.parametrize(("microstrain", "allowed", "single_read"), [(300, 0.003, 0.04), (100, 0.01, 0.35)])
def test_three_lsb_of_noise_are_hardly_harvested(clock, microstrain, allowed, single_read):
    strain = sine(microstrain, 0.2)
    ideal = quanta(np.rint(32768 + 16 * strain[::50] / MICROSTRAIN_PER_LSB).astype(int).tolist())
    samples, _ = samples_of(clock, noisy_adc(clock, strain, 3), 1200 * MINUTES)
    error = quanta(samples) / ideal - 1
    print(f"±{microstrain} µε: {error:+.3%}")
    assert abs(error) < allowed

    read = noisy_adc(clock, strain, 3)
    assert quanta([read() for clock.now_ms in range(0, len(strain), 50)]) / ideal - 1 > single_read


@pytest.mark.parametrize("hum_microstrain", [0, 20])
def test_a_parked_rotor_makes_under_a_pulse_in_two_weeks_even_beside_the_mains(clock, hum_microstrain):
    samples, sensor = samples_of(clock, noisy_adc(clock, sine(hum_microstrain, 50.02), 3), 1200 * MINUTES)
    days = MINUTES / 1440 / quanta(samples)
    print(f"one pulse in {days:.0f} days")
    assert days > 14
    assert sensor.take_signal() == FLAT


@pytest.mark.parametrize(("microvolts", "sample"), [(142_000, 0), (1_300_000, 32768), (3_100_000, 65535)])
def test_a_narrower_linear_range_is_the_whole_scale(clock, microvolts, sample):
    assert samples_of(clock, lambda: microvolts, 1, 150_000, 2_450_000)[0] == [pytest.approx(sample, abs=8)]


@pytest.mark.parametrize(
    ("levels", "signal"),
    [
        ([20_000, 40_000] * 100, SOUND),
        ([20_000, 40_000] * 100 + [65_535], SOUND),
        ([20_000, 40_000] * 100 + [65_000] * 3, CLIPPED),
        ([500] * 200, CLIPPED),
        ([30_000, 30_200] * 100, FLAT),
        ([30_000] * 3, SOUND),
    ],
    ids=["swings", "one gust", "clips", "at the rail", "still", "too short to tell"],
)
def test_the_signal_is_judged_anew_for_each_packet(clock, levels, signal):
    _, sensor = samples_of(clock, lambda: levels[clock.now_ms // 50], len(levels))
    assert (sensor.take_signal(), sensor.take_signal()) == (signal, SOUND)
