"""Frequencies that the papers measured. They print no sections, so each blade here is invented to suit."""

from dataclasses import replace

from bladepulse.modal import Mode, ModeSet
from tests.rig.damage_cases import blade_of
from tests.rig.lm19 import FREQUENCY_HZ, LABELS
from tests.rig.reference_beam import bending_modes, stubby_blade, tapered_blade, uniform_beam

# Skov and Ulriksen 2013, Table 5.1: a Whisper 500 blade by crack length in mm. Modes 7 and 10 twist.
# The crack runs lengthwise, 1.47 m from the root.
WHISPER_HZ = {
    0: [10.52, 32.50, 37.99, 74.65, 133.25, 206.60, 292.47, 390.52, 461.59, 482.47],
    50: [10.54, 32.50, 38.00, 74.51, 133.24, 205.71, 289.02, 388.28, 461.28, 467.00],
    100: [10.53, 32.50, 37.99, 74.29, 133.21, 202.70, 279.91, 385.38, 461.44, 443.42],
    200: [10.55, 32.50, 38.00, 73.50, 133.26, 190.50, 244.82, 381.03, 461.34, 421.42],
}
WHISPER_MACS = {
    0: [1] * 10,
    50: [1, 0.9999, 0.9990, 0.9997, 1, 0.9960, 0.9568, 0.9842, 0.9974, 0.8306],
    100: [1, 1, 0.9991, 0.9996, 1, 0.9826, 0.6519, 0.9330, 0.9893, 0.8419],
    200: [1, 1, 0.9994, 0.9968, 0.9995, 0.7625, 0.2827, 0.7604, 0.9818, 0.5070],
}
_WHISPER_LENGTH_M = 2.2
# The text does not say which bending modes are edgewise, so these are guesses, and none at all.
_WHISPER_DIRECTIONS = (
    [None] * 10,
    ["flap", "flap", "edge", "flap", "flap", "flap", "torsion", "flap", "edge", "torsion"],
    ["flap", "flap", "edge", "flap", "edge", "flap", "torsion", "flap", "edge", "torsion"],
)


def _modes(frequencies_hz, directions, source=None):
    return ModeSet(tuple(map(Mode, frequencies_hz, directions)), source=source)


def _tuned_to(sections, flap_hz, edge_hz):
    flap, edge = (
        (hz / bending_modes(sections, 1, direction=name)[0][0]) ** 2
        for name, hz in (("flap", flap_hz), ("edge", edge_hz))
    )
    return blade_of(replace(sections, flap_nm2=sections.flap_nm2 * flap, edge_nm2=sections.edge_nm2 * edge))


def cracked_whisper(crack_mm):
    """Baseline, current test and blade, for each guess at the directions and at the sections."""
    return [
        (_modes(WHISPER_HZ[0], names), _modes(WHISPER_HZ[crack_mm], names), _tuned_to(drawn, 10.52, 37.99))
        for drawn in (tapered_blade(_WHISPER_LENGTH_M), stubby_blade(_WHISPER_LENGTH_M))
        for names in _WHISPER_DIRECTIONS
    ]


def _against_models(measured_hz, computed_hz, directions, blade):
    """The FE frequencies as a baseline that says it is a model, as one that does not, and the blade alone."""
    baselines = [_modes(hz, directions, source) for hz in computed_hz for source in ("model", None)]
    return [(baseline, _modes(measured_hz, directions), blade) for baseline in (*baselines, None)]


def sound_steel_beam():
    """Skov and Ulriksen 2013, Table 4.2, with both of its clampings."""
    beam = _tuned_to(uniform_beam(1, 1, 1, 0.005), 3.55, 30)
    return _against_models(
        [3.47, 21.34, 59.47], ([3.55, 22.23, 62.22], [3.48, 21.41, 59.93]), [None] * 3, beam
    )


def sound_lm19():
    """Larsen et al. 2002, Table 1."""
    computed_hz = [1.645, 2.980, 5.258, 10.68, 11.34, 17.02, 14.64]
    directions = [label.split()[1] for label in LABELS]
    return _against_models(
        FREQUENCY_HZ, [computed_hz], directions, _tuned_to(tapered_blade(19.1), 1.645, 2.98)
    )
