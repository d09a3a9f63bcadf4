"""Writes statistics.csv: a made-up turbine's ten-minute statistics from March to November.

The gauges differ in gain, and in how they follow wind and temperature. Blade 3's fails for two hours in
April. From 1 October blade 2 is damaged, and has 3 % more variance.
"""

from pathlib import Path

import numpy as np
from scipy.signal import lfilter

rng = np.random.default_rng(1)
time = np.arange("2025-03-01", "2025-11-01", 10, "datetime64[m]")
day = (time - np.datetime64("2025-01-01")) / np.timedelta64(1, "D")


def weather(lasting_days):
    """Noise of unit size that keeps its value for about so long."""
    memory = np.exp(-1 / (144 * lasting_days))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=len(time)))


wind_m_s = 6 * np.hypot(weather(1), weather(1))
air_c = 10 - 9 * np.cos(2 * np.pi * (day - 20) / 365) - 3 * np.cos(2 * np.pi * day) + 2 * weather(3)
power_kw = np.clip(1.6 * (wind_m_s**3 - 27), 0, 2000)

# Edgewise loads are mostly the blade's own weight, so they hardly grow with the wind.
shared_knm = np.where(wind_m_s > 3, 400 + 80 * np.tanh(wind_m_s / 8), 15)
log_variance = (
    np.array([[0.03], [-0.02], [0.0]])
    + np.outer([0.0005, -0.0003, 0.0], air_c - 10)
    + np.outer([0.01, -0.004, -0.006], np.tanh((wind_m_s - 8) / 5) ** 2)
    + np.outer([0, 0.03, 0], time >= np.datetime64("2025-10-01"))
    + 0.008 * rng.standard_t(4, (3, len(time)))
)
edge_knm = shared_knm * np.exp(log_variance / 2)
edge_knm[2, 6000:6012] = rng.uniform(20_000, 40_000, 12)

header = "time,wind speed (m/s),ambient temperature (degC),power (kW)"
lines = [header + "".join(f",blade {blade} edge std (kNm)" for blade in (1, 2, 3))]
for stamp, *values in zip(time, wind_m_s, air_c, power_kw, *edge_knm, strict=True):
    lines.append(f"{stamp}:00Z," + ",".join(f"{value:.2f}" for value in values))
Path("statistics.csv").write_text("\n".join(lines) + "\n")
