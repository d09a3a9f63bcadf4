"""Puts a node together that samples a strain gauge, and runs it."""

from bladepulse_firmware.edge_meter import STEPS_PER_HZ, EdgeMeter
from bladepulse_firmware.gauge import Gauge
from bladepulse_firmware.loops import sample_strain
from bladepulse_firmware.node_board import NodeBoard
from bladepulse_firmware.report import Readings
from bladepulse_firmware.vitals import ESP32_LINEAR_UV, IS_ESP32, Vitals, open_adc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def run(settings: dict, feed_watchdog: "Callable[[], object]") -> None:
    meter = EdgeMeter(
        round(settings["edge_hz"] * STEPS_PER_HZ)
    )  # first, while the heap has room in one piece
    adc = open_adc(settings["pins"]["strain"])
    gauge = Gauge(adc.read_uv, *ESP32_LINEAR_UV) if IS_ESP32 else Gauge(adc.read_u16)  # type: ignore[attr-defined]
    vitals = Vitals(settings["pins"])

    def read(is_pulse: bool) -> Readings:
        steps, quality = meter.take() if is_pulse else (0, 0)
        temperature_c, supply_v = vitals.read()
        edge_hz = steps / STEPS_PER_HZ if steps else None
        return Readings(temperature_c, supply_v, edge_hz, quality, gauge.take_signal())

    board = NodeBoard(settings, feed_watchdog, read)
    sample_strain(board.node, gauge, meter, board.each_turn)
