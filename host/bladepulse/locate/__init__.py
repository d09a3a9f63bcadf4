"""Where a blade is damaged and how badly, from its modes."""

from bladepulse.locate._diagnose.verdict import METHODS, locate
from bladepulse.locate._files import read_ratio_database, read_shapes, read_surface
from bladepulse.locate._places import Curve, Damage, Place
from bladepulse.locate._published.morlet import Surface, SurfaceCrack, SurfaceScan, scan_surface
from bladepulse.locate._published.phase import driving_point_shape, phase_slope
from bladepulse.locate._published.ratios import RatioDatabase
from bladepulse.locate._published.shape_indices import comac, curvature_change
from bladepulse.locate._published.viscoelastic import DampedZone, Ghm, viscoelastic_modes
from bladepulse.locate._published.wavelet import IntensityCurve, Scalogram, scalogram
from bladepulse.locate._results import Cause, Diagnosis, Finding
from bladepulse.locate._show.report import write_report

__all__ = [
    "METHODS",
    "Cause",
    "Curve",
    "Damage",
    "DampedZone",
    "Diagnosis",
    "Finding",
    "Ghm",
    "IntensityCurve",
    "Place",
    "RatioDatabase",
    "Scalogram",
    "Surface",
    "SurfaceCrack",
    "SurfaceScan",
    "comac",
    "curvature_change",
    "driving_point_shape",
    "locate",
    "phase_slope",
    "read_ratio_database",
    "read_shapes",
    "read_surface",
    "scalogram",
    "scan_surface",
    "viscoelastic_modes",
    "write_report",
]
