"""Cracks in a surface, from the two-dimensional Morlet wavelet (Skov and Ulriksen 2013, section 7.4.3)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy  # loads ndimage only when a surface is scanned
from numpy.typing import ArrayLike

from bladepulse import InputError
from bladepulse._structure.modes import Reals
from bladepulse.locate._published.resampling import checked, convolved, extended

WAVENUMBER = 6.0  # the thesis's k₀
_REFINEMENT = 3  # interpolated points to a sensor spacing
_SUPPORT = 6  # scales
MOST_POINTS = 250_000


@dataclass(frozen=True, eq=False)
class Surface:
    """One mode's deflection on a grid, as span × chord."""

    span_m: Reals
    chord_m: Reals
    deflection: Reals


@dataclass(frozen=True)
class SurfaceCrack:
    """A longitudinal crack runs along the span. `length_m` is as far as the threshold is passed."""

    span_m: float
    chord_m: float
    orientation: Literal["longitudinal", "transverse"]
    length_m: float


@dataclass(frozen=True, eq=False)
class SurfaceScan:
    """Cracks, strongest first, and the coefficients' modulus as span × chord, with a maximum of 1."""

    cracks: tuple[SurfaceCrack, ...]
    span_m: Reals
    chord_m: Reals
    modulus: Reals


def scan_surface(surface: Surface, *, scale: float = 7.0, threshold: float = 0.5) -> SurfaceScan:
    """`scale` counts interpolated points, three to a sensor spacing. The thesis takes 7, or 22 with noise."""
    span_m, _ = checked(surface.span_m, np.transpose(surface.deflection))
    chord_m, deflection = checked(surface.chord_m, surface.deflection)
    if deflection.size > MOST_POINTS:
        raise InputError(f"The surface has {deflection.size} points. Thin it to {MOST_POINTS} or fewer.")
    if not (3 <= scale <= 100 and 0 < threshold <= 1):
        raise InputError(
            "The scale or threshold is out of range. Give a scale of 3 to 100, and a share up to 1."
        )
    grids = [np.linspace(at[0], at[-1], _REFINEMENT * (len(at) - 1) + 1) for at in (span_m, chord_m)]
    margin = math.ceil(_SUPPORT * scale)
    fine = extended(chord_m, extended(span_m, deflection, grids[0], margin).T, grids[1], margin).T
    offsets = np.arange(-margin, margin + 1) / scale
    bell = np.exp(-(offsets**2) / 2)
    wave = bell * np.exp(1j * WAVENUMBER * offsets)
    # The wavelet is a product of one along each axis. It answers to a crack that lies across its waves.
    transverse = np.abs(convolved(convolved(fine, wave).T, bell).T)
    longitudinal = np.abs(convolved(convolved(fine, bell).T, wave).T)
    modulus = np.maximum(transverse, longitudinal)
    modulus /= modulus.max()
    regions, count = scipy.ndimage.label(modulus >= threshold)
    tops = sorted(
        scipy.ndimage.maximum_position(modulus, regions, range(1, count + 1)), key=lambda top: -modulus[top]
    )
    cracks = []
    for top in tops:
        inside = np.nonzero(regions == regions[top])
        centre = [
            float(np.average(grid[at], weights=modulus[inside]))
            for grid, at in zip(grids, inside, strict=True)
        ]
        across = bool(transverse[top] > longitudinal[top])
        length_m = float(np.ptp(grids[across][inside[across]]))
        cracks.append(
            SurfaceCrack(centre[0], centre[1], "transverse" if across else "longitudinal", length_m)
        )
    return SurfaceScan(tuple(cracks), grids[0], grids[1], modulus)


def surface_from_points(span_m: ArrayLike, chord_m: ArrayLike, deflection: ArrayLike) -> Surface:
    """Arrange points that fill a rectangular grid, in any order."""
    (spans, rows), (chords, columns) = (
        np.unique(np.round(np.asarray(at_m, float), 4), return_inverse=True) for at_m in (span_m, chord_m)
    )
    if len(spans) * len(chords) != len(rows) or len(set(zip(rows, columns, strict=True))) != len(rows):
        raise InputError(
            f"{len(rows)} points do not fill a grid of {len(spans)} spans by {len(chords)} chordwise places. "
            "Export each point of a rectangular grid once."
        )
    grid = np.empty((len(spans), len(chords)))
    grid[rows, columns] = deflection
    return Surface(spans, chords, grid)
