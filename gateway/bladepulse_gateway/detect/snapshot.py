"""A detector's state as bytes. It is only a cache: the pulses rebuild it, so it needs no migrations.

Each object is stored under its class's name, wherever that class lives, and with its field names. One that
does not match today's class is refused.
"""

import base64
import json
import sys
import zlib
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any

import numpy as np

_VERSION = 3  # raise it when the same fields come to mean something else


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


@cache
def _classes() -> dict[str, Any]:
    modules = [module for name, module in list(sys.modules.items()) if name.startswith(f"{__package__}.")]
    found = {
        kind
        for module in modules
        for kind in vars(module).values()
        if isinstance(kind, type) and is_dataclass(kind)
    }
    by_name = {kind.__name__: kind for kind in found}
    assert len(by_name) == len(found), "two of the detector's classes have one name"
    return by_name


def _encode(value: Any) -> Any:
    if is_dataclass(value):
        return {
            type(value).__name__: {field.name: _encode(getattr(value, field.name)) for field in fields(value)}
        }
    if isinstance(value, np.ndarray):
        return {"array": [value.dtype.str, value.shape, base64.b64encode(value.tobytes()).decode()]}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, dict):
        return {"dict": [[key, _encode(item)] for key, item in value.items()]}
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
    if name == "dict":
        return {key: _decode(item) for key, item in content}
    kind = _classes()[name]
    if set(content) != {field.name for field in fields(kind)}:
        raise ValueError(f"{name} has other fields")
    return kind(**{key: _decode(item) for key, item in content.items()})
