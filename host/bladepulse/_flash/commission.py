"""The whole job: from a board with MicroPython to a working node or receiver, recorded in turbine.toml."""

import json
import os
import stat
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bladepulse import __version__
from bladepulse._flash.board import Board, Description, connect, despite_resets
from bladepulse._flash.bundle import SETTINGS, package_files
from bladepulse._flash.install import check_suitable, install, stop_old_program
from bladepulse._flash.pin_maps import load_pin_map, pin_map_for
from bladepulse._flash.ports import find_only_board
from bladepulse._flash.settings import NodeOptions, node_settings
from bladepulse_firmware.frames import Hello
from bladepulse_firmware.packet import VERSION
from bladepulse_gateway.config import Config, FlashRecord, load_config
from bladepulse_gateway.config_writer import record_flash
from bladepulse_gateway.errors import InputError, OperationError
from bladepulse_gateway.timestamps import iso_time


@dataclass(frozen=True)
class Job:
    config_path: Path
    port: str | None
    pins: str | None
    wait_s: float
    say: Callable[[str], None]


def flash_node(job: Job, blade: int, station: str, options: NodeOptions) -> str:
    config = load_config(job.config_path)
    node = config.node_at(blade, station)
    settings = node_settings(config, node, options)
    _protect_secret(config.secret_file, job.say)
    record: FlashRecord = {"mode": options.mode, "link": options.link}
    if options.edge_hz:
        record["edge_hz"] = options.edge_hz
    port = _commission(job, config, settings, record)
    if options.link == "radio":
        _point_out_deaf_receiver(config, job.say)
    elif _gateway_misses(config, port):
        job.say(f"A wired node is its own receiver: add {port} to receiver.ports in {job.config_path}.")
    return f"{port} is node {node.id} of {config.turbine}: blade {blade}, station {station}."


def flash_receiver(job: Job, buffer: int) -> str:
    config = load_config(job.config_path)
    port = _commission(job, config, {"node": 0, "buffer": buffer}, {"buffer": buffer})
    if _gateway_misses(config, port):
        job.say(f"The gateway does not read {port}. Check receiver.ports in {job.config_path}.")
    return f"{port} is the receiver of {config.turbine}."


def _commission(job: Job, config: Config, settings: dict[str, Any], record: FlashRecord) -> str:
    if not os.access(job.config_path.resolve().parent, os.W_OK):
        raise InputError(f"{job.config_path} cannot be updated. Run this as a user who may write its folder.")
    if settings.get("link") != "wired":
        channel = config.receiver.channel
        settings, record = {**settings, "channel": channel}, {**record, "channel": channel}
        for warning in config.warnings:
            job.say(f"Warning: {warning}")
    if job.pins:
        load_pin_map(job.pins)  # a bad one is refused before the board is touched
    port = job.port or find_only_board()

    description, pins, hello = _program(job, port, settings)

    record = {"time": iso_time(time.time()), "board": description.unique_id.hex(), "pins": pins, **record}
    record |= {"firmware": __version__, "packet": VERSION}
    record_flash(job.config_path, hello.node or None, record)
    _point_out_conflicts(job, record)
    if not hello.radio_ok:
        raise OperationError(
            f"the firmware runs, but no nRF24L01+ answers. Check its 3.3 V supply and its wires against the "
            f"{pins} pin map, and run this again."
        )
    return port


def _program(job: Job, port: str, settings: dict[str, Any]) -> tuple[Description, str, Hello]:
    job.say(f"Connecting to {port}.")
    with connect(port, job.say) as board:
        description, pins = despite_resets(lambda: _take_over(job, board))
        wiring = load_pin_map(pins).model_dump(exclude={"port", "chips"})
        files = package_files(description.bytecode_version)
        files[SETTINGS] = json.dumps({**settings, "pins": wiring}).encode()
        install(board, files, job.say)
        job.say("Resetting the board, and waiting for its hello.")
        board.reset()
        hello = board.wait_for_hello()
    if hello.node != settings["node"]:
        raise OperationError(f"another board answers on {port}. Unplug the others, and run this again.")
    return description, pins, hello


def _take_over(job: Job, board: Board) -> tuple[Description, str]:
    board.break_in(job.wait_s)
    description = board.describe()
    check_suitable(description)
    pins = job.pins or pin_map_for(description.machine)
    version = ".".join(map(str, description.version))
    job.say(f"Found {description.machine}, MicroPython {version}. Pin map: {pins}.")
    stop_old_program(board, job.wait_s, job.say)
    return description, pins


def _point_out_conflicts(job: Job, record: FlashRecord) -> None:
    config = load_config(job.config_path)
    nodes = {f"the node of blade {node.blade} at {node.station}": node.flashed for node in config.nodes}
    channel = config.receiver.channel
    for role, other in {"the receiver": config.receiver.flashed, **nodes}.items():
        if other != record and record["board"] and other.get("board") == record["board"]:
            job.say(f"This board was {role} until now, which needs another board.")
        elif other.get("channel", channel) != channel:
            job.say(f"Flash {role} again: it is on channel {other['channel']}, and the turbine on {channel}.")


def _point_out_deaf_receiver(config: Config, say: Callable[[str], None]) -> None:
    """A record without `packet` is of a board that knows only version 1."""
    receiver = config.receiver.flashed
    if receiver.get("packet") == VERSION:
        return
    if receiver:
        trouble = "has older firmware, and cannot hear this node"
    elif any(node.flashed and node.flashed.get("packet") != VERSION for node in config.nodes):
        trouble = "cannot hear this node if its firmware is as old as the other nodes'"
    else:
        return
    say(
        f"Warning: the receiver of {config.turbine} {trouble}. Run `bladepulse flash receiver` on each of "
        "its receivers. They will go on hearing the older nodes."
    )


def _protect_secret(path: Path, say: Callable[[str], None]) -> None:
    if sys.platform == "win32":  # it has access lists, and shows every file as open to all
        return
    if stat.S_IMODE(path.stat().st_mode) & 0o077:
        try:
            path.chmod(0o600)
            say(f"Other users could read {path}. Its mode is now 0600.")
        except OSError:
            say(f"Other users can read {path}. Have its owner run `chmod 600` on it.")


def _gateway_misses(config: Config, port: str) -> bool:
    if sys.platform == "win32":  # the gateway is another computer, with other names for its ports
        return False
    return os.path.realpath(port) not in map(os.path.realpath, config.receiver.ports)
