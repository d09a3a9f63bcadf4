"""The snap-back test (Larsen et al. 2002, Appendix E.1): modes from free decays, with no force measured.

The paper fits damped sinusoids in time. By Parseval's theorem, fitting their exact DFTs is the same least
squares, and lets the pole search and the noise model of the FRF fit serve here too.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy  # its slower parts load on first use

from bladepulse import InputError
from bladepulse._structure.geometry import Geometry
from bladepulse._structure.modes import Complexes, Mode, Reals
from bladepulse.modal._fit.identify import identify, lines_in_band, silent_channels
from bladepulse.modal._fit.result import ModalFit
from bladepulse.modal._frf.recordings import FEWEST_SAMPLES, Recording, clipped, common_step_s
from bladepulse.modal._poles.model import Spectra
from bladepulse.modal._shapes.layout import Layout
from bladepulse.modal._shapes.sections import place

_SETTLING = 0.002  # of the record, skipped so that the release itself is over


def fit_decays(
    recordings: Sequence[Recording],
    *,
    geometry: Geometry | None = None,
    band_hz: tuple[float, float] | None = None,
    start_s: float | None = None,
) -> ModalFit:
    """Modes from one release or several, which sensors that stayed in place link together.

    The free decay begins `start_s` into each recording; by default, just after the release.
    """
    sample_s = common_step_s(recordings)
    decays, notes = [], []
    for recording in recordings:
        signals = recording.stacked
        start = _release(signals) if start_s is None else _sample_at(start_s, sample_s)
        over = np.flatnonzero(np.any([clipped(row[start:]) for row in signals if len(row) > start], axis=0))
        if len(over):
            start += over[-1] + 1
            notes.append(
                f"{recording.origin} is overloaded until {start * sample_s:.3g} s, and used from there."
            )
        if signals.shape[1] - start < FEWEST_SAMPLES:
            raise InputError(
                f"{recording.origin} has no decay after {start * sample_s:.4g} s. Give an earlier --start."
            )
        decays.append(signals[:, start:])
    samples = min(decay.shape[1] for decay in decays)
    rows = [(dof, str(n), r.origin) for n, r in enumerate(recordings, 1) for dof in r.responses]
    dofs, releases, _ = zip(*rows, strict=True)
    origins = [f"{origin}, response {dof}" for dof, _, origin in rows]
    frequency_hz = scipy.fft.rfftfreq(samples, sample_s)
    lines = lines_in_band(frequency_hz, band_hz, recordings[0].origin)
    signals = np.vstack([decay[:, :samples] - decay[:, :1] for decay in decays])
    values = scipy.fft.rfft(signals)[:, lines] * sample_s
    notes += silent_channels(values, origins)
    layout = Layout(dofs, releases, reciprocal=False)
    if not layout.linked:
        notes.append(
            "No sensor stayed in place through all the releases, so each shape only lists amplitudes."
        )
    own = next((recording.geometry for recording in recordings if recording.geometry), None)
    placement = place(layout, origins, geometry, own, notes)

    def shaper(mode: Mode, residues: Complexes, variance: Reals) -> list[Mode]:
        return [placement.shaped(mode, *shape) for shape in layout.shapes(residues, variance)]

    found = identify(Spectra(frequency_hz[lines], values, sample_s), shaper)
    return ModalFit(
        replace(placement.mode_set(found.modes, notes + found.notes), source="test"),
        frequency_hz[lines],
        tuple(f"{dof}, release {release}" for dof, release, _ in rows),
        values,
        found.fitted,
        layout.cmif(values),
        None,
        found.stabilisation,
    )


def _sample_at(start_s: float, sample_s: float) -> int:
    if not 0 <= start_s < math.inf:
        raise InputError(f"A decay cannot start at {start_s:g} s. Count from the start of the recording.")
    return round(start_s / sample_s)


def _release(signals: Reals) -> int:
    """Just after the strongest channel first swings through rest, be it acceleration or displacement."""
    motion = signals[np.argmax(signals.var(axis=1))]
    motion = motion - np.mean(motion[-len(motion) // 4 :])
    large = int(np.argmax(np.abs(motion) >= 0.7 * np.abs(motion).max()))
    through_rest = large + int(np.argmax(motion[large:] * motion[large] <= 0))
    # Noise alone has no release.
    return through_rest + math.ceil(_SETTLING * len(motion)) if through_rest < 0.75 * len(motion) else 0
