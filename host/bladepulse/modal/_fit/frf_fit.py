"""Modes from FRFs, with nothing picked by hand."""

from dataclasses import replace

import numpy as np
import scipy  # its slower parts load on first use

from bladepulse._structure.geometry import Geometry
from bladepulse._structure.modes import Complexes, Mode, Reals
from bladepulse.modal._fit.identify import identify, lines_in_band, silent_channels
from bladepulse.modal._fit.result import ModalFit
from bladepulse.modal._frf.frfs import FrfSet
from bladepulse.modal._poles.model import Spectra
from bladepulse.modal._shapes.layout import Layout
from bladepulse.modal._shapes.sections import place

_SPIKE = 8  # times the local roughness


def fit_modes(
    frfs: FrfSet, *, geometry: Geometry | None = None, band_hz: tuple[float, float] | None = None
) -> ModalFit:
    """Find every mode in the band. With a geometry, here or in the FRFs, they get labels and a span."""
    lines = lines_in_band(frfs.frequency_hz, band_hz, frfs.origins[0])
    values = frfs.values[:, lines]
    notes = [*frfs.notes, *silent_channels(values, frfs.origins)]
    if _anticausal(values):
        values = values.conj()
        notes.append("The phases rise through each resonance, so the FRFs were taken as complex conjugates.")
    cleaned, spikes = _without_spikes(values)
    if spikes:
        notes.append(
            f"{spikes} values stand alone, far from the lines beside them, and were left out of the fit."
        )
    layout = Layout(frfs.responses, frfs.references)
    if not layout.linked:
        notes.append("No reference links all the FRFs, so each shape only lists their residues.")
    placement = place(layout, frfs.origins, geometry, frfs.geometry, notes)

    def shaper(mode: Mode, residues: Complexes, variance: Reals) -> list[Mode]:
        return [placement.shaped(mode, *shape) for shape in layout.shapes(residues, variance)]

    coherence = None if frfs.coherence is None else frfs.coherence[:, lines]
    found = identify(
        Spectra(frfs.frequency_hz[lines], cleaned, hann_s=frfs.hann_segment_s),
        shaper,
        frfs.window_decay_per_s,
        coherence,
    )
    return ModalFit(
        replace(placement.mode_set(found.modes, notes + found.notes), source="test"),
        frfs.frequency_hz[lines],
        frfs.names,
        values,
        found.fitted,
        layout.cmif(values),
        coherence,
        found.stabilisation,
    )


def _without_spikes(values: Complexes) -> tuple[Complexes, int]:
    """Wild values on one line of a few channels give way to the mean of their neighbours.

    A mode, however sharp, shows in many channels, and its flanks make the lines about it rough.
    """
    across, jump = np.abs(values[:, 2:] - values[:, :-2]), np.abs(np.diff(values, 2)) / 2
    wild = jump > _SPIKE * across
    # Noise gets this far too, but hardly ever stands out from the lines further off.
    rows, lines = np.nonzero(wild)
    about = np.clip(lines[:, None] + np.arange(-10, 11), 0, across.shape[1] - 1)
    wild[rows, lines] = jump[rows, lines] > _SPIKE * np.median(across[rows[:, None], about], axis=1)
    cleaned, spikes = values.copy(), 0
    for line in np.flatnonzero(wild.any(axis=0)):
        between = (values[:, line] + values[:, line + 2]) / 2
        rough = np.maximum(across[:, line], np.median(across[:, max(line - 10, 0) : line + 11], axis=1))
        if np.mean(jump[:, line] > _SPIKE / 3 * rough) <= 0.25:
            own = jump[:, line] > _SPIKE * rough + 1e-3 * np.abs(between)
            cleaned[own, line + 1] = between[own]
            spikes += int(own.sum())
    return cleaned, spikes


def _anticausal(values: Complexes) -> bool:
    """Whether the responses come before the force, as they seem to under the e^(−jωt) convention."""
    power = np.abs(scipy.fft.ifft(values[:: len(values) // 8 + 1] * np.hanning(values.shape[1]))) ** 2
    power = np.sum(power / (power.sum(axis=1, keepdims=True) + 1e-300), axis=0)
    quarter = len(power) // 4
    return quarter > 32 and bool(power[-quarter:-2].sum() > 2 * power[3 : quarter + 1].sum())
