"""What `locate` finds."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from bladepulse._structure.modes import Reals

if TYPE_CHECKING:
    from bladepulse.locate._published.morlet import SurfaceScan
    from bladepulse.locate._published.wavelet import Scalogram

VERSION = 1
_MOST_NAMED = 4
Status = Literal["damage", "changed", "healthy", "undetermined"]


@dataclass(frozen=True)
class Place:
    """A distance from the root, the interval to search, and the chance that this is the place."""

    span_m: float
    interval_m: tuple[float, float]
    probability: float | None = None


@dataclass(frozen=True)
class Damage(Place):
    """One damage. What a method cannot tell is None. `rivals` are other places that fit the same evidence."""

    extent_m: float | None = None
    extent_interval_m: tuple[float, float] | None = None
    direction: str | None = None
    stiffness_loss: float | None = None
    flexibility_m: float | None = None
    flexibility_interval_m: tuple[float, float] | None = None
    crack_depth: float | None = None
    added_loss_factor: float | None = None
    rivals: tuple[Place, ...] = ()


def metres(value_m: float) -> str:
    return f"{value_m:.{2 if value_m >= 0.4 else 3}f} m"


def places_of(damage: Sequence[Place]) -> str:
    """Such as "7.30 m and 12.15 m"."""
    words = [metres(place.span_m) for place in damage[:_MOST_NAMED]]
    words += [f"{len(damage) - _MOST_NAMED} more"] * (len(damage) > _MOST_NAMED)
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


@dataclass(frozen=True, eq=False)
class Curve:
    """A method's indicator along the span."""

    span_m: Reals
    values: Reals
    label: str


@dataclass(frozen=True, eq=False)
class Finding:
    """One method's answer. `detected` is None for a method that points somewhere on any blade."""

    summary: str
    detected: bool | None = None
    damage: tuple[Damage, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    curve: Curve | None = None
    scalogram: "Scalogram | None" = None
    surface: "SurfaceScan | None" = None
    notes: tuple[str, ...] = ()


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
    if isinstance(value, Place):
        return _plain(asdict(value))
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(entry) for entry in value]
    if isinstance(value, float):
        return float(f"{value:.6g}") if np.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value
