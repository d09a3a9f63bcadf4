"""Puts the firmware, its settings and the rotor's story in a folder, and runs them behind a pty."""

import json
import os
import shutil
import sys
import tty
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import bladepulse_firmware
from bladepulse._demo.processes import Child
from bladepulse._demo.story import UJ_PER_STRAIN_SQUARED, Story
from bladepulse._sim.rotor import STEP_S
from bladepulse_firmware.harvester import quantum_in_units
from bladepulse_gateway.config import Config

PACKET_LOSS = 0.03

_MID_SCALE = 32768
_PEAK_COUNTS = 20_000


@dataclass(frozen=True)
class Pty:
    board_end: int
    port: str  # what the gateway opens


@contextmanager
def open_pty() -> Iterator[Pty]:
    board_end, gateway_end = os.openpty()
    try:
        tty.setraw(gateway_end)
        os.set_blocking(board_end, False)
        yield Pty(board_end, os.ttyname(gateway_end))
    finally:
        os.close(board_end)
        os.close(gateway_end)


def start_boards(
    folder: Path, story: Story, config: Config, start_s: float, pty: Pty, micropython: str | None
) -> Child:
    """They wait for a line on standard input: the least milliseconds that a day may take."""
    package = Path(bladepulse_firmware.__file__).parent
    shutil.copytree(package, folder / package.name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(Path(__file__).parent / "micropython" / "boards.py", folder)

    strain_per_count = np.abs(story.strain).max() / _PEAK_COUNTS
    quantum = quantum_in_units(story.quantum_uj, 1e6 * strain_per_count, UJ_PER_STRAIN_SQUARED)
    samples = np.rint(_MID_SCALE + story.strain.T / strain_per_count)
    (folder / "samples.bin").write_bytes(samples.astype(np.uint16).tobytes())
    (folder / "steps.bin").write_bytes(
        np.rint(story.step_uj.T * quantum / story.quantum_uj).astype("<i8").tobytes()
    )
    for blade, readings in enumerate(story.readings or ()):
        (folder / f"readings{blade}.bin").write_bytes(readings.astype(np.float32).tobytes())
    settings = {
        "secret": config.read_secret().hex(),
        "nodes": [config.node_at(blade, config.stations[0]).id for blade in (1, 2, 3)],
        "quantum": quantum,
        "start_ms": round(1000 * start_s),
        "step_ms": round(1000 * STEP_S),
        "loss": PACKET_LOSS,
        "has_readings": story.readings is not None,
    }
    (folder / "settings.json").write_text(json.dumps(settings))
    interpreter = [micropython, "-X", "heapsize=8M"] if micropython else [sys.executable, "-u"]
    return Child(
        "firmware", [*interpreter, "boards.py", str(pty.board_end)], folder, pass_fds=[pty.board_end]
    )
