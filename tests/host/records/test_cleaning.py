import numpy as np
import pytest

from bladepulse import InputError
from bladepulse.records import RecordOptions, clean_strain, harvest_strain
from tests.rig.strain import gravity, gravity_uj

DURATION_S = 2000
RATES_HZ = [10, 20, 64]


def rotor(rate_hz=20, duration_s=DURATION_S):
    """With a little noise, and a mean as real gauges have."""
    time_s, strain = gravity(duration_s, rate_hz)
    return time_s, strain + np.random.default_rng(0).normal(4e-4, 1e-6, strain.shape)


def energy_uj(time_s, strain, **options):
    return np.array(harvest_strain(time_s, strain, RecordOptions(**options)).loads.energy_uj)


def repairs(record, kind):
    return [repair for repair in record.loads.repairs if repair.kind == kind]


def every(time_s, period_s, length_s):
    return (time_s + 0.3 * period_s) % period_s < length_s - 1e-6


FAULTS = {
    "bias": lambda t, e: e + 8e-3,
    "drift": lambda t, e: e + 2.5e-4 * t / DURATION_S,
    "chatter": lambda t, e: e + 8e-5 * np.sin(2 * np.pi * 4.1 * t),
    "spike": lambda t, e: e + 1.5e-3 * np.sign(np.sin(t)) * (np.arange(len(t)) % 173 < 2),
    "dropout": lambda t, e: np.where(every(t, 23, 0.3), np.nan, e),
}


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("kind", FAULTS)
def test_a_fault_is_repaired_and_reported_and_damage_beside_it_stays(kind, rate_hz):
    time_s, strain = rotor(rate_hz)
    healthy_uj = energy_uj(time_s, strain)
    strain[1] *= np.sqrt(1.02)
    strain[1] = FAULTS[kind](time_s, strain[1])
    record = harvest_strain(time_s, strain)
    assert record.loads.energy_uj / healthy_uj == pytest.approx([1, 1.02, 1], abs=0.004)
    assert "blade 2" in [repair.channel for repair in repairs(record, kind)]


@pytest.mark.parametrize("rate_hz", [1, 20])
@pytest.mark.parametrize("mark", [np.nan, np.inf, -9999e-6, 7999e-6, 0.0, "stuck"])
def test_an_outage_of_one_gauge_is_left_out_for_all_three(mark, rate_hz):
    time_s, strain = rotor(rate_hz)
    whole_uj = energy_uj(time_s, strain)
    out = (time_s >= 1201) & (time_s < 1701)
    strain[0, out] = strain[0, out][0] if mark == "stuck" else mark
    record = harvest_strain(time_s, strain)
    assert record.loads.energy_uj / whole_uj == pytest.approx([0.75] * 3, abs=0.005)
    (outage,) = repairs(record, "outage")
    assert (outage.channel, outage.count, outage.first_s) == ("blade 1", 1, 1201)
    assert outage.size == pytest.approx(500)
    assert record.loads.duration_s == pytest.approx(1500)


@pytest.mark.parametrize("mark", [0.0, -9999e-6])
def test_a_loggers_filler_on_all_channels_is_an_outage(mark):
    time_s, strain = rotor(duration_s=8000)
    strain[:, (time_s >= 1000) & (time_s < 7000)] = mark
    record = harvest_strain(time_s, strain)
    assert record.loads.duration_s == pytest.approx(2000)
    assert record.loads.energy_uj == pytest.approx([gravity_uj(2000)] * 3, rel=0.01)


def test_a_gauge_that_stays_dead_stops_holding_up_the_others():
    time_s, strain = rotor(1, 3 * 86400)
    whole_uj = energy_uj(time_s, strain)
    strain[2, time_s >= 86400] = np.nan
    record = harvest_strain(time_s, strain)
    assert record.loads.energy_uj / whole_uj == pytest.approx([2 / 3, 2 / 3, 1 / 3], abs=0.001)
    assert [(r.channel, r.count, r.first_s) for r in repairs(record, "dead")] == [("blade 3", 1, 2 * 86400)]


def test_a_gauge_that_never_works_is_named():
    time_s, strain = rotor()
    strain[2] = 0
    with pytest.raises(InputError, match="'blade 3' gave no usable signal"):
        harvest_strain(time_s, strain)


def test_nothing_is_harvested_across_a_gap():
    time_s, strain = rotor()
    later = time_s >= 1001
    time_s[later] += 86400
    strain[0, later] += 3e-3  # zeroed anew in the meantime
    record = harvest_strain(time_s, strain, RecordOptions(quantum_uj=1))
    assert record.loads.energy_uj == pytest.approx([gravity_uj(DURATION_S)] * 3, rel=0.005)
    assert not np.any((record.log.pulses.time_s > 1001) & (record.log.pulses.time_s < 87401))
    assert [gap.size for gap in repairs(record, "gap")] == pytest.approx([86400])
    assert clean_strain(time_s, strain).starts.tolist() == [0, 1001 * 20]


def test_frequent_short_gaps_favour_no_blade():
    time_s, strain = rotor()
    kept = (time_s < 60) | (time_s % 7.3 < 6)
    found_uj = energy_uj(time_s[kept], strain[:, kept])
    assert found_uj == pytest.approx([gravity_uj(DURATION_S) * kept.mean()] * 3, rel=0.04)
    assert np.ptp(found_uj) < 0.01 * found_uj.mean()


def test_a_fragment_between_gaps_is_reported():
    time_s, strain = rotor()
    kept = (time_s < 100) | ((time_s >= 200) & (time_s < 201)) | (time_s >= 300)
    (fragment,) = repairs(harvest_strain(time_s[kept], strain[:, kept]), "fragment")
    assert (fragment.first_s, fragment.size) == (200, 1)


@pytest.mark.parametrize("change", [0.0035, 0.2, 3])
@pytest.mark.parametrize("equalise_h", [None, 0.2])
def test_damage_passes_through_at_its_full_size(change, equalise_h):
    time_s, strain = gravity(3 * DURATION_S)
    strain *= [[1.1], [0.9], [1]]
    healthy_uj = energy_uj(time_s, strain, equalise_h=equalise_h)
    strain[1, time_s >= DURATION_S] *= np.sqrt(1 + change)
    found = energy_uj(time_s, strain, equalise_h=equalise_h) / healthy_uj - 1
    assert found == pytest.approx([0, 2 / 3 * change, 0], rel=0.005, abs=1e-9)


def test_unequal_scale_is_reported_and_removed_only_on_request():
    time_s, strain = rotor()
    strain *= [[1.1], [0.9], [1]]
    record = harvest_strain(time_s, strain)
    assert np.divide(record.loads.energy_uj, gravity_uj(DURATION_S)) == pytest.approx([1.21, 0.81, 1], 0.005)
    assert "1.100 : 0.900 : 1.000" in record.notes[-1]
    record = harvest_strain(time_s, strain, RecordOptions(equalise_h=0.1))
    assert record.loads.energy_uj == pytest.approx([gravity_uj(DURATION_S)] * 3, rel=0.005)
    assert [repair.size for repair in repairs(record, "scale")] == pytest.approx([1 / 1.1, 1 / 0.9, 1], 0.002)
    with pytest.raises(InputError, match="would cancel any damage"):
        harvest_strain(time_s, strain, RecordOptions(equalise_h=1))


HONEST_SIGNALS = {
    "start and stop": lambda t, e: e * np.clip(np.sin(t / 200), 0, 1),
    "ringing after a gust": lambda t, e: e + 4e-4 * np.exp(-(t % 300) / 10) * np.sin(2 * np.pi * 1.1 * t),
    "coarse converter": lambda t, e: np.round(e / 2e-5) * 2e-5,
    "each value logged ten times": lambda t, e: np.repeat(e[:, ::10], 10, axis=1),
    "white noise": lambda t, e: e + np.random.default_rng(3).normal(0, 2e-5, e.shape),
}


@pytest.mark.parametrize("signal", HONEST_SIGNALS)
def test_a_sound_gauge_is_not_repaired(signal):
    time_s, strain = gravity(DURATION_S)
    record = harvest_strain(time_s, HONEST_SIGNALS[signal](time_s, strain))
    assert {repair.kind for repair in record.loads.repairs} <= {"bias", "drift", "chatter"}


@pytest.mark.parametrize("rate_hz", [0.5, 20])
def test_the_mean_filter_is_the_nodes_recursion(rate_hz):
    time_s = np.arange(40_000) / rate_hz
    raw = 1e-3 + 3e-4 * np.sin(time_s / 100 + np.arange(3)[:, None])
    mean, expected = 0.0, []
    for value in raw[1].tolist():
        move = (value - mean) / (51.2 * rate_hz)
        expected.append(value - mean - move / 2)
        mean += move
    found = clean_strain(time_s, raw, RecordOptions(low_pass_hz=0)).strain[1]
    assert np.abs(found - expected)[30_000:].max() < 1e-14


@pytest.mark.parametrize("rate_hz", [10, 50, 400])
def test_the_low_pass_keeps_an_edgewise_mode_and_stops_chatter(rate_hz):
    time_s = np.arange(60 * rate_hz) / rate_hz
    waves = 3e-4 * np.sin(2 * np.pi * np.array([[0.2], [1.1], [2.9]]) * time_s)
    gains = clean_strain(time_s, waves).strain[:, 5 * rate_hz : 55 * rate_hz].std(axis=1) / waves.std(axis=1)
    assert gains[:2] == pytest.approx([1, 1], abs=0.002)
    assert gains[2] < 0.001


def test_stamps_in_whole_seconds_do_for_faster_samples():
    time_s, strain = rotor()
    record = harvest_strain(np.floor(time_s + 0.3), strain)
    assert record.loads.sample_rate_hz == 20
    assert record.loads.energy_uj == pytest.approx(energy_uj(time_s, strain))


def test_a_fast_rig_is_told_of_the_low_pass():
    time_s, strain = gravity(2000, 10)
    assert "raise --low-pass" in harvest_strain(time_s / 50, strain).notes[0]
    assert energy_uj(time_s / 50, strain, low_pass_hz=0) == pytest.approx([gravity_uj(2000, 10)] * 3, 0.005)


@pytest.mark.parametrize(
    ("time_s", "strain", "message"),
    [
        (np.arange(9), np.ones((9, 3)), r"\(3, n\)"),
        (-np.arange(9), np.ones((3, 9)), "Sort the samples"),
        (np.zeros(9), np.ones((3, 9)), "does not advance"),
        (600 * np.arange(9), np.ones((3, 9)), "give --statistics"),
        (*gravity(1), "no 3 s without a gap"),
    ],
)
def test_series_that_cannot_be_used(time_s, strain, message):
    with pytest.raises(InputError, match=message):
        clean_strain(time_s, strain)
