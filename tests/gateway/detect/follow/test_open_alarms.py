"""What happens to an open alarm when another blade changes, or its node is swapped."""

from functools import partial

import pytest

from bladepulse._sim.rotor import DAY_S, START_S, Damage
from bladepulse_gateway.detect import Alarm, Detector
from tests.rig import ill_used, rotors
from tests.rig.rotors import ROUGH, STABLE, day, rotor, verdicts

pytestmark = pytest.mark.filterwarnings("error")
watch = partial(rotors.watch, node_drift=0)


def revisions_of_first(findings):
    return [found for found in findings if isinstance(found, Alarm) and found.number == 1]


def with_resets(log, reset_day, blades):
    detector, cut = (
        Detector(log.stations, STABLE),
        log.pulses.time_s.searchsorted(START_S + reset_day * DAY_S),
    )
    findings = detector.feed(log.pulses[:cut])
    for blade in blades:
        findings += detector.reset(blade)
    detector = Detector.load(detector.save(), log.stations, STABLE)
    return detector, findings + detector.feed(log.pulses[cut:])


@pytest.mark.parametrize(("peer", "new_gain"), [(1, 0.1), (3, -0.1)])
def test_a_peers_new_node_does_not_change_the_size_and_growth_is_still_followed(peer, new_gain):
    log = rotor(220, Damage(2, 0.02, 60), Damage(peer, new_gain, 100), Damage(2, 0.02, 170))
    detector, findings = with_resets(log, 100, [peer])
    assert verdicts(detector) == [("damage", 2)]
    between = [alarm.change for alarm in revisions_of_first(findings) if 100 < day(alarm.updated_s) < 170]
    assert len(between) > 10
    assert between == pytest.approx([0.02] * len(between), abs=0.006)
    assert detector.alarms[0].change == pytest.approx(1.02**2 - 1, abs=0.006)


def test_with_both_peers_swapped_the_size_stands_and_growth_is_still_followed():
    faults = Damage(2, 0.02, 60), Damage(1, -0.1, 100), Damage(3, -0.1, 100), Damage(2, 0.03, 160)
    detector, findings = with_resets(rotor(190, *faults), 100, [1, 3])
    assert verdicts(detector) == [("damage", 2)]
    before = [alarm.change for alarm in revisions_of_first(findings) if day(alarm.updated_s) < 160]
    assert before[-1] == pytest.approx(0.02, abs=0.004)
    low, high = detector.alarms[0].change_interval
    assert 0.035 < low < 1.02 * 1.03 - 1 < high < 0.065


@pytest.mark.parametrize(
    "second",
    [
        Damage(1, -0.3, 100.2),
        Damage(1, -0.3, 100.7),
        Damage(3, -0.2, 100, growth_days=60),
        Damage(3, 0.1, 100),
    ],
)
def test_a_peer_that_changes_too_gets_an_alarm_of_its_own_and_leaves_the_size(second):
    detector = Detector(["root"], STABLE)
    revisions = revisions_of_first(detector.feed(rotor(170, Damage(2, 0.02, 60), second).pulses))
    assert verdicts(detector) == [("damage", 2), ("damage" if second.change > 0 else "sensor", second.blade)]
    assert detector.alarms[1].change == pytest.approx(second.change, abs=0.015)
    sizes = [alarm.change for alarm in revisions if day(alarm.updated_s) > 90]
    assert sizes == pytest.approx([0.02] * len(sizes), abs=0.012)
    low, high = revisions[-1].change_interval
    assert low < 0.02 < high


@pytest.mark.parametrize("seed", [6, 15])
def test_a_jump_that_one_peer_alone_shows_is_not_believed_even_in_winter_noise(seed):
    log = rotor(360, Damage(2, 0.02, 300), Damage(1, -0.1, 345), conditions=ROUGH, seed=seed)
    revisions = revisions_of_first(Detector(["root"], STABLE).feed(log.pulses))
    assert max(alarm.change for alarm in revisions if day(alarm.updated_s) > 340) < 0.04


def test_growth_is_followed_after_a_fading_peer_has_died():
    faults = Damage(2, 0.02, 60), Damage(1, -0.02, 100), Damage(1, -1.0, 130), Damage(2, 0.06, 150)
    assert watch(rotor(190, *faults)).alarms[0].change == pytest.approx(1.02 * 1.06 - 1, abs=0.008)


@pytest.mark.parametrize(("sign", "later"), [(-1, 3), (1, 2)])
def test_two_blades_that_change_alike_in_turn_do_not_put_the_blame_on_the_third(sign, later):
    detector = watch(rotor(500, Damage(1, sign * 0.02, 100), Damage(later, sign * 0.02, 130)))
    assert verdicts(detector) == [("damage" if sign > 0 else "sensor", blade) for blade in (1, later)]
    assert [alarm.cleared_s for alarm in detector.alarms] == [None, None]
    assert detector.alarms[0].change == pytest.approx(sign * 0.02, abs=0.005)


def test_a_small_true_change_is_not_excused_by_a_large_one_elsewhere():
    detector = watch(rotor(400, Damage(1, 0.006, 200), Damage(2, 0.2, 350)))
    assert verdicts(detector) == [("damage", 1), ("damage", 2)]


@pytest.mark.parametrize(("seed", "kind"), [(230, "sensor"), (71, "damage")])
def test_an_alarm_on_the_wrong_blade_does_not_hide_damage(seed, kind):
    """On these rotors the noise happens to point at another blade first."""
    detector = watch(rotor(560, Damage(2, 0.02, 200, growth_days=730), seed=seed))
    wrong, right = detector.alarms
    assert (wrong.kind, right.kind, right.blade) == (kind, "damage", 2)
    assert wrong.blade != 2
    assert right.change == pytest.approx(0.01, abs=0.003)
    if kind == "sensor":
        assert wrong.cleared_s <= right.raised_s
    else:
        assert (wrong.cleared_s, wrong.reason) == (None, "has proved to agree with a peer")
        assert abs(wrong.change) < 0.003
        (cleared,) = detector.reset(wrong.blade)
        assert cleared.number == wrong.number


# 43 and 182: one blade recovers beside another's fault. 340: an iced blade goes unheard.
# 518: a blade rings lower while its harvest is in dispute.
@pytest.mark.parametrize("seed", [1, 2, 43, 182, 340, 518])
def test_faults_that_overlap_among_resets_swaps_and_restarts_give_alarms_that_make_sense(seed):
    assert ill_used.play(seed)


@pytest.mark.parametrize("seed", [305, 402, 475])
def test_of_two_stories_that_fit_alike_the_batching_does_not_choose(seed, monkeypatch):
    whole = ill_used.play(seed)
    monkeypatch.setattr("bladepulse_gateway.detect.detector._CHUNK", 1013)
    assert ill_used.play(seed) == whole
