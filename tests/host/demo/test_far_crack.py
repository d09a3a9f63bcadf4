import numpy as np
import pytest

from bladepulse import analyze
from bladepulse._demo.far_crack import far_crack_story
from bladepulse._demo.story import SAMPLE_S, STRAIN_SAMPLES
from bladepulse._sim.chance import STEP_S
from bladepulse.records import PulseLog, Pulses, harvest_strain
from tests.rig.strain import NEW_YEAR_S


@pytest.fixture(scope="module")
def story():
    return far_crack_story()


def test_the_strain_rings_at_the_frequencies_that_follow_it(story):
    measured_hz = harvest_strain(SAMPLE_S * np.arange(STRAIN_SAMPLES), story.strain).loads.edge_hz
    assert measured_hz == pytest.approx([readings[:5, 1].mean() for readings in story.readings], rel=0.006)


def test_harvest_alone_would_miss_the_crack(story):
    columns = []
    for blade, (step_uj, readings) in enumerate(zip(story.step_uj, story.readings, strict=True), 1):
        quanta = np.cumsum(step_uj) / story.quantum_uj
        count = np.arange(1, int(quanta[-1]))
        time_s = NEW_YEAR_S + STEP_S * np.interp(count, quanta, np.arange(len(quanta)))
        columns.append([time_s, np.full(len(count), blade), count, readings[count, 0]])
    time_s, blade, count, temperature_c = np.hstack(columns)
    pulses = Pulses.of(time_s, blade, boot=1, count=count, temperature_c=temperature_c)
    verdict = analyze(PulseLog(pulses[np.argsort(time_s)], ("root",)))
    assert (verdict.status, verdict.alarms) == ("healthy", ())
