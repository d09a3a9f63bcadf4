"""On a board, an integer of over 30 bits lives on the heap. On the Unix port, only one of over 62 does."""

from pathlib import Path

import numpy as np
import pytest

from bladepulse_firmware.harvester import MAX_QUANTUM


def test_the_vectors_hold(run_32_bit):
    assert run_32_bit("check_vectors", Path(__file__).parents[2] / "docs/wire-vectors.json") == ["24"]


def test_the_worst_swings_give_the_same_harvest_as_on_64_bits(run, run_32_bit, tmp_path):
    samples = [0] * 1200 + [65535] * 6000 + [0, 65535] * 1200
    np.array(samples, "=u2").tofile(tmp_path / "swings")
    count, stored = run_32_bit("harvest_file", "swings", MAX_QUANTUM)
    assert [count, stored] == run("harvest_file", "swings", MAX_QUANTUM)
    assert int(count)


@pytest.mark.parametrize(
    ("link", "quantum", "ending"),
    [
        ("radio", MAX_QUANTUM, "SystemExit"),
        ("wired", MAX_QUANTUM, "SystemExit"),
        ("radio", 10**6, "MemoryError"),
    ],
    ids=["radio", "wired", "the lock notices a pulse"],
)
def test_sampling_allocates_nothing(run_32_bit, link, quantum, ending):
    assert run_32_bit("locked_heap", link, quantum)[-1] == ending
