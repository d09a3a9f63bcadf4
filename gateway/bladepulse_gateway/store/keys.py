"""Small typed values in the store's `state` table."""

from typing import Any, Generic, TypeVar

from pydantic import TypeAdapter

T = TypeVar("T")


class Key(Generic[T]):
    def __init__(self, name: str, shape: Any, default: T) -> None:
        self.name = name
        self.adapter: TypeAdapter[T] = TypeAdapter(shape)
        self.default_json = self.adapter.dump_json(default)


STREAM = Key("stream", str, "")
TURBINE = Key("turbine", str, "")  # site/turbine
FORMER_NAMES: Key[list[str]] = Key("former_names", list[str], [])  # oldest first
SECRET = Key("secret", str, "")  # the fingerprint of the one that signed the latest packet
PLACES: Key[dict[int, tuple[int, str]]] = Key("places", dict[int, tuple[int, str]], {})  # blade and station
