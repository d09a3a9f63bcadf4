"""A detector's state as bytes. It is only a cache: the pulses rebuild it, so it needs no migrations.

Each object is stored with its field names, and one that does not match today's class is refused. Fields that
can start empty may be missing, because judging the pulses anew would raise the open alarms under new ids.
"""

import base64
import json
import sys
import zlib
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

_VERSION = 2  # raise it when the same fields come to mean something else
_MAY_BE_MISSING = {
    "settings.DetectorSettings": {"node_drift"},
    "findings.Alarm": {"witnesses", "frequency_change", "frequency_change_interval", "baseline_lost"},
    "sequential.SequentialJudge": {"recent", "ahead", "latched"},
    "changed.ChangedBlade": {"reset_peers", "undisputed_change"},
    "wild.WildWatch": {"unwitnessed_since_s"},
}


def dump(state: object) -> bytes:
    return zlib.compress(json.dumps([_VERSION, _encode(state)], separators=(",", ":")).encode(), 1)


def load(blob: bytes) -> Any:
    try:
        version, state = json.loads(zlib.decompress(blob))
        if version == _VERSION:
            return _decode(state)
    except (zlib.error, AttributeError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"the saved detector state cannot be read ({error!r})") from error
    raise ValueError(f"the saved detector state has version {version}, not {_VERSION}")


def _encode(value: Any) -> Any:
    if is_dataclass(value):
        name = f"{type(value).__module__.rpartition('.')[2]}.{type(value).__name__}"
        return {name: {field.name: _encode(getattr(value, field.name)) for field in fields(value)}}
    if isinstance(value, np.ndarray):
        return {"array": [value.dtype.str, value.shape, base64.b64encode(value.tobytes()).decode()]}
    if isinstance(value, dict):
        return {"dict": {key: _encode(item) for key, item in value.items()}}
    if isinstance(value, tuple):
        return {"tuple": [_encode(item) for item in value]}
    return [_encode(item) for item in value] if isinstance(value, list) else value


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    ((name, content),) = value.items()
    if name == "array":
        dtype, shape, data = content
        return np.frombuffer(base64.b64decode(data), dtype).reshape(shape).copy()
    if name == "tuple":
        return tuple(_decode(content))
    items = {key: _decode(item) for key, item in content.items()}
    if name == "dict":
        return items
    module, class_name = name.split(".")
    home = (path for path in sys.modules if path.startswith(__package__) and path.endswith(f".{module}"))
    kind = getattr(sys.modules[next(home, "")], class_name)
    if set(items) | _MAY_BE_MISSING.get(name, set()) != {field.name for field in fields(kind)}:
        raise ValueError(f"{name} has other fields")
    return kind(**items)
