"""What the report says and draws of the two witnesses and the weather."""

from dataclasses import replace

import numpy as np
import pytest

import bladepulse as api
from bladepulse._analyze import figures, verdict
from bladepulse._analyze.analysis import analyze_stream
from bladepulse._analyze.witnesses import series_at, what_is_explained, what_it_shows
from bladepulse._pulse_stream import PulseStream
from bladepulse._sim.rotor import DAY_S, Conditions, Damage
from bladepulse.scada import read_statistics
from bladepulse_gateway.detect import DetectorSettings
from tests.rig.rotors import SUMMER_S, rotor
from tests.rig.ten_minutes import deviations, stamps, write_table


@pytest.fixture(scope="module")
def far_crack():
    crack = Damage(2, 0.0, 30, frequency_change=-0.0045)
    conditions = Conditions.parse("steady,thermometers,frequency")
    log = rotor(45, crack, conditions=conditions, start_s=SUMMER_S)
    return analyze_stream(PulseStream.of(log), DetectorSettings(), None, for_report=True)


def test_each_witness_gets_its_sentence(far_crack):
    harvest, frequency = (what_it_shows(series, far_crack) for series in series_at(far_crack, "root"))
    assert harvest.startswith("Harvest does not confirm the damage on blade 2.")
    assert frequency.startswith("Frequency shows the damage on blade 2.")
    assert "blade 2 -0.4" in frequency


def test_the_json_has_the_witnesses_and_the_readings(far_crack):
    result = verdict.as_json(far_crack)
    (alarm,) = result["alarms"]
    assert alarm["witnesses"] == ["frequency"]
    assert alarm["frequency_change"] == pytest.approx(-0.0045, abs=0.0005)
    for node in result["nodes"]:
        assert (1 < node["edge_hz"] < 1.2, 0 < node["temperature_c"] < 35, node["supply_v"]) == (
            True,
            True,
            None,
        )


def test_spells_of_ice_that_have_ended_take_one_sentence(far_crack):
    spell = api.Alarm(
        1, 2, "ice", None, "root", SUMMER_S, SUMMER_S, 0, "ices", cleared_s=SUMMER_S + DAY_S / 2
    )
    iced = replace(far_crack, status="healthy", alarms=(spell, replace(spell, number=2)))
    assert (
        verdict.details(iced)[0]
        == "Ice came and went 2 times, for 1.0 days in all. It last ended 2025-05-01 12:00 UTC."
    )


def test_a_gain_that_follows_the_air_is_drawn_as_explained(tmp_path):
    rows = 144 * 60
    air_c = 15 + 8 * np.sin(2 * np.pi * np.arange(rows) / (144 * 9))
    loads = deviations(rows, scatter=0.003)
    loads[0] *= np.exp(0.001 * (air_c - 15) / 2)
    columns = {"time": stamps(rows), "ambient": air_c, **{f"edge {b}": own for b, own in enumerate(loads, 1)}}
    found = api.analyze(read_statistics(write_table(tmp_path / "statistics.csv", columns)))
    (series,) = series_at(found, "root")
    _, whole, _, left = figures.weather_figure(series, found).axes
    assert left.get_xlabel() == "temperature (°C)"
    slopes = [np.polyfit(*axes.get_legend_handles_labels()[0][0].get_data(), 1)[0] for axes in (whole, left)]
    assert slopes == pytest.approx([0.1, 0], abs=0.015)  # per cent a kelvin
    assert "is left" in what_is_explained(series, found)
