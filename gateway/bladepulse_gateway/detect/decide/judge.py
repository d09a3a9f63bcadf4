"""What every method offers: it reads one station's blocks and says what is wrong there."""

from collections.abc import Iterator
from typing import Any, Protocol

from bladepulse_gateway.detect.findings import Alarm, Day
from bladepulse_gateway.detect.follow.estimate import Estimate
from bladepulse_gateway.detect.follow.fault import Fault
from bladepulse_gateway.detect.meter.blocks import Blocks
from bladepulse_gateway.detect.pulses import Array
from bladepulse_gateway.detect.weather.scada_log import ScadaLog


class Judge(Protocol):
    changed: bool  # `faults` has news; the reader clears it
    chart: Day | None  # the reader takes it

    def prepare(self, blocks: Blocks, doubt: Array, now_s: Array, scada: ScadaLog) -> Any:
        """What `read` takes. It rests on no verdict, so it may run far ahead of `read`."""
        ...

    def read(self, prepared: Any) -> Iterator[int]:
        """Stops at each pulse of the batch where `act` is due, so that all stations act in order of time."""
        ...

    def act(self, now_s: float, operation_s: float, silent: list[bool], charts: bool) -> None: ...

    def faults(self) -> list[Fault]: ...

    def leaping(self) -> list[bool]: ...

    def change_since(self, blade: int, onset_s: float) -> Estimate | None: ...

    def reset(self, blades: list[int], operation_s: float) -> None: ...

    def swap(self, blade: int, operation_s: float) -> None: ...

    def adopt(self, alarm: Alarm, now_s: float) -> None: ...

    def progress(self, operation_s: float) -> tuple[float, float]:
        """The share of the learning that is done, and the days of operation left."""
        ...

    def detectable(self) -> tuple[float | None, float | None]:
        """The least change of harvest, and fall of frequency, that would be found within 30 days."""
        ...
