import numpy as np
import pytest

from bladepulse._service.model.levels import MONTH_S, Levels
from tests.rig.host import RAISED_S, finding


def months_to_critical(change, margin, trend, trend_sd):
    interval = (change - margin, change + margin)
    alarm = finding(
        change=change, change_interval=interval, trend_per_month=trend, trend_sd_per_month=trend_sd
    )
    forecast = Levels().forecast(alarm, "warning")
    times_s = (forecast.earliest_s, forecast.expected_s, forecast.latest_s)
    return [np.inf if time_s is None else (time_s - RAISED_S) / MONTH_S for time_s in times_s]


def test_with_one_source_of_doubt_the_interval_has_a_closed_form():
    assert months_to_critical(0.02, 0.005, 0.01, 0) == pytest.approx([2.5, 3, 3.5])
    assert months_to_critical(0.02, 0, 0.01, 0.005 / 1.96) == pytest.approx([2, 3, 6])


def test_a_trend_that_may_be_zero_has_no_latest_date_and_a_falling_one_has_none_at_all():
    assert months_to_critical(0.02, 0, 0.001, 0.002 / 1.96) == pytest.approx([10, 30, np.inf])
    assert months_to_critical(0.02, 0.001, -0.01, 0.001) == [np.inf] * 3
    assert months_to_critical(0.02, 0, 0, 0) == [np.inf] * 3


def test_the_interval_covers_the_true_date_95_times_in_100():
    noise = np.random.default_rng(1).standard_normal((4000, 2))
    bounds = np.array(
        [months_to_critical(0.02 + 0.003 * a, 1.96 * 0.003, 0.005 + 0.002 * b, 0.002) for a, b in noise]
    )
    assert np.mean((bounds[:, 0] <= 6) & (bounds[:, 2] >= 6)) == pytest.approx(0.95, abs=0.012)


def test_there_is_no_forecast_without_a_trend_or_a_higher_level():
    assert Levels().forecast(finding(), "warning") is None
    assert Levels().forecast(finding(trend_per_month=0.01, trend_sd_per_month=0.001), "critical") is None


@pytest.mark.parametrize(
    ("witnesses", "change", "frequency_change", "level"),
    [
        ("frequency", 0.001, -0.0045, "warning"),  # OpenFAST's crack, 13 m from the gauge
        ("frequency", 0.001, -0.0015, "advisory"),
        ("frequency", 0.012, -0.0015, "advisory"),
        ("harvest", 0.005, -0.004, "advisory"),
        ("harvest frequency", 0.06, -0.004, "critical"),
        ("harvest frequency", 0.012, -0.02, "critical"),
    ],
)
def test_the_level_is_that_of_the_graver_witness(witnesses, change, frequency_change, level):
    sizes = {"change": change, "change_interval": None, "frequency_change": frequency_change}
    assert Levels().of(finding(witnesses=tuple(witnesses.split()), **sizes)) == level


def test_a_level_from_frequency_falls_only_with_its_whole_interval():
    def level(interval):
        sizes = {"frequency_change": -0.0025, "frequency_change_interval": interval}
        return Levels().of(finding(witnesses=("frequency",), **sizes), "warning")

    assert (level((-0.0032, -0.0018)), level((-0.0028, -0.0022))) == ("warning", "advisory")
