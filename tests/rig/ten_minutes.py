"""Made-up ten-minute records, written as tables."""

import csv
from datetime import UTC, datetime

import numpy as np

START_S = datetime(2025, 5, 13, tzinfo=UTC).timestamp()


def stamps(rows, spelling="%Y-%m-%dT%H:%M:%SZ", start_s=START_S, zone=UTC, step_s=600):
    return [datetime.fromtimestamp(start_s + step_s * row, zone).strftime(spelling) for row in range(rows)]


def write_table(path, columns, above="", separator=","):
    """`columns` maps headings to sequences. NaN is an empty cell."""
    with path.open("w", newline="", encoding="utf-8") as file:
        file.write(above)
        writer = csv.writer(file, delimiter=separator)
        writer.writerow(columns)
        writer.writerows(
            ["" if cell != cell else cell for cell in row] for row in zip(*columns.values(), strict=True)
        )
    return path


def wave(rows, mean, swing):
    """Never the same in two rows running, as a working sensor is not."""
    return np.round(mean + swing * np.sin(0.05 * np.arange(rows)) + 0.01 * swing * (np.arange(rows) % 3), 3)


def deviations(rows, gains=(1.0, 1.0, 1.0), scatter=0.01, seed=0):
    """Blades × rows of edgewise standard deviations, whose variances have those gains and that scatter."""
    noise = np.random.default_rng(seed).normal(0, scatter, (len(gains), rows))
    return np.round(wave(rows, 450, 30) * np.sqrt(np.array(gains)[:, None] * np.exp(noise)), 3)
