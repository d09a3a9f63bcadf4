"""The main loops, on a clock that only sleeping moves."""

from itertools import pairwise
from types import SimpleNamespace

import pytest

from bladepulse_firmware import gauge, loops
from bladepulse_firmware.node import Node
from bladepulse_firmware.packet import Signer, Verifier
from tests.rig.board_time import BoardTime, Finished

SECRET = bytes(32)


@pytest.fixture
def sample(monkeypatch):
    def sample(level_at, end_ms, send_ms=0):
        """The samples that the edge meter got, and the reports that were sent."""
        clock, samples, reports = BoardTime(end_ms), [], []
        for module in (loops, gauge):
            monkeypatch.setattr(module, "time", clock)

        def send(packet):
            reports.append(Verifier(SECRET, [1]).open(packet))
            clock.sleep_ms(send_ms)

        node = Node(Signer.from_secret(SECRET, 1), 1, 10**6, send, lambda: clock.now_ms)
        sensor = gauge.Gauge(lambda: level_at(clock.now_ms))
        with pytest.raises(Finished):
            loops.sample_strain(node, sensor, SimpleNamespace(step=samples.append), lambda: None)
        return samples, reports

    return sample


def swinging(now_ms):
    return now_ms // 50 % 2 * 10_000


def test_sampling_holds_20_hz_through_slow_sends_and_a_tick_wrap(sample):
    samples, reports = sample(swinging, 60_000, send_ms=120)
    assert reports[-1].count > 10
    assert len(samples) == pytest.approx(1200, abs=3)


def test_signs_of_life_come_at_the_start_and_after_each_three_quiet_minutes(sample):
    _, reports = sample(lambda now_ms: swinging(now_ms) if 200_000 < now_ms < 400_000 else 5000, 800_000)
    pulses = [report for report in reports if report.is_pulse]
    assert [report.is_pulse for report in reports] == [False] * 2 + [True] * len(pulses) + [False] * 2
    assert [report.count for report in reports if not report.is_pulse] == [0, 0] + [len(pulses)] * 2
    assert 1000 <= reports[0].clock_ms <= 2020
    for before, report in pairwise(reports):
        assert report.is_pulse or 180_000 <= report.clock_ms - before.clock_ms <= 198_000


class Capacitor(BoardTime):
    """Gains 1 µJ a millisecond. Its comparator rises at 100 µJ, and falls at none."""

    stored_uj, is_full, is_draining = 150, True, False

    def sleep_ms(self, ms):
        super().sleep_ms(ms)
        self.stored_uj = max(0, self.stored_uj + ms * (-50 if self.is_draining else 1))
        self.is_full = self.stored_uj >= 100 or (self.is_full and self.stored_uj > 0)

    def drain(self, level):
        self.is_draining = level


@pytest.mark.parametrize(("end_ms", "pulses"), [(100, 0), (1030, 10)])
def test_each_whole_charge_is_one_pulse_and_the_charge_at_boot_is_none(monkeypatch, end_ms, pulses):
    capacitor = Capacitor(end_ms)
    monkeypatch.setattr(loops, "time", capacitor)
    node = Node(Signer(1, 1, b"key"), 1, 1, lambda packet: None)
    with pytest.raises(Finished):  # it also wakes early, as it does to feed the watchdog
        loops.count_quanta(
            node, lambda: capacitor.is_full, capacitor.drain, lambda: capacitor.sleep_ms(10), lambda: None
        )
    assert node.count == pulses
