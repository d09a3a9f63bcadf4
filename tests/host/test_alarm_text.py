import pytest

from bladepulse._alarm_text import alarm_sentence
from tests.rig.host import finding

FALL = {"frequency_change": -0.0045, "frequency_change_interval": (-0.005, -0.004)}
NO_SIZE = {"change": None, "change_interval": None}


@pytest.mark.parametrize(
    ("changes", "sentence"),
    [
        (
            {"reason": "is lower", "witnesses": ("frequency",), **FALL},
            "Damage: blade 2 at root is lower, frequency -0.45 % (95 % interval -0.50 % to -0.40 %), WHEN.",
        ),
        (
            {"kind": "ice", "blade": None, "reason": "is heavier", "witnesses": ("harvest", "frequency")}
            | {"change_interval": None, "frequency_change": -0.009},
            "Ice: the rotor at root is heavier, harvest +2.0 %, frequency -0.90 %, WHEN.",
        ),
        (
            {"kind": "sensor", "reason": "creeps up; check the gauge", "change_interval": None, **FALL},
            "Sensor fault: the node on blade 2 at root creeps up, +2.0 %, WHEN; check the gauge.",
        ),
        (
            {"kind": "sensor", "blade": None, "reason": "cannot be judged", **NO_SIZE},
            "Sensor fault: the rotor at root cannot be judged, WHEN.",
        ),
    ],
)
def test_one_sentence_gives_the_sizes_of_the_witnesses_and_then_the_advice(changes, sentence):
    assert alarm_sentence(finding(**changes)) == sentence.replace("WHEN", "since 2025-04-21 03:10 UTC")
