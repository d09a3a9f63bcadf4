"""Places along a blade, in which every method gives its answer."""

from collections.abc import Sequence
from dataclasses import dataclass

from bladepulse._structure.modes import Reals

_MOST_NAMED = 4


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
