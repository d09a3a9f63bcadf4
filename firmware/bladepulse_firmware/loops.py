"""A node's main loop, in each mode. It runs for ever, on the devices that it is given."""

import os
import time

from bladepulse_firmware.harvester import SAMPLE_PERIOD_MS, Harvester
from bladepulse_firmware.report import SIGN_OF_LIFE_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from machine import Pin

    from bladepulse_firmware.edge_meter import EdgeMeter
    from bladepulse_firmware.gauge import Gauge
    from bladepulse_firmware.node import Node

_FIRST_SIGN_SAMPLES = 20
_SIGN_SAMPLES = SIGN_OF_LIFE_MS // SAMPLE_PERIOD_MS
_DRAIN_STEP_MS = 2


def sample_strain(
    node: "Node", gauge: "Gauge", meter: "EdgeMeter", each_turn: "Callable[[], object]"
) -> None:
    """Model mode. It allocates only to send."""
    due = time.ticks_ms()
    harvester = Harvester(gauge.sample(due))
    quiet_samples = _jittered(_FIRST_SIGN_SAMPLES, _FIRST_SIGN_SAMPLES)
    while True:
        each_turn()
        due = time.ticks_add(due, SAMPLE_PERIOD_MS)  # from the last deadline, so that the rate cannot drift
        sample = gauge.sample(due)
        meter.step(sample)
        quiet_samples -= 1
        pulsed = node.add_energy(harvester.step(sample))
        if pulsed or not quiet_samples:
            if not pulsed:
                node.send_sign_of_life()
            quiet_samples = _jittered(_SIGN_SAMPLES, _SIGN_SAMPLES // 10)


def _jittered(samples: int, more: int) -> int:
    """Nodes that are switched on together must not send together for ever."""
    return samples + more * os.urandom(1)[0] // 256


def count_quanta(
    node: "Node", full: "Pin", drain: "Pin", sleep: "Callable[[], object]", each_turn: "Callable[[], object]"
) -> None:
    """Harvest mode. `full` rises at the capacitor's upper threshold, and falls at its lower one.

    Draining to the lower threshold makes every quantum the same, whatever sending took. The charge found at
    boot is drained uncounted, since nothing says where it began.
    """
    while True:
        drain(1)
        while full():
            each_turn()
            time.sleep_ms(_DRAIN_STEP_MS)
        drain(0)
        while not full():
            each_turn()
            sleep()
        node.add_energy(1)
