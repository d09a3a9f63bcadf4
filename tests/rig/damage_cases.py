"""Noisy modal tests of the reference beam, as an outside program would write them."""

from dataclasses import dataclass

import numpy as np

from bladepulse.modal import Blade, Mode, ModeSet
from tests.rig.reference_beam import bending_modes

# Larsen et al. 2002, Table 1: each bending mode's standard deviation over its frequency.
LARSEN_SD = (0.0005 / 1.636, 0.006 / 2.944, 0.02 / 4.914, 0.04 / 9.734, 0.05 / 10.62, 0.08 / 16.23)


@dataclass(frozen=True)
class Mounting:
    """Standard deviations of each sensor's errors in one test, which are the same in all its modes."""

    gain: float = 0.0
    tilt_deg: float = 0.0

    def draw(self, rng, count):
        gains, tilts = (
            1 + self.gain * rng.normal(size=count),
            np.radians(self.tilt_deg) * rng.normal(size=count),
        )

        def misread(shapes):
            """A twisted blade also moves across a mode: here by a tenth, in its shape and the last."""
            unit = shapes / shapes[:, -1:]
            across = 0.1 * (unit + np.vstack([0 * unit[:1], unit[:-1]]))
            return gains * (np.cos(tilts) * unit + np.sin(tilts) * across)

        return misread


def _by_rank(frequency_sd, sections, flap, edge):
    if np.ndim(frequency_sd) == 0:
        return lambda _: frequency_sd
    counts = {"flap": flap, "edge": edge}
    sound_hz = np.sort(
        [hz for name, n in counts.items() for hz in bending_modes(sections, n, direction=name)[0]]
    )
    return lambda hz: frequency_sd[np.argmin(np.abs(np.log(sound_hz / hz)))]


def blade_of(sections):
    return Blade(
        sections.span_m,
        sections.mass_kg_m,
        sections.flap_nm2,
        sections.edge_nm2,
        thickness_m=sections.thickness_m,
    )


def measure(
    sections,
    rng,
    *,
    flap=4,
    edge=0,
    span_m=None,
    frequency_sd=1e-3,
    snr_db=None,
    stated=False,
    labels=True,
    sensors=None,
    **beam,
):
    """Each shape gets an arbitrary scale and sign, and white noise at `snr_db` below its RMS.

    `frequency_sd` is one share for all modes, or one for each from the lowest. `sensors` is a `Mounting`.
    """
    scatter = _by_rank(frequency_sd, sections, flap, edge)
    modes = []
    for direction, count in (("flap", flap), ("edge", edge)):
        if not count:
            continue
        solved = bending_modes(sections, count, () if span_m is None else span_m, direction=direction, **beam)
        misread = sensors.draw(rng, len(span_m)) if sensors else lambda shapes: shapes
        for frequency_hz, damping, shape in zip(*solved[:2], misread(solved[2]), strict=True):
            fields, frequency_sd = {}, scatter(frequency_hz)
            if span_m is not None:
                shape = shape * rng.choice([-1, 1]) * 10 ** rng.uniform(-2, 2) / shape[-1]
                sd = 0.0 if snr_db is None else np.sqrt(np.mean(np.abs(shape) ** 2)) * 10 ** (-snr_db / 20)
                noise = rng.normal(0, sd, (2, len(shape)))
                fields["shape"] = shape + noise[0] + 1j * noise[1] * bool(damping)
                fields["shape_sd"] = np.full(len(shape), sd) if stated else None
            if damping:
                fields["damping_ratio"] = damping * (1 + 30 * frequency_sd * rng.normal())
                fields["damping_sd"] = damping * 30 * frequency_sd if stated else None
            modes.append(
                Mode(
                    frequency_hz * (1 + frequency_sd * rng.normal()),
                    direction if labels else None,
                    frequency_sd_hz=frequency_hz * frequency_sd if stated else None,
                    **fields,
                )
            )
    return ModeSet(tuple(sorted(modes, key=lambda mode: mode.frequency_hz)), span_m=span_m)
