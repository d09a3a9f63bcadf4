"""Turns MicroPython's Unix port into a board, and then boots it."""

import gc
import json
import os
import sys
import time
from collections import namedtuple

import peripherals
import vfs
from board_clock import ticks_add, ticks_diff
from circuit import Circuit
from flash_chip import FlashChip

_HEAP_BYTES = 64 * 1024
_OWN_MODULES = "startup peripherals circuit flash_chip nrf24_chip board_clock blade_strain converter"
_MOST_NAMES = 1000
_POOL_BYTES = 4096
_ballast = []


class _Module:
    def __init__(self, base=None, **names):
        for name in dir(base) if base else ():
            if not name.startswith("_"):
                setattr(self, name, getattr(base, name))
        for name, value in names.items():
            setattr(self, name, value)


def start(main_globals):
    try:
        settings = json.loads(os.getenv("BOARD"))
        circuit = Circuit(settings)
        peripherals.attach(circuit, settings)
        _replace_modules(settings["pins"], circuit.clock)
        _mount(FlashChip(open(settings["flash_fd"], "r+b")), settings["pins"]["port"])  # noqa: SIM115
        _open_name_pool()
        gc.collect()
        while gc.mem_free() > _HEAP_BYTES:
            _ballast.append(bytearray(1024))
            gc.collect()
    except Exception as error:
        print(repr(error))
        raise SystemExit(1) from None
    circuit.tell("ready")
    for script in ("boot.py", "main.py") if settings["run_main"] else ("boot.py",):
        if script in os.listdir():
            execfile(script, main_globals)  # noqa: F821


def _open_name_pool():
    """MicroPython keeps names in pools, each twice the last. After the simulation's own names, the next pool
    is larger than all that a board would need. So it is opened before the free heap is set.
    """
    for number in range(_MOST_NAMES):
        before = gc.mem_alloc()
        hasattr(gc, "_%d" % number)
        if gc.mem_alloc() - before > _POOL_BYTES:
            return


def _replace_modules(pins, clock):
    machine = "Virtual %s with %s" % (
        "Pico" if pins["port"] == "rp2" else "board",
        (pins["chips"] or ["nothing"])[0],
    )
    uname = namedtuple("uname", ("sysname", "machine"))(pins["port"], machine)
    peripherals.__name__ = "machine"
    sys.modules["machine"] = peripherals
    sys.modules["os"] = _Module(os, uname=lambda: uname, sync=lambda: None)
    sys.modules["time"] = _Module(
        time, ticks_ms=clock.ticks_ms, sleep_ms=clock.sleep_ms, ticks_add=ticks_add, ticks_diff=ticks_diff
    )
    if pins["port"] == "esp32":
        sys.modules["esp32"] = _Module(wake_on_ext0=peripherals.wake_on_ext0, WAKEUP_ANY_HIGH=True)
    for name in _OWN_MODULES.split():
        del sys.modules[name]  # so that a user's files may have these names
    sys.path[:] = ["", "/lib"]


def _mount(flash, port):
    """As the stock builds do: FAT at /flash on an STM32, and otherwise littlefs at the root."""
    kind, folder = (vfs.VfsFat, "/flash") if port == "pyboard" else (vfs.VfsLfs2, "/")
    if flash.is_blank:
        kind.mkfs(flash)
    vfs.umount("/")
    vfs.mount(flash, folder)
    os.chdir(folder)
