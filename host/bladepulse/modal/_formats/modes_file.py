"""The modes file: JSON that `modal fit` writes, `locate` reads and people type."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from bladepulse import InputError
from bladepulse._structure.modes import Complexes, Component, Direction, Mode, ModeSet, Reals
from bladepulse._tables.uff import UFF_SUFFIXES, is_uff
from bladepulse.modal._formats.uff_modes import read_uff_modes, write_uff_modes

VERSION = 1
_SOURCES: dict[str | None, Literal["test", "model"]] = {"test": "test", "model": "model"}


def _plain_direction(word: object) -> object:
    if not isinstance(word, str):
        return word
    word = word.strip().lower().removesuffix("wise")
    return {"torsional": "torsion", "twist": "torsion", "unknown": None, "": None}.get(word, word)


_Size = Annotated[float, Field(ge=0)]


class _Shape(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    shape: list[float | None] | None = None
    shape_imag: list[float | None] | None = None
    shape_sd: _Size | list[_Size | None] | None = None
    shape_entry_sd: list[_Size | None] | None = None


class _Mode(_Shape):
    frequency_hz: float = Field(gt=0)
    direction: Annotated[Direction | None, BeforeValidator(_plain_direction)] = None
    order: int | None = Field(None, ge=1)
    frequency_sd_hz: _Size | None = None
    damping_ratio: float | None = Field(None, ge=0, lt=1)
    damping_sd: _Size | None = None
    coupled: dict[Direction, _Shape] = {}


class _File(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    version: int = VERSION
    span_m: list[float] | None = None
    dofs: list[str] | None = None
    modes: list[_Mode]
    notes: list[str] = []
    source: str | None = None


def read_modes(path: str | Path) -> ModeSet:
    """Read a modes file, or the UFF 55 records of a universal file."""
    path = Path(path)
    content = path.read_bytes()
    if is_uff(content):
        return read_uff_modes(path)
    try:
        stored = _File.model_validate(json.loads(content))
    except ValidationError as error:
        raise InputError(f"{path}: {_describe(error)}. Correct the modes file.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is neither a modes file nor UFF ({error}). Write one with 'bladepulse modal fit --json'."
        ) from None
    if stored.version > VERSION:
        raise InputError(f"{path} is a version {stored.version} modes file. Upgrade bladepulse to read it.")
    size = len(stored.span_m or stored.dofs or ())
    modes = [_mode(mode, size, f"{path}: mode {n}") for n, mode in enumerate(stored.modes, 1)]
    return ModeSet(
        tuple(sorted(modes, key=lambda mode: mode.frequency_hz)),
        span_m=np.array(stored.span_m) if stored.span_m else None,
        dofs=tuple(stored.dofs) if stored.dofs and not stored.span_m else None,
        notes=tuple(stored.notes),
        source=_SOURCES.get(stored.source),
    )


def _describe(error: ValidationError) -> str:
    first = error.errors()[0]
    place = list(first["loc"])
    if not place:
        return 'it must be a JSON object such as {"modes": [{"frequency_hz": 1.6}]}'
    if len(place) > 1 and isinstance(place[1], int) and place[0] == "modes":
        place[:2] = [f"mode {place[1] + 1}"]
    return f"{', '.join(map(str, place[:2]))}: {first['msg'].lower()}"


def _mode(stored: _Mode, size: int, where: str) -> Mode:
    own = _component(stored, size, where)
    coupled = {name: _component(part, size, f"{where}, {name}") for name, part in stored.coupled.items()}
    return Mode(
        **stored.model_dump(exclude={"coupled", *_Shape.model_fields}),
        shape=own.shape if own else None,
        shape_sd=own.shape_sd if own else None,
        coupled={name: part for name, part in coupled.items() if part},
    )


def _component(stored: _Shape, size: int, where: str) -> Component | None:
    if not stored.shape:
        return None
    size = size or len(stored.shape)
    for name in _Shape.model_fields:
        entries = getattr(stored, name)
        if isinstance(entries, list) and entries and len(entries) != size:
            raise InputError(
                f"{where}: {name} has {len(entries)} entries for {size} positions. Give one for each."
            )
    shape = np.array(stored.shape, float) + 1j * np.array(stored.shape_imag or 0.0, float)
    sd = stored.shape_entry_sd or stored.shape_sd
    return Component(shape, None if sd in (None, []) else np.array(sd, float) * np.ones(size))


def modes_to_json(modes: ModeSet) -> str:
    """The text of the modes file, a mode to a line."""
    head = {
        "version": VERSION,
        "source": modes.source,
        "span_m": None if modes.span_m is None else _numbers(modes.span_m),
        "dofs": modes.dofs,
        "notes": modes.notes,
    }
    lines = [f'"{key}": {json.dumps(value)}' for key, value in head.items() if value is not None]
    entries = ",".join(f"\n  {json.dumps(_mode_entry(mode), allow_nan=False)}" for mode in modes.modes)
    return "{" + ",\n ".join([*lines, f'"modes": [{entries}]']) + "}\n"


def _mode_entry(mode: Mode) -> dict[str, Any]:
    names = ["label", "direction", "order", "frequency_hz", "frequency_sd_hz"]
    names += ["damping_ratio", "damping_sd", "log_decrement", "log_decrement_sd"]
    entry = {name: getattr(mode, name) for name in names if getattr(mode, name) is not None}
    if mode.shape is not None:
        entry |= _shape_entry(mode.shape, mode.shape_sd)
    if mode.coupled:
        entry["coupled"] = {name: _shape_entry(c.shape, c.shape_sd) for name, c in mode.coupled.items()}
    return entry


def _shape_entry(shape: Complexes, sd: Reals | None) -> dict[str, Any]:
    entry: dict[str, Any] = {"shape": _numbers(shape.real), "shape_imag": _numbers(shape.imag)}
    if sd is not None:
        entry |= {"shape_sd": float(f"{np.sqrt(np.nanmean(sd**2)):.4g}"), "shape_entry_sd": _numbers(sd, 4)}
    return entry


def _numbers(values: Reals, digits: int = 10) -> list[float | None]:
    return [float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in values]


def write_modes(modes: ModeSet, path: str | Path) -> None:
    """Write UFF 55 if the name ends in .uff or .unv, and the modes file otherwise."""
    path = Path(path)
    if path.suffix.lower() in UFF_SUFFIXES:
        write_uff_modes(modes, path)
    else:
        path.write_text(modes_to_json(modes), encoding="utf-8")
