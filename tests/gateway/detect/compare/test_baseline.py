"""The filter against one batch regression of the same rows, which needs no recursion."""

from dataclasses import replace

import numpy as np
import pytest

from bladepulse_gateway.detect.compare import rows as columns
from bladepulse_gateway.detect.compare.baseline import Baseline
from bladepulse_gateway.detect.compare.priors import RAMP, STEP, priors_of
from bladepulse_gateway.detect.weather import terms


def test_each_hypothesis_is_a_regression_together_with_the_baseline():
    rng, size = np.random.default_rng(0), 300
    start_s = 1.7e9 + 30_000.0 * np.arange(size)
    rows = np.zeros((size, columns.COLUMNS))
    rows[:, columns.START_S], rows[:, columns.END_S] = start_s, start_s + 30_000
    rows[:, columns.TERMS] = terms.of_time_and_warmth(
        start_s + 15_000, start_s[0] + 15_000, rng.normal(8, 6, size)
    )
    rows[:, columns.VARIANCE] = rng.uniform(0.01, 0.03, size) ** 2
    values = rng.normal([0.05, 0, -0.02], rows[:, columns.VARIANCE, None] ** 0.5)
    rows[:, columns.DIFFERENCE], rows[:, columns.KNOWN] = values @ columns.SIGNS.T, 1
    priors, baseline = replace(priors_of("harvest", 1.0), level_walk=0, slope_walk=0), Baseline()
    for part in np.array_split(rows, 7):
        baseline.add(part, priors)

    # Two orthonormal contrasts of the blades are independent, each with one node's variance.
    contrasts = np.array([[1, -1, 0] / np.sqrt(2), [1, 1, -2] / np.sqrt(6)])
    design = rows[:, columns.TERMS]
    inverse = np.linalg.inv(design * priors.term_sd**2 @ design.T + np.diag(rows[:, columns.VARIANCE]))
    assert len(baseline.onsets.row) > 15
    for onset, first in enumerate(baseline.onsets.row):
        after = np.arange(size) >= first
        years = (start_s + 15_000 - start_s[first]) / terms.YEAR_S
        for shape, course in ((STEP, after * 1.0), (RAMP, after * years)):
            score = course @ inverse @ values @ contrasts.T @ contrasts
            information = 2 / 3 * course @ inverse @ course
            assert baseline.onsets.score[onset, shape] == pytest.approx(score, rel=1e-4, abs=1e-3)
            assert baseline.onsets.information[onset, shape] == pytest.approx(
                [information] * 3, rel=1e-4, abs=1e-2
            )
