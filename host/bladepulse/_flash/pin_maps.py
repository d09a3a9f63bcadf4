"""Which pin of a board goes where. The maps are the TOML files in pins/, or a user's own."""

import tomllib
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from bladepulse_gateway.errors import InputError

_FOLDER = Path(__file__).with_name("pins")
NAMES = sorted(path.stem for path in _FOLDER.glob("*.toml"))
SIGNALS = ("sck", "mosi", "miso", "csn", "ce", "strain", "full", "drain")
_SENSORS = ("temperature", "supply")


class PinMap(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)

    port: str = "rp2"  # os.uname().sysname, for a virtual board
    chips: list[str] = []  # what os.uname().machine ends with, on the boards that get this map unasked
    watchdog_ms: int = Field(8000, ge=4000, le=60_000)
    spi: int
    sck: int | str
    mosi: int | str
    miso: int | str
    csn: int | str
    ce: int | str
    strain: int | str
    full: int | str
    drain: int | str
    # Outside sensors on ADC pins, which take the place of the chip's own.
    temperature: int | str | None = None
    temperature_zero_v: float = Field(0.5, ge=0, le=3.3)  # at 0 °C. These two suit a TMP36 or an MCP9700.
    temperature_v_per_k: float = Field(0.01, ge=-0.1, le=0.1)
    supply: int | str | None = None
    supply_divider: float = Field(2, ge=1, le=100)  # the supply, over the voltage at the pin

    @model_validator(mode="after")
    def _check(self) -> Self:
        used = [pin for signal in (*SIGNALS, *_SENSORS) if (pin := getattr(self, signal)) is not None]
        if len(set(used)) < len(used):
            raise ValueError("two signals share a pin")
        if not self.temperature_v_per_k:
            raise ValueError("temperature_v_per_k is 0")
        return self


def load_pin_map(name_or_path: str) -> PinMap:
    path = _FOLDER / f"{name_or_path}.toml" if name_or_path in NAMES else Path(name_or_path)
    if not path.is_file():
        raise InputError(f"there is no pin map {name_or_path!r}. Give {', '.join(NAMES)} or a TOML file.")
    try:
        return PinMap.model_validate(tomllib.loads(path.read_text("utf-8-sig")))
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{first['loc'][0]}: {first['msg']}" if first["loc"] else first["msg"]
    except ValueError as error:
        cause = str(error)
    raise InputError(f"{path} is not a pin map ({cause}). Start from a copy of {_FOLDER / 'pico.toml'}.")


def pin_map_for(machine: str) -> str:
    """The name of the map for a board that describes itself as `machine`."""
    chip = machine.rpartition(" ")[2]
    for name in NAMES:
        if chip in load_pin_map(name).chips:
            return name
    raise InputError(f"no pin map is known for {machine!r}. Give --pins with {', '.join(NAMES)} or a file.")
