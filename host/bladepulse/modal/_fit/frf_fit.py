"""Modes from FRFs, with nothing picked by hand."""

from dataclasses import replace

import numpy as np
import scipy  # its slower parts load on first use

from bladepulse._structure.geometry import Geometry
from bladepulse._structure.modes import Complexes, Mode, Reals
from bladepulse.modal._fit.identify import ModalFit, identify, lines_in_band, silent_channels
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

    found = identify(
        Spectra(frfs.frequency_hz[lines], cleaned, hann_s=frfs.hann_segment_s),
        shaper,
        frfs.window_decay_per_s,
    )
    return ModalFit(
        replace(placement.mode_set(found.modes, notes + found.notes), source="test"),
        frfs.frequency_hz[lines],
        frfs.names,
        values,
        found.fitted,
        layout.cmif(values),
        None if frfs.coherence is None else frfs.coherence[:, lines],
        found.stabilisation,
    )


def _without_spikes(values: Complexes) -> tuple[Complexes, int]:
    """Wild values on one line of a few channels give way to the mean of their neighbours.

    A mode, however sharp, shows in many channels, and its flanks make the lines about it rough.
    """
    between, across = (values[:, 2:] + values[:, :-2]) / 2, np.abs(values[:, 2:] - values[:, :-2])
    jump = np.abs(values[:, 1:-1] - between)
    rough = np.maximum(across, scipy.ndimage.grey_opening(scipy.ndimage.uniform_filter1d(across, 9), (1, 13)))
    wild = jump > _SPIKE * rough + 1e-3 * np.abs(between)
    wild &= np.mean(jump > _SPIKE / 3 * rough, axis=0) <= 0.25
    cleaned = values.copy()
    cleaned[:, 1:-1][wild] = between[wild]
    return cleaned, int(wild.sum())


def _anticausal(values: Complexes) -> bool:
    """Whether the responses come before the force, as they seem to under the e^(−jωt) convention."""
    power = np.abs(scipy.fft.ifft(values[:: len(values) // 8 + 1] * np.hanning(values.shape[1]))) ** 2
    power = np.sum(power / (power.sum(axis=1, keepdims=True) + 1e-300), axis=0)
    quarter = len(power) // 4
    return quarter > 32 and bool(power[-quarter:-2].sum() > 2 * power[3 : quarter + 1].sum())
