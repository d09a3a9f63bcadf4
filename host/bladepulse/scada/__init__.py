"""A turbine's own ten-minute records in; its conditions, and its blades' variances, out.

docs/analyze.md describes these names.
"""

from bladepulse.scada._export.options import ScadaOptions
from bladepulse.scada._loads.comparison import BladeRatio
from bladepulse.scada._loads.statistics import Gauge, Statistics, read_statistics
from bladepulse.scada._log import ScadaLog, read_scada
from bladepulse_gateway.detect import ScadaRows

__all__ = [
    "BladeRatio",
    "Gauge",
    "ScadaLog",
    "ScadaOptions",
    "ScadaRows",
    "Statistics",
    "read_scada",
    "read_statistics",
]
