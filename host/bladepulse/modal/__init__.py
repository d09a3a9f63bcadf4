"""Modal analysis of a blade: from hammer hits to labelled modes, and a beam model to set beside them."""

from bladepulse._structure.beam import Beam
from bladepulse._structure.blade import Blade
from bladepulse._structure.damage import Crack, LocalDamping, StiffnessLoss
from bladepulse._structure.geometry import Geometry, Sensor, read_geometry
from bladepulse._structure.modes import Component, Mode, ModeSet
from bladepulse.modal._compare.calibration import calibrate
from bladepulse.modal._compare.pairs import Change, Comparison, ModePair, compare_modes, mac
from bladepulse.modal._fit.decay import fit_decays
from bladepulse.modal._fit.frf_fit import fit_modes
from bladepulse.modal._fit.result import ModalFit
from bladepulse.modal._formats.blade_file import read_blade
from bladepulse.modal._formats.files import read_frfs, read_recordings, write_frfs, write_recordings
from bladepulse.modal._formats.modes_file import read_modes, write_modes
from bladepulse.modal._frf.estimate import estimate_frfs
from bladepulse.modal._frf.frfs import FrfSet
from bladepulse.modal._frf.hammer_test import simulate_hammer_test
from bladepulse.modal._frf.recordings import Recording

__all__ = [
    "Beam",
    "Blade",
    "Change",
    "Comparison",
    "Component",
    "Crack",
    "FrfSet",
    "Geometry",
    "LocalDamping",
    "ModalFit",
    "Mode",
    "ModePair",
    "ModeSet",
    "Recording",
    "Sensor",
    "StiffnessLoss",
    "calibrate",
    "compare_modes",
    "estimate_frfs",
    "fit_decays",
    "fit_modes",
    "mac",
    "read_blade",
    "read_frfs",
    "read_geometry",
    "read_modes",
    "read_recordings",
    "simulate_hammer_test",
    "write_frfs",
    "write_modes",
    "write_recordings",
]
