"""Makes a board what the first release made it: a node or receiver of packet version 1."""

import json
import zipfile
from pathlib import Path

from bladepulse._flash.board import connect, despite_resets
from bladepulse._flash.bundle import MAIN, PACKAGE, SETTINGS
from bladepulse._flash.install import install, stop_old_program
from bladepulse._flash.pin_maps import load_pin_map, pin_map_for
from bladepulse._flash.settings import NodeOptions, node_settings
from bladepulse_gateway.config import load_config
from bladepulse_gateway.config_writer import record_flash

FIRMWARE = Path(__file__).parents[1] / "tests/samples/firmware-v1.zip"
FIRST_BOOT = 1_735_689_600_000


def flash_version_1(port, config_path, blade=None):
    """Without a blade, a receiver."""
    config = load_config(config_path)
    settings = {"node": 0, "buffer": 150, "channel": config.receiver.channel}
    if blade:
        options = NodeOptions("model", "radio", 2000, 14.27)
        settings |= node_settings(config, config.node_at(blade, "root"), options) | {"first_boot": FIRST_BOOT}
    with zipfile.ZipFile(FIRMWARE) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    main = files.pop(f"{PACKAGE}/{MAIN}")

    with connect(str(port), print) as board:
        despite_resets(lambda: (board.break_in(60), stop_old_program(board, 60, print)))
        settings["pins"] = load_pin_map(pin_map_for(board.describe().machine)).model_dump()
        install(board, {**files, SETTINGS: json.dumps(settings).encode()}, print)
        board.write(MAIN, main)
        board.reset()
        assert board.wait_for_hello().radio_ok == 1
    record_flash(config_path, settings["node"] or None, {"firmware": "0.1.0"})
