"""turbine.toml: what it may hold, and how it is read."""

import codecs
import dataclasses
import difflib
import hashlib
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from bladepulse_gateway.detect.settings import DetectorSettings, Method
from bladepulse_gateway.errors import InputError
from bladepulse_gateway.mqtt.broker import BrokerSettings
from bladepulse_gateway.names import check_name

CONFIG_VERSION = 1
SECRET_BYTES = 32
MAX_STATIONS = 16
_MAX_CONFIG_BYTES = 1 << 20
_HIGHEST_FREE_CHANNEL = 83  # a channel is 2400 MHz plus its number, and the band ends at 2483.5 MHz


def is_device_name(port: str) -> bool:
    """As against a relative path. It is taken as it stands, since one file serves laptop and nacelle."""
    return bool(re.match(r"/dev/|(\\\\\.\\)?COM\d+$", port, re.IGNORECASE))


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    return (info.context or Path()) / path.expanduser()


def _port(path: Path, info: ValidationInfo) -> Path:
    return path if is_device_name(str(path)) else _beside_config(path, info)


Name = Annotated[str, AfterValidator(check_name)]
File = Annotated[Path, Field(strict=False), AfterValidator(_beside_config)]
Port = Annotated[Path, Field(strict=False), AfterValidator(_port)]
FlashRecord = dict[str, str | int | float | bool]  # written by `flash`


class _Table(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", strict=True, allow_inf_nan=False, validate_default=True
    )


class Node(_Table):
    id: int = Field(ge=1, le=65535)  # as sent by radio
    blade: int = Field(ge=1, le=3)
    station: Name
    flashed: FlashRecord = {}


class ReceiverTable(_Table):
    ports: list[Port] = Field(min_length=1, max_length=8)
    channel: int = Field(default=76, ge=0, le=125)  # of the radios, which `flash` sets
    clock: Literal["gateway", "receiver"] = "gateway"
    silence_s: float = Field(default=60.0, gt=0)  # without a heartbeat for this long, a receiver is faulty
    flashed: FlashRecord = {}


class BrokerTable(_Table):
    url: str
    username: str | None = None
    password_file: File | None = None
    ca_file: File | None = None
    cert_file: File | None = None
    key_file: File | None = None
    report_interval_s: float = Field(default=60.0, ge=0.1, le=86400)

    @property
    def settings(self) -> BrokerSettings:
        return BrokerSettings(**self.model_dump(exclude={"report_interval_s"}))

    @model_validator(mode="after")
    def _check(self) -> Self:
        _ = self.settings
        return self


class DetectorTable(_Table):
    method: Method = DetectorSettings.method
    false_alarm_years: float = Field(default=DetectorSettings.false_alarm_years, ge=0.1, le=1e6)
    least_change: float = Field(default=DetectorSettings.least_change, ge=0, lt=1)
    node_drift: float = Field(default=DetectorSettings.node_drift, ge=0, le=10)
    quantum_uj: float = Field(default=DetectorSettings.quantum_uj, gt=0)

    @property
    def settings(self) -> DetectorSettings:
        return dataclasses.replace(DetectorSettings(), **self.model_dump())


class Config(_Table):
    """Relative paths in the file start at its folder; here they are absolute."""

    version: int = CONFIG_VERSION
    site: Name
    turbine: Name
    secret_file: File = Path("turbine.secret")
    store_file: File = Path("gateway.db")
    backup_folder: File = Path("backups")
    backup_days: float = Field(default=7.0, ge=0)  # 0: the daemon makes none
    receiver: ReceiverTable
    broker: BrokerTable
    detector: DetectorTable = DetectorTable()
    nodes: list[Node] = Field(min_length=1)

    @property
    def name(self) -> str:
        return f"{self.site}/{self.turbine}"

    @property
    def fingerprint(self) -> str:
        """Tells this turbine's secret from others, and gives none of it away."""
        return hashlib.sha256(b"bladepulse fingerprint" + self.read_secret()).hexdigest()[:16]

    @property
    def stations(self) -> tuple[str, ...]:
        """In the order of their first nodes: root first."""
        return tuple(dict.fromkeys(node.station for node in self.nodes))

    @property
    def places(self) -> dict[int, tuple[int, str]]:
        """The blade and the station of each node id."""
        return {node.id: (node.blade, node.station) for node in self.nodes}

    @property
    def warnings(self) -> list[str]:
        """Settings that work, and should be changed all the same."""
        if (channel := self.receiver.channel) <= _HIGHEST_FREE_CHANNEL:
            return []
        return [
            f"Channel {channel} is {2400 + channel} MHz, outside the licence-free 2.4 GHz band. "
            f"Choose one up to {_HIGHEST_FREE_CHANNEL}, and flash every board again."
        ]

    def node_at(self, blade: int, station: str) -> Node:
        for node in self.nodes:
            if (node.blade, node.station) == (blade, station):
                return node
        raise InputError(
            f"{self.turbine} has no node on blade {blade} at station {station!r}. Its blades are 1, 2 and 3, "
            f"and its stations are {', '.join(self.stations)}."
        )

    def read_secret(self) -> bytes:
        try:
            secret = bytes.fromhex(self.secret_file.read_text("utf-8-sig"))
        except OSError as error:
            raise InputError(
                f"{self.secret_file}: {error.strerror}. Put the secret there, readable by this user."
            ) from None
        except ValueError:
            secret = b""
        if len(secret) != SECRET_BYTES:
            raise InputError(
                f"{self.secret_file} does not hold {2 * SECRET_BYTES} hexadecimal digits. "
                "Put back the file that `init` wrote."
            )
        return secret

    @field_validator("version")
    @classmethod
    def _check_version(cls, version: int) -> int:
        if version != CONFIG_VERSION:
            raise ValueError(
                f"this release reads version {CONFIG_VERSION}, not {version}. Upgrade bladepulse."
            )
        return version

    @field_validator("nodes")
    @classmethod
    def _check_nodes(cls, nodes: list[Node]) -> list[Node]:
        ids = [node.id for node in nodes]
        if repeated := [number for number in ids if ids.count(number) > 1]:
            raise ValueError(f"two nodes have the id {repeated[0]}. Give each its own.")
        stations = {node.station: None for node in nodes}
        if len(stations) > MAX_STATIONS:
            raise ValueError(f"there are {len(stations)} stations. Give at most {MAX_STATIONS}.")
        for station in stations:
            blades = sorted(node.blade for node in nodes if node.station == station)
            if blades != [1, 2, 3]:
                raise ValueError(
                    f"station {station!r} has nodes on blades {blades}. Give it one on each of 1, 2 and 3."
                )
        return nodes


_TABLES: dict[str, type[_Table]] = {
    "": Config,
    "receiver": ReceiverTable,
    "broker": BrokerTable,
    "detector": DetectorTable,
    "nodes": Node,
}


def load_config(path: Path) -> Config:
    return parse_config(read_config_text(path), path)


def read_config_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. Name a turbine.toml, or write one with `init`."
        ) from None
    if len(raw) > _MAX_CONFIG_BYTES:
        raise InputError(f"{path} is over 1 MB, which no configuration is. Name a turbine.toml.")
    try:
        return raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None


def parse_config(text: str, path: Path) -> Config:
    """`path` names the file in errors, and anchors its relative paths."""
    try:
        return Config.model_validate(tomllib.loads(text), context=path.absolute().parent)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct it there.") from None
    except ValidationError as error:
        # A misspelt key is also a missing one, and a newer version explains everything else.
        first = min(error.errors(), key=lambda e: (e["loc"] != ("version",), e["type"] != "extra_forbidden"))
        raise InputError(f"{path}: {_explain(first)}") from None


def _explain(error: Any) -> str:
    location = error["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)[1:]
    match error["type"]:
        case "extra_forbidden":
            nearest = _nearest_key(location[0] if len(location) > 1 else "", location[-1])
            return f"unknown key {key!r}. The nearest valid key is {nearest}."
        case "missing":
            return f"the key {key!r} is missing. Add it."
        case "value_error":
            return f"{key}: {error['ctx']['error']}"
        case "model_type":
            return f"{key} is {error['input']!r}, but should be a table."
        case "path_type":
            return f"{key} is {error['input']!r}, but should be a path in quotes."
    return f"{key} is {error['input']!r}, but should {error['msg'].partition(' should ')[2] or error['msg']}."


def _nearest_key(table: str, key: str) -> str:
    here = list(_TABLES[table].model_fields)
    if not difflib.get_close_matches(key.lower(), here, 1, 0.8):
        for other, model in _TABLES.items():
            if key in model.model_fields:
                return f"{key!r}, under [{other}]" if other else f"{key!r}, above the first table"
    return repr(difflib.get_close_matches(key.lower(), here, 1, 0)[0])
