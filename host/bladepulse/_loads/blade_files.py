"""A blade's stiffness and size along its span, from OpenFAST's input files."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bladepulse import InputError
from bladepulse._tables.openfast_input import InputFile

Floats = NDArray[np.float64]
Direction = Literal["edge", "flap"]

# Thickness over chord against the share of the span, from the names of the NREL 5 MW blade's aerofoils.
_TYPICAL_THICKNESS = (
    (0.0, 0.067, 0.167, 0.233, 0.3, 0.367, 0.433, 0.5, 0.567, 0.633, 0.7, 1.0),
    (1.0, 1.0, 0.405, 0.35, 0.35, 0.3, 0.25, 0.25, 0.21, 0.21, 0.18, 0.18),
)


@dataclass(frozen=True, eq=False)
class BladeSections:
    """Linear between the files' stations. Spans are in metres from the blade root."""

    structure_span_m: Floats
    edge_ei_nm2: Floats
    flap_ei_nm2: Floats
    outline_span_m: Floats
    chords_m: Floats
    thickness_ratios: Floats | None  # None where the AeroDyn file has no t_c column

    @property
    def length_m(self) -> float:
        return float(self.outline_span_m[-1])

    def ei_nm2(self, span_m: ArrayLike, direction: Direction) -> Floats:
        stiffness = self.edge_ei_nm2 if direction == "edge" else self.flap_ei_nm2
        return np.interp(self._on_blade(span_m), self.structure_span_m, stiffness)

    def chord_m(self, span_m: ArrayLike) -> Floats:
        return np.interp(self._on_blade(span_m), self.outline_span_m, self.chords_m)

    def depth_m(self, span_m: ArrayLike, direction: Direction) -> Floats:
        """The chord or the thickness of Lim (2015), Eq. 2.7. An unknown thickness is a typical blade's."""
        chord_m, spans_m = self.chord_m(span_m), self._on_blade(span_m)
        if direction == "edge":
            return chord_m
        if self.thickness_ratios is None:
            return chord_m * np.interp(spans_m / self.length_m, *_TYPICAL_THICKNESS)
        return chord_m * np.interp(spans_m, self.outline_span_m, self.thickness_ratios)

    def _on_blade(self, span_m: ArrayLike) -> Floats:
        spans_m = np.asarray(span_m, np.float64)
        if not ((spans_m >= 0) & (spans_m <= 1.001 * self.length_m)).all():
            raise InputError(f"the span lies off the blade. Give 0 to {self.length_m:.4g} m from its root.")
        return spans_m


def read_blade_files(paths: Sequence[str | os.PathLike[str]]) -> BladeSections:
    """From one ElastoDyn blade file and one AeroDyn 15 blade file, in either order."""
    files = [InputFile(Path(path)) for path in paths]
    structures = [file for file in files if file.has_table("BlFract")]
    outlines = [file for file in files if file.has_table("BlSpn")]
    if stray := [file for file in files if file not in structures + outlines]:
        raise InputError(
            f"{stray[0].path} has no table of BlFract or BlSpn. Give ElastoDyn's and AeroDyn's blade files, "
            "not their main input files."
        )
    if len(structures) != 1 or len(outlines) != 1:
        raise InputError(
            "a blade needs one ElastoDyn blade file, for its stiffness, and one AeroDyn blade file, for its "
            "chord. Give --blade-file once for each."
        )
    structure = structures[0].table("NBlInpSt", "BlFract", "EdgStff", "FlpStff")
    outline = outlines[0].table("NumBlNds", "BlSpn", "BlChord")
    thickness = outline.get("t_c")
    return BladeSections(
        structure_span_m=structure["blfract"] * outline["blspn"][-1],
        edge_ei_nm2=structure["edgstff"] * structures[0].factor("AdjEdSt"),
        flap_ei_nm2=structure["flpstff"] * structures[0].factor("AdjFlSt"),
        outline_span_m=outline["blspn"],
        chords_m=outline["blchord"],
        thickness_ratios=thickness if thickness is not None and (thickness > 0).all() else None,
    )
