"""What `locate` finds."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np

from bladepulse.locate._places import Curve, Damage, Place
from bladepulse.locate._published.morlet import SurfaceScan
from bladepulse.locate._published.wavelet import Scalogram

VERSION = 1
CLEAR = 0.8  # the probability from which lost stiffness is called damage
Status = Literal["damage", "changed", "healthy", "undetermined"]
CauseName = Literal["stiffness", "mass", "root", "sensors", "scatter"]


@dataclass(frozen=True)
class Cause:
    """One explanation of the change. Its place and size hold if it is the true one, and may be None."""

    cause: CauseName
    probability: float
    summary: str
    span_m: float | None = None
    interval_m: tuple[float, float] | None = None
    added_mass_kg: float | None = None
    added_mass_interval_kg: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Finding:
    """One method's answer. `detected` is None for a method that points somewhere on any blade."""

    summary: str
    detected: bool | None = None
    damage: tuple[Damage, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    curve: Curve | None = None
    scalogram: Scalogram | None = None
    surface: SurfaceScan | None = None
    notes: tuple[str, ...] = ()
    causes: tuple[Cause, ...] = ()


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """The answer of the chosen `method`, and beside it what every method found or why it could not run."""

    status: Status
    summary: str
    method: str
    damage: tuple[Damage, ...]
    methods: Mapping[str, Finding]
    skipped: Mapping[str, str]
    notes: tuple[str, ...]
    length_m: float | None
    causes: tuple[Cause, ...] = ()

    def to_json(self) -> str:
        """The text that `bladepulse locate --json` prints."""
        methods = {
            name: {
                "summary": found.summary,
                "detected": found.detected,
                "damage": found.damage,
                **found.details,
            }
            for name, found in self.methods.items()
        }
        return json.dumps(
            _plain({"version": VERSION, **vars(self), "methods": methods}), indent=2, allow_nan=False
        )


def _plain(value: Any) -> Any:
    if isinstance(value, Place | Cause):
        return _plain(asdict(value))
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(entry) for entry in value]
    if isinstance(value, float):
        return float(f"{value:.6g}") if np.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value
