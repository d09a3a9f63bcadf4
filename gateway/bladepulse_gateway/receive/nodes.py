"""How each node is, from its latest packets."""

from bladepulse_firmware.packet import Pulse, Report
from bladepulse_gateway.config import Config
from bladepulse_gateway.detect import Alarm, Summary
from bladepulse_gateway.mqtt.messages import Life
from bladepulse_gateway.receive.sequencer import Arrival
from bladepulse_gateway.store.database import Store


class Nodes:
    ailing = ()

    def __init__(self, store: Store, config: Config) -> None: ...
    def hear(self, packet: Pulse | Report, arrival: Arrival, time_ms: int) -> float | None:
        return None

    def listen(self, present_s: float | None) -> None: ...
    def forget(self, blade: int | None, station: str | None) -> None: ...
    def ailments(self) -> list[Alarm]:
        return []

    def lives(self) -> tuple[Life, ...]:
        return ()

    def with_readings(self, summary: Summary) -> Summary:
        return summary

    def save(self) -> None: ...
