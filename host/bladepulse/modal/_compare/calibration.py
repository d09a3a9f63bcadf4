"""Tuning a blade's stiffness until its beam model has the measured frequencies."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy  # its slower parts load on first use

from bladepulse import InputError
from bladepulse._structure.beam import Beam
from bladepulse._structure.blade import Blade
from bladepulse._structure.elements import Elements
from bladepulse._structure.modes import Direction, ModeSet, Reals
from bladepulse.modal._compare.pairs import compare_modes

_ELEMENTS = 60
_MOST_MODES = 20
_STIFFNESS_SD = 0.1  # of each smooth term of the correction
_FREQUENCY_SD = 2e-4  # relative; the least assumed, since a beam is not a blade


def calibrate(blade: Blade, measured: ModeSet) -> Blade:
    """The blade with the smallest smooth change of stiffness that gives it the measured frequencies.

    Each direction has a factor along the span, with one term for each of its measured modes. Mass is kept.
    """
    modes = measured.modes[:_MOST_MODES]
    if not all(mode.direction and mode.order for mode in modes):
        model = Beam(blade, elements=_ELEMENTS).modes(count=min(2 * len(modes) + 2, _ELEMENTS // 2))
        pairs = compare_modes(replace(measured, modes=modes), model).pairs
        modes = tuple(
            replace(p.baseline, direction=p.current.direction, order=p.current.order) for p in pairs
        )
    usable = [
        mode for mode in modes if mode.direction in blade.directions and (mode.order or 0) <= _MOST_MODES
    ]
    if not usable:
        raise InputError(
            "No measured mode pairs with one of the model. Check the length, or give each mode its "
            "direction and order."
        )
    # Extra stations carry a smooth factor on a blade given at few.
    blade = _refined(blade)
    for direction in blade.directions:
        own = [mode for mode in usable if mode.direction == direction]
        if own:
            known = np.array([(m.order, m.frequency_hz, m.frequency_sd_hz or 0.0) for m in own], float)
            blade = _tuned(blade, direction, *known.T)
    return blade


def _refined(blade: Blade) -> Blade:
    extra_m = np.setdiff1d(np.linspace(blade.span_m[0], blade.length_m, 21), blade.span_m)
    order = np.argsort(np.append(blade.span_m, extra_m), kind="stable")
    columns: dict[str, Any] = {
        name: np.append(values, np.interp(extra_m, blade.span_m, values))[order]
        for name, values in vars(blade).items()
        if isinstance(values, np.ndarray)
    }
    return replace(blade, **columns)


def _tuned(blade: Blade, direction: Direction, orders: Reals, frequency_hz: Reals, sd_hz: Reals) -> Blade:
    name, index = f"{direction}_stiffness_nm2", orders.astype(int) - 1
    terms = np.polynomial.legendre.legvander(2 * blade.span_m / blade.length_m - 1, len(orders) - 1)
    relative_sd = np.hypot(sd_hz / frequency_hz, _FREQUENCY_SD)

    def changed(weights: Reals) -> Blade:
        return replace(blade, **{name: getattr(blade, name) * np.exp(terms @ weights)})

    def misfit(weights: Reals) -> Reals:
        model_hz = Elements(changed(weights), direction, _ELEMENTS).solve(index.max() + 1)[0][index]
        # The first term, a plain scaling, is free.
        return np.append(np.log(model_hz / frequency_hz) / relative_sd, weights[1:] / _STIFFNESS_SD)

    return changed(
        scipy.optimize.least_squares(misfit, np.zeros(len(orders)), bounds=(-3, 3), diff_step=1e-5).x
    )
