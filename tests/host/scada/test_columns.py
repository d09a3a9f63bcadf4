"""Headers as the makers' exports have them. In each, the right columns alone hold the right values."""

import numpy as np
import pytest

from bladepulse import InputError
from bladepulse.scada import ScadaOptions, read_scada
from tests.rig.ten_minutes import stamps, wave, write_table

ROWS = 30
TRUTH = {
    "air_c": wave(ROWS, 9, 4),
    "wind_m_s": wave(ROWS, 7, 3),
    "power_kw": wave(ROWS, 900, 500),
    "rotor_rpm": wave(ROWS, 12, 2),
    "pitch_deg": wave(ROWS, 3, 2),
}
DECOY = wave(ROWS, 21, 2)  # would pass for any of them

# The time; air, wind, power, rotor speed and pitch, or nothing; and the decoys.
EXPORTS = {
    "Greenbyte": (
        "Date and time",
        "Nacelle ambient temperature (°C)|Wind speed (m/s)|Power (kW)|Rotor speed (RPM)"
        "|Blade angle (pitch position) A (°)",
        "Wind speed, Standard deviation (m/s)|Long Term Wind (m/s)|Wind speed Sensor 1 (m/s)"
        "|Density adjusted wind speed (m/s)|Potential power default PC (kW)|Turbine Power setpoint (kW)"
        "|Power, Maximum (kW)|Power factor (cosphi)|Reactive power (kvar)"
        "|Ambient temperature (converter) (°C)"
        "|Nacelle temperature (°C)|Nacelle ambient temperature, Max (°C)|Generator RPM (RPM)"
        "|Gearbox speed (RPM)"
        "|Rotor bearing temp (°C)|Blade angle (pitch position) A, Min (°)|Energy Export (kWh)",
    ),
    "La Haute Borne": (
        "Date_time",
        "Ot_avg|Ws_avg|P_avg|Rs_avg|Ba_avg",
        "Ba_min|P_std|Q_avg|S_avg|Ds_avg|Db1t_avg|Gost_avg|Yt_avg|Ws1_avg|Ws2_avg|Ot_max|Rt_avg|Pas_avg",
    ),
    "EDP": (
        "Timestamp",
        "Amb_Temp_Avg|Amb_WindSpeed_Avg|Grd_Prod_Pwr_Avg|Rtr_RPM_Avg|Blds_PitchAngle_Avg",
        "Gen_RPM_Avg|Gen_Bear_Temp_Avg|Gear_Oil_Temp_Avg|Nac_Temp_Avg|Rtr_RPM_Max|Amb_WindSpeed_Est_Avg"
        "|Amb_WindDir_Abs_Avg|Prod_LatestAvg_ActPwrGen0|Prod_LatestAvg_TotActPwr|Grd_Prod_PsblePwr_Avg"
        "|Grd_Prod_ReactPwr_Avg|Blds_PitchAngle_Std|Spin_Temp_Avg",
    ),
    "Siemens": (
        "TimeStamp",
        "wtc_AmbieTmp_mean|wtc_AcWindSp_mean|wtc_ActPower_mean|wtc_MainSRpm_mean|wtc_PitcPosA_mean",
        "wtc_NacelTmp_mean|wtc_GeOilTmp_mean|wtc_AcWindSp_stddev|wtc_PowerRef_endvalue|wtc_ReactPwr_mean"
        "|wtc_GenRpm_mean|wtc_PitcRefA_mean|wtc_NacelPos_mean",
    ),
    "Vestas": (
        "PCTimeStamp",
        "Ambient Temp. Avg.|Ambient WindSpeed Avg.|Grid Production Power Avg.|Rotor RPM Avg."
        "|Blades PitchAngle Avg.",
        "Nacelle Temp. Avg.|Ambient WindSpeed Estimated Avg.|Grid Production PossiblePower Avg."
        "|Generator RPM Avg.",
    ),
    "Enercon": (
        "DateTime",
        "Ambient temp.|WEC: ava. windspeed|WEC: ava. Power|WEC: ava. Rotation|WEC: ava. blade angle A",
        "WEC: max. windspeed|WEC: ava. reactive Power|WEC: ava. available P from wind|Rotor temp. 1"
        "|Nacelle ambient temp. 1|Blade A temp.",
    ),
    "IEC 61400-25": (
        "time",
        "WMET_EnvTmp|WMET_HorWdSpd|WTUR_W|WROT_RotSpd|WROT_BlPthAngVal",
        "WMET_HorWdDir",
    ),
    "Kaggle's T1": (
        "Date/Time",
        "|Wind Speed (m/s)|LV ActivePower (kW)||",
        "Theoretical_Power_Curve (KWh)|Wind Direction (°)",
    ),
    "German": (
        "Zeitstempel",
        "Außentemperatur [°C]|Windgeschwindigkeit [m/s]|Leistung [kW]|Rotordrehzahl [1/min]|Blattwinkel [°]",
        "Getriebetemperatur [°C]|Blindleistung [kvar]|Generatordrehzahl [1/min]",
    ),
    "the detector's own": ("time", "air_c|wind_m_s|power_kw|rotor_rpm|pitch_deg", "gearbox_temperature_c"),
    "no outside air": (
        "time",
        "|WINDSPEED||GenRpmMean|",
        "Gearbox temperature|Nacelle temperature|Nacelle air temperature|Generator cooling air temp"
        "|T1_avg|T2_avg|Temp_Hub|ReActivePower|Power supply",
    ),
}


def read(tmp_path, columns, /, **options):
    path = write_table(tmp_path / "scada.csv", {"time": stamps(ROWS), **columns})
    return read_scada(path, ScadaOptions(**options))


@pytest.mark.parametrize(("time", "right", "decoys"), EXPORTS.values(), ids=EXPORTS)
def test_each_maker_s_columns_are_found_among_their_look_alikes(tmp_path, time, right, decoys):
    names = dict(zip(TRUTH, right.split("|"), strict=True))
    columns = {time: stamps(ROWS), **dict.fromkeys(decoys.split("|"), DECOY)}
    columns |= {name: TRUTH[field] for field, name in names.items() if name}
    log = read_scada(write_table(tmp_path / "scada.csv", columns))
    for field, name in names.items():
        np.testing.assert_array_equal(getattr(log.rows, field), TRUTH[field] if name else np.nan, field)
        assert name.split(" (")[0].split(" [")[0] in log.notes[0]


@pytest.mark.parametrize(
    ("name", "field", "written"),
    [
        ("Outdoor temp (°F)", "air_c", lambda c: 1.8 * c + 32),
        ("ambient_temp_degF", "air_c", lambda c: 1.8 * c + 32),
        ("Temperature [F]", "air_c", lambda c: 1.8 * c + 32),
        ("Ambient temperature", "air_c", lambda c: 1.8 * c + 32),  # no air is at 55 °C
        ("Ambient temperature", "air_c", lambda c: c + 273.15),
        ("Outside Temp [℃]", "air_c", lambda c: c),
        ("Wind speed (mph)", "wind_m_s", lambda v: v * 3600 / 1609.344),
        ("wind_speed_kmh", "wind_m_s", lambda v: v * 3.6),
        ("Active power (MW)", "power_kw", lambda kw: kw / 1000),
        ("Power_MW_Avg", "power_kw", lambda kw: kw / 1000),
        ("Grid Production Power", "power_kw", lambda kw: kw * 1000),
        ("Rotor speed (rad/s)", "rotor_rpm", lambda rpm: rpm * 2 * np.pi / 60),
        ("Pitch angle (rad)", "pitch_deg", np.radians),
    ],
)
def test_units(tmp_path, name, field, written):
    log = read(tmp_path, {name: written(TRUTH[field])})
    assert getattr(log.rows, field) == pytest.approx(TRUTH[field])


def test_a_bare_temperature_that_is_a_gearbox_s_is_not_taken(tmp_path):
    log = read(tmp_path, {"Temperature": wave(ROWS, 55, 5), "Wind": TRUTH["wind_m_s"]})
    assert np.isnan(log.rows.air_c).all()
    assert "is no outside air temperature" in log.notes[-1]


def test_an_empty_column_gives_way_to_the_next_best(tmp_path):
    log = read(tmp_path, {"Rotor speed": [np.nan] * ROWS, "Generator speed": 100 * TRUTH["rotor_rpm"]})
    assert log.rows.rotor_rpm == pytest.approx(100 * TRUTH["rotor_rpm"])


def test_options_override_the_names(tmp_path):
    columns = {"Ambient temp": DECOY, "X7": 1.8 * TRUTH["air_c"] + 32, "Wind speed": DECOY}
    log = read(tmp_path, columns, columns={"air": "X7 [°F]", "wind": "none"})
    assert log.rows.air_c == pytest.approx(TRUTH["air_c"])
    assert np.isnan(log.rows.wind_m_s).all()


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({}, "no column named as outside air.*'Gear oil temp'"),
        ({"air": "X9"}, "no one column 'X9'"),
        ({"air": "Gear oil temp [furlongs]"}, "Use °C, °F, K"),
        ({"ice": "Gear oil temp"}, "knows no 'ice'"),
        ({"air": "Gear oil temp [C]"}, "is no outside air temperature"),
    ],
)
def test_refusals(tmp_path, columns, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, {"Gear oil temp": wave(ROWS, 55, 5)}, columns=columns)
