import os
import subprocess
from pathlib import Path

import pytest

from tests.rig.boards import FIRMWARE, run_program
from tests.rig.programs import require

PROGRAMS = Path(__file__).with_name("programs")


@pytest.fixture
def run(micropython, tmp_path):
    """Run one of programs/ under MicroPython, and return the words that it prints."""

    def run(name, *arguments, interpreter=micropython, **options):
        return run_program(interpreter, PROGRAMS / f"{name}.py", *arguments, cwd=tmp_path, **options).split()

    return run


@pytest.fixture
def run_32_bit(tmp_path):
    """As `run`, on a 32-bit interpreter. .ci/check-32-bit runs the tests with 32_bit in their names."""
    port = os.environ.get("MICROPYTHON_32_BIT") or pytest.skip(".ci/check-32-bit runs this")

    def run(name, *arguments):
        words = (
            require("node"),
            PROGRAMS / "on_32_bits.mjs",
            port,
            FIRMWARE,
            PROGRAMS / f"{name}.py",
            *arguments,
        )
        result = subprocess.run(
            list(map(str, words)), capture_output=True, text=True, timeout=200, cwd=tmp_path
        )
        assert result.returncode == 0, result.stdout + result.stderr[-2000:]
        return result.stdout.split()

    return run
