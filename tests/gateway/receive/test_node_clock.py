import numpy as np
import pytest

from bladepulse_firmware.packet import CLOCK_BITS
from bladepulse_gateway.receive.node_clock import NodeClock

TRUE_HZ = 1.09


def elapsed_ms(time_s, error):
    """A clock that is `error` off, and moves by ±0.2 % with the day's temperature."""
    day_rad_s = 2 * np.pi / 86400
    return 1000 * (time_s * (1 + error) + 0.002 * np.sin(day_rad_s * time_s) / day_rad_s)


def errors(*, error=0.01, loss=0.0, reboots=0.0, receivers=1, restarts=0.0, late=0.0, start_ms=0):
    """Of the corrected readings of four days, with a sign of life every 3 minutes and a pulse every 9."""
    rng, clock, found = np.random.default_rng(1), NodeClock(), []
    boot, boot_s, receiver_boot, receiver_s = 1, 0, 0, 0
    for packet, time_s in enumerate(np.arange(1, 4 * 86400, 180.0)):
        if rng.random() < reboots:
            boot, boot_s = int(rng.integers(2**48)), time_s - 1
        if rng.random() < restarts:
            receiver_boot, receiver_s = receiver_boot + receivers, time_s - 60
        rate = (elapsed_ms(time_s, error) - elapsed_ms(time_s - 540, error)) / 540_000
        if rng.random() < loss:
            continue
        receiver = int(rng.integers(receivers))
        delay_ms = rng.uniform(0, 10) + 3000 * (rng.random() < late)
        edge_hz = clock.hear(
            boot=boot,
            clock_ms=round(start_ms + elapsed_ms(time_s, error) - elapsed_ms(boot_s, error)) % 2**CLOCK_BITS,
            receiver_boot=receiver_boot + receiver,
            heard_ms=round(1000 * (time_s - receiver_s) + 777_777 * receiver + delay_ms),
            edge_hz=None if packet % 3 else round(TRUE_HZ / rate, 4),
            quality=3,
        )
        if not packet % 3:
            found.append(np.nan if edge_hz is None else edge_hz / TRUE_HZ - 1)
    return np.array(found)


@pytest.mark.parametrize(
    ("conditions", "kept"),
    [
        ({}, 0.99),
        ({"error": -0.01}, 0.99),
        ({"loss": 0.5}, 0.98),
        ({"reboots": 0.02}, 0.95),
        ({"restarts": 0.05}, 0.99),
        ({"receivers": 2}, 0.98),
        ({"late": 0.01}, 0.9),
        ({"start_ms": 2**CLOCK_BITS - 10**8}, 0.99),
    ],
    ids=str,
)
def test_a_clock_that_is_off_and_moves_reads_as_no_frequency(conditions, kept):
    found = errors(**conditions)
    assert np.isfinite(found).mean() > kept
    assert np.nanmax(np.abs(found)) < 3e-4
    assert np.nanstd(found) < 7e-5


def hear(clock, heard_s, clock_s, quality=3, boot=1):
    times = {"clock_ms": round(1000 * clock_s), "heard_ms": round(1000 * heard_s)}
    return clock.hear(boot=boot, receiver_boot=1, edge_hz=1.0, quality=quality, **times)


def test_no_reading_passes_uncorrected_or_of_poor_quality():
    clock = NodeClock()
    assert hear(clock, 0, 0) is None
    assert hear(clock, 500, 505) == pytest.approx(1.01)
    assert hear(clock, 1000, 1010, quality=1) is None
    assert hear(clock, 1500, 1515, boot=2) is None
    assert hear(clock, 2000, 2515, boot=2) is None  # no clock runs twice as fast


@pytest.mark.parametrize(("rate", "edge_hz"), [(1.01, pytest.approx(1.01)), (1.012, None)])
def test_after_hours_unheard_only_a_clock_that_has_not_moved_is_trusted(rate, edge_hz):
    clock = NodeClock()
    hear(clock, 0, 0)
    hear(clock, 500, 505)
    assert hear(clock, 20_500, 505 + 20_000 * rate) == edge_hz
