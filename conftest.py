"""Fixtures shared by tests/ and hil/."""

import gc
import os
import subprocess
from pathlib import Path

# Test workers already fill the cores; set before numpy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from tests.rig.mosquitto import Mosquitto
from tests.rig.programs import BLADEPULSE, require, stop

gc.set_threshold(100_000)  # collecting the tests makes millions of objects
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

# These mostly wait for other processes. Started first, they leave short files to even out the workers' ends.
SLOW = ("hil/", "tests/host/service/test_service", "tests/host/flash/test_commission", "tests/release/")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.startswith(SLOW))


@pytest.fixture(scope="session")
def shared():
    """Other people's public data and sample cases, which are kept beside the checkout and not in it."""
    folder = Path(__file__).resolve().parent.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the public data in ../shared is absent")
    return folder


@pytest.fixture(scope="session")
def micropython():
    return require("micropython")


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def start():
    """Start a `bladepulse` command in the background; it is stopped when the test ends."""
    processes = []

    def start(*arguments, **options):
        processes.append(subprocess.Popen([*BLADEPULSE, *map(str, arguments)], text=True, **options))
        return processes[-1]

    yield start
    for process in reversed(processes):
        stop(process)


@pytest.fixture
def browser():
    from playwright.sync_api import sync_playwright

    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    executable = require("chromium")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=executable, args=quiet)
        yield chromium
        chromium.close()
