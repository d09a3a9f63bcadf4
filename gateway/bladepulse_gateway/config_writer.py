"""Writes a new turbine.toml and its secret, and records flashed boards in an existing one."""

import os
import secrets
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tomlkit

from bladepulse_gateway.config import (
    CONFIG_VERSION,
    SECRET_BYTES,
    FlashRecord,
    is_device_name,
    parse_config,
    read_config_text,
)
from bladepulse_gateway.detect.settings import DetectorSettings
from bladepulse_gateway.errors import InputError
from bladepulse_gateway.files import copy_owner
from bladepulse_gateway.mqtt.broker import PASSWORD_VARIABLE, parse_broker_url
from bladepulse_gateway.names import check_name

_TEMPLATE = """\
# One turbine's gateway. Relative paths start at this file's folder.
version = {version}
site = {site}
turbine = {turbine}
secret_file = "turbine.secret"  # every node's key comes from it: keep a copy somewhere safe
store_file = "gateway.db"
backup_folder = "backups"  # written weekly; best on another disk than the store

[receiver]
ports = [{port}]
channel = 76  # of every radio on this turbine, up to 83; flash them again after a change
clock = {clock}  # "receiver" is for simulations, which play months in seconds

[broker]
url = {broker}
# username = "..."
# password_file = "broker.password"  # or set {password_variable}
# ca_file = "ca.crt"
# cert_file = "gateway.crt"
# key_file = "gateway.key"

[detector]
method = "{detector.method}"
false_alarm_years = {detector.false_alarm_years}  # mean time between false damage alarms
least_change = {detector.least_change}  # smaller changes of harvest raise nothing
node_drift = {detector.node_drift}  # 0 for nodes whose gains were measured to be stable
quantum_uj = {detector.quantum_uj}

# Three nodes to a station, root first. A node keeps its id for life.
"""
_NODE = "[[nodes]]\nid = {id}\nblade = {blade}\nstation = {station}\n"


def create_turbine(
    folder: Path,
    *,
    site: str,
    turbine: str,
    stations: Sequence[str],
    port: str,
    broker: str,
    clock: str = "gateway",
) -> Path:
    """Write turbine.toml and the secret into `folder`, and return the path of the first."""
    for name in (site, turbine, *stations):
        check_name(name)
    if len(set(stations)) < len(stations):
        raise InputError(f"the stations {', '.join(stations)} repeat a name. Give each its own.")
    if not port:
        raise InputError("the port is empty. Name the receiver's serial port, such as /dev/ttyACM0.")
    parse_broker_url(broker)
    path = folder / "turbine.toml"
    if path.exists():
        raise InputError(f"{path} exists, and nodes may depend on it. Edit it, or choose another folder.")

    texts = {
        "site": site,
        "turbine": turbine,
        "port": port if is_device_name(port) else os.path.abspath(port),
        "broker": broker,
        "clock": clock,
    }
    text = _TEMPLATE.format(
        version=CONFIG_VERSION,
        detector=DetectorSettings(),
        password_variable=PASSWORD_VARIABLE,
        **{key: tomlkit.string(value).as_string() for key, value in texts.items()},
    ) + "\n".join(
        _NODE.format(id=3 * index + blade, blade=blade, station=tomlkit.string(station).as_string())
        for index, station in enumerate(stations)
        for blade in (1, 2, 3)
    )
    config = parse_config(text, path)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the turbine's files.")
    folder.mkdir(parents=True, exist_ok=True)
    if not config.secret_file.exists():  # one that is there already may be in flashed nodes
        _replace(config.secret_file, secrets.token_hex(SECRET_BYTES) + "\n", 0o600)
    _replace(path, text, 0o644)
    return path


def record_flash(path: Path, node_id: int | None, record: FlashRecord) -> None:
    """Make `record` the `flashed` table of a node, or with None of the receiver. Comments are kept."""
    from filelock import FileLock  # not in the nacelle's install, which does not flash

    path = path.resolve()
    with FileLock(path.with_name(f".{path.name}.lock")):  # boards may be flashed side by side
        document: Any = tomlkit.parse(read_config_text(path))
        nodes = {node["id"]: node for node in document["nodes"]}
        flashed = tomlkit.inline_table()
        flashed.update(record)
        (document["receiver"] if node_id is None else nodes[node_id])["flashed"] = flashed
        text = tomlkit.dumps(document)
        parse_config(text, path)
        _replace(path, text, 0o644)


def _replace(path: Path, text: str, mode: int) -> None:
    """After a power cut the file is the old one or the new one."""
    draft = path.with_name(f"{path.name}.new")
    draft.unlink(missing_ok=True)
    with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(text.encode())
        file.flush()
        os.fsync(file.fileno())
    if path.exists():
        shutil.copymode(path, draft)
        copy_owner(path, draft)
    draft.replace(path)
