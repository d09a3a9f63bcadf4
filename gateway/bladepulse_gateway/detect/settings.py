"""What a user tells the detector."""

from dataclasses import dataclass
from typing import Literal, get_args

from bladepulse_gateway.errors import InputError

Method = Literal["sequential", "residual", "ratio"]


@dataclass(frozen=True)
class DetectorSettings:
    method: Method = "sequential"
    false_alarm_years: float = 20.0  # mean time between false `damage` alarms, for the whole turbine
    least_change: float = 0.0  # smaller changes raise nothing: for patches that age unequally
    quantum_uj: float = 100.0
    # How far the nodes' gains part with temperature and age, as a multiple of the usual. 0: not at all.
    node_drift: float = 1.0

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise InputError(f"there is no method {self.method!r}. Use sequential, residual or ratio.")
        if not 0.1 <= self.false_alarm_years <= 1e6:
            raise InputError(
                f"a false alarm in {self.false_alarm_years:g} years is no budget. Give 0.1 to 1e6."
            )
        if not 0 <= self.least_change < 1:
            raise InputError(f"the least change is {self.least_change:g}. Give 0 to under 1: 0.01 is 1 %.")
        if not 0 <= self.node_drift <= 10:
            raise InputError(f"the nodes' drift is {self.node_drift:g} times the usual. Give 0 to 10.")
        if not 0 < self.quantum_uj < float("inf"):
            raise InputError(f"the quantum is {self.quantum_uj:g} µJ. Give a number above 0.")
