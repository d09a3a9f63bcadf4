"""What a board is told: the contents of bladepulse.json, less its pins."""

import math
from dataclasses import dataclass
from typing import Any

from bladepulse_firmware.harvester import MAX_QUANTUM, MIN_QUANTUM, quantum_in_units
from bladepulse_firmware.packet import node_key, turbine_id
from bladepulse_gateway.config import Config, Node
from bladepulse_gateway.errors import InputError

_EDGE_RANGE_HZ = (0.5, 4.0)
_WIRED_BUFFER = 256
_ADC_HALF_RANGE = 32768


@dataclass(frozen=True)
class NodeOptions:
    mode: str
    link: str
    full_scale_microstrain: float
    patch_j: float  # η·V·E
    edge_hz: float | None = None  # a hint


def node_settings(config: Config, node: Node, options: NodeOptions) -> dict[str, Any]:
    secret = config.read_secret()
    return {
        "node": node.id,
        "turbine": turbine_id(secret),
        "key": node_key(secret, node.id).hex(),
        "mode": options.mode,
        "link": options.link,
        "buffer": _WIRED_BUFFER,
        "quantum": _model_quantum(config.detector.quantum_uj, options) if options.mode == "model" else 1,
        "edge_hz": _edge_hint_hz(options),
    }


def _edge_hint_hz(options: NodeOptions) -> float:
    """0 for none."""
    if options.edge_hz is None:
        return 0
    if options.mode != "model":
        raise InputError("a harvest node sleeps, and measures no frequency. Leave out --edge-hz.")
    lowest, highest = _EDGE_RANGE_HZ
    if not lowest <= options.edge_hz <= highest:
        raise InputError(
            f"--edge-hz is {options.edge_hz:g}, and a node hears {lowest:g} to {highest:g} Hz. "
            "Give the blade's first edgewise frequency, or leave it out."
        )
    return options.edge_hz


def _model_quantum(quantum_uj: float, options: NodeOptions) -> int:
    for flag, value in (("--full-scale", options.full_scale_microstrain), ("--patch", options.patch_j)):
        if not (math.isfinite(value) and 1e-6 <= value <= 1e6):
            raise InputError(f"{flag} is {value:g}. Give a number from 0.000001 to 1000000.")
    per_count = options.full_scale_microstrain / _ADC_HALF_RANGE
    quantum = quantum_in_units(quantum_uj, per_count, options.patch_j * 1e6)
    if not MIN_QUANTUM <= quantum <= MAX_QUANTUM:
        problem, change = ("small", "Raise") if quantum < MIN_QUANTUM else ("large", "Lower")
        raise InputError(
            f"a quantum of {quantum_uj:g} µJ is too {problem} to count with this --full-scale and --patch. "
            f"{change} detector.quantum_uj in the configuration."
        )
    return quantum
