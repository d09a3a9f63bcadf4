import operator
import os
import random

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from bladepulse.records import RecordOptions, clean_strain, step_energy_uj
from bladepulse_firmware.harvester import MAX_QUANTUM, Harvester, quantum_in_units
from bladepulse_firmware.node import Node, draw_boot_number
from bladepulse_firmware.packet import Signer, Verifier

MICROSTRAIN_PER_COUNT = 2000 / 32768
QUANTUM = quantum_in_units(100, MICROSTRAIN_PER_COUNT, 14.27e6)


def test_a_day_of_strain_agrees_with_the_numpy_model(run, tmp_path):
    time_s = np.arange(86400 * 20) / 20
    rotor_hz = 0.2 + 0.04 * np.sin(2 * np.pi * time_s / 5000)
    vibration = lfilter(
        *butter(2, (0.5, 2), "band", fs=20), np.random.default_rng(4).normal(0, 80, len(time_s))
    )
    microstrain = 300 * np.sin(2 * np.pi * np.cumsum(rotor_hz) / 20) + vibration
    microstrain += 700 + 200 * np.sin(2 * np.pi * time_s / 86400)  # a mean load, and a day's warming
    np.rint(32768 + microstrain / MICROSTRAIN_PER_COUNT).astype("=u2").tofile(tmp_path / "day")
    model = clean_strain(time_s, np.tile(microstrain * 1e-6, (3, 1)), RecordOptions(low_pass_hz=0))

    count, stored = map(int, run("harvest_file", "day", QUANTUM))

    energy_uj, expected_uj = 100 * (count + stored / QUANTUM), step_energy_uj(model.strain[0]).sum()
    print(f"{count} pulses; the node differs from the model by {energy_uj / expected_uj - 1:+.4%}")
    assert count > 100
    assert energy_uj == pytest.approx(expected_uj, rel=0.001)


@pytest.mark.parametrize("level", [0, 12345, 65535])
def test_a_steady_strain_gives_nothing(level):
    harvester = Harvester(level)
    assert not any(harvester.step(level) for _ in range(5000))


def test_a_boot_at_the_top_of_a_swing_harvests_no_more_than_one_in_the_middle():
    def energy(wave):
        samples = np.rint(32768 + 9000 * wave(2 * np.pi * np.arange(1200) / 100)).astype(int).tolist()
        return sum(map(Harvester(samples[0]).step, samples))

    assert energy(np.cos) == pytest.approx(energy(np.sin), rel=0.05)


class SmallInt(int):
    """Fails where a 32-bit MicroPython would need the heap."""


def _checked(operation):
    def method(self, *other):
        result = operation(int(self), *map(int, other))
        assert -(2**30) <= result < 2**30
        return SmallInt(result)

    return method


for _name in ("add", "sub", "mul", "floordiv", "lshift", "rshift", "and", "neg"):
    _operation = getattr(operator, f"__{_name}__")
    setattr(SmallInt, f"__{_name}__", _checked(_operation))
    setattr(SmallInt, f"__r{_name}__", _checked(lambda a, b, operation=_operation: operation(b, a)))


def test_the_worst_swings_fit_the_small_integers_of_a_32_bit_board():
    samples = [0] * 10 + [65535] * 12000 + [0] * 12000 + [0, 65535] * 1000
    harvester = Harvester(SmallInt(0))
    node = Node(Signer(1, 1, b"key"), 1, MAX_QUANTUM, lambda packet: None)
    for sample in samples:
        node.add_energy(harvester.step(SmallInt(sample)))
    assert isinstance(node.stored, SmallInt)
    assert node.count


def test_energy_above_a_quantum_is_carried():
    secret, sent = bytes(32), []
    node = Node(Signer.from_secret(secret, 3), 7, 100, sent.append)
    for energy in (99, 2, 260):
        node.add_energy(energy)
    assert [Verifier(secret, [3]).open(packet)[:3] for packet in sent] == [(3, 7, 1), (3, 7, 2), (3, 7, 3)]
    assert node.stored == 61


def test_a_count_that_would_not_fit_begins_a_new_boot():
    secret, sent = bytes(32), []
    node = Node(Signer.from_secret(secret, 3), 7, 1, sent.append)
    node.count = 2**24 - 2
    node.add_energy(2)
    last, first = map(Verifier(secret, [3]).open, sent)
    assert (last.boot, last.count, first.count) == (7, 2**24 - 1, 1)
    assert first.boot != 7


def test_boot_numbers_use_all_48_bits_even_from_a_generator_with_one_good_bit_in_each_byte(monkeypatch):
    chance = random.Random(1)
    monkeypatch.setattr(os, "urandom", lambda size: bytes(chance.getrandbits(1) for _ in range(size)))
    boots = [draw_boot_number() for _ in range(1000)]
    assert len(set(boots)) == 1000
    assert max(boots) < 2**48
    assert all(430 < sum(boot >> bit & 1 for boot in boots) < 570 for bit in range(48))


@pytest.mark.parametrize(
    ("link", "quantum", "ending"),
    [("radio", 2**60, "SystemExit"), ("wired", 2**60, "SystemExit"), ("radio", 10**6, "MemoryError")],
    ids=["radio", "wired", "the lock notices a pulse"],
)
def test_sampling_allocates_nothing(run, link, quantum, ending):
    """With room for source and for its stand-ins. Virtual boards hold the flashed firmware to 64 KB."""
    samples, error = run("locked_heap", link, quantum, heap_kb=128)[-2:]
    assert int(samples) >= 50  # it got as far as the lock
    assert error == ending
