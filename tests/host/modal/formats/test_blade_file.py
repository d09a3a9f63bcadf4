import numpy as np
import pytest

from bladepulse import InputError
from bladepulse.modal import Beam, Blade, Mode, ModeSet, calibrate, read_blade

ELASTODYN = """------- ELASTODYN V1.00.* INDIVIDUAL BLADE INPUT FILE -------
A tapered test blade
  3   NBlInpSt    - Number of blade input stations (-)
1.1   AdjBlMs     - Factor to adjust blade mass density (-)
0.9   AdjFlSt     - Factor to adjust blade flap stiffness (-)
BlFract  StrcTwst  BMassDen  FlpStff  EdgStff
  (-)     (deg)     (kg/m)   (Nm^2)   (Nm^2)
0.0  13  200  4.0D+08  5e8
0.5   5  100  5.0D+07  2e8
1.0   0   10  1.0D+05  1e6
"""


def saved(tmp_path, text, name="blade.dat"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


def test_nrel_5mw_blade_has_its_published_frequencies(shared):
    blade = read_blade(shared / "data/blades/NRELOffshrBsline5MW_Blade.dat", length_m=61.5)
    modes = Beam(blade).modes(count=3).modes
    assert [mode.label for mode in modes] == ["1st flap", "1st edge", "2nd flap"]
    assert [mode.frequency_hz for mode in modes] == pytest.approx([0.68, 1.08, 1.95], rel=0.04)


def test_elastodyn_factors_are_applied_and_the_main_file_gives_the_length(tmp_path):
    saved(tmp_path, ELASTODYN, "my blade.dat")
    main = '21.5 TipRad - tip\n1.5 HubRad - root\n"my blade.dat"  BldFile(1) - blade 1\n'
    blade = read_blade(saved(tmp_path, main, "main.dat"))
    assert blade.span_m == pytest.approx([0, 10, 20])
    assert blade.mass_kg_m == pytest.approx([220, 110, 11])
    assert blade.flap_stiffness_nm2 == pytest.approx([3.6e8, 4.5e7, 9e4])


def test_a_table_may_use_other_names_and_units(tmp_path):
    text = "Radius [mm];Mass [kg/m];EI flap [MN·m²];GJ [kNm^2];polar inertia\n1000;50,5;20;4000;12\n"
    blade = read_blade(saved(tmp_path, text + "11000;50,5;20;4000;12\n"))
    assert (blade.length_m, blade.directions) == (10, ("flap", "torsion"))
    assert (blade.mass_kg_m[0], blade.flap_stiffness_nm2[0], blade.torsion_stiffness_nm2[0]) == (
        50.5,
        2e7,
        4e6,
    )


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("edgewise_stiffness_nm2", 8e7),
        ("Edgewise bending stiffness (MN m2)", 80),
        ("EIedge", 8e7),
        ("ei_edge_knm2", 8e4),
    ],
)
def test_a_property_is_known_by_its_words_and_other_columns_are_named(tmp_path, name, value):
    blade = read_blade(saved(tmp_path, f"span_m,mass,ei,{name},twist\n0,5,2,{value},1\n9,5,2,{value},0\n"))
    assert blade.edge_stiffness_nm2 == pytest.approx(8e7)
    assert blade.notes == (
        f"{tmp_path / 'blade.dat'} has columns that the beam model does not use: 'twist'.",
    )


@pytest.mark.parametrize("inertia", ["", ",torsion_inertia_kg_m"])
def test_an_empty_column_is_absent_and_torsion_needs_an_inertia(tmp_path, inertia):
    rows = "".join(f"{span_m},5,2,7,{',' * bool(inertia)}\n" for span_m in (0, 9))
    blade = read_blade(saved(tmp_path, f"span_m,mass,ei,gj,chord_m{inertia}\n{rows}"))
    assert (blade.directions, blade.chord_m) == (("flap",), None)
    assert "torsion is left out" in blade.notes[0]


@pytest.mark.parametrize(
    ("name", "stations", "length_m", "span_m"),
    [
        ("span_m", (1.5, 21.5), None, [0, 20]),
        ("span_m", (1.5, 21.5), 20, [0, 20]),
        ("span_fraction", (0.07, 1), 20, [0, 20]),
        ("span_m", (1.5, 21.5), 21.5, [1.5, 21.5]),
    ],
)
def test_stations_from_the_rotors_centre(tmp_path, name, stations, length_m, span_m):
    text = f"{name},mass,ei\n" + "".join(f"{at},50,2e7\n" for at in stations)
    blade = read_blade(saved(tmp_path, text), length_m=length_m)
    assert blade.span_m == pytest.approx(span_m)
    assert any("hub's radius" in note for note in blade.notes) == (span_m[0] == 0)


@pytest.mark.parametrize(
    ("text", "length_m", "cause"),
    [
        (ELASTODYN, None, "Add --length"),
        (ELASTODYN, -3, "positive --length"),
        (ELASTODYN[:-12], 20, "line 10: station 3 of 3"),
        ("--- BEAMDYN ---\n49   station_total  - Number of stations\n", 20, r"BeamDyn file\. .*K55"),
        ("1 number of sets\n#1 blade\nr m x_cg\n$1 2\n0 1 0\n5 1 0\n", None, r"HAWC2 file\. .*E × I_x"),
        ("begin main_body;\n  name blade1;\nend main_body;\n", None, "HAWC2 file"),
        ("span_m,mass_kg_m,ei\n5,1,1\n0,1,1\n", None, "from the tip to the root"),
        ("span_m,mass_kg_m,ei,chord_m\n0,1,1,\n5,1,1,2\n", None, "line 2: '' in column 'chord_m'"),
        ("span_m,mass_kg_m\n0,1\n5,1\n", None, "no column 'flap_stiffness_nm2'"),
        ("span_m,mass_kg_m,ei\n0,1,1\n5,1,1\n", 7, "ends at 5 m"),
        ("span [ft],mass_kg_m,ei\n0,1,1\n5,1,1\n", None, "'ft', which is not known"),
        ("span_m,mass_kg_m,ei\n0,-1,1\n5,1,1\n", None, "blade.dat: mass_kg_m is -1"),
    ],
)
def test_a_wrong_blade_file_is_explained(tmp_path, text, length_m, cause):
    with pytest.raises(InputError, match=cause):
        read_blade(saved(tmp_path, text), length_m=length_m)


@pytest.mark.parametrize("labelled", [True, False])
def test_calibration_recovers_a_smooth_error_of_stiffness(labelled):
    span_m = np.linspace(0, 10, 21)
    true = Blade(span_m, 50, 2e7 * np.exp(0.15 - 0.025 * span_m), 8e7)
    measured = Beam(true).modes(count=5)
    if not labelled:
        measured = ModeSet(tuple(Mode(mode.frequency_hz) for mode in measured.modes))
    tuned = calibrate(Blade([0, 10], 50, 2e7, 9e7), measured)
    assert tuned.flap_stiffness_nm2 == pytest.approx(true.flap_stiffness_nm2, rel=0.01)
    assert tuned.edge_stiffness_nm2 == pytest.approx(8e7, rel=0.002)


def test_calibration_refuses_modes_of_another_blade():
    with pytest.raises(InputError, match="No measured mode pairs"):
        calibrate(Blade([0, 10], 50, 2e7), ModeSet((Mode(0.01),)))
