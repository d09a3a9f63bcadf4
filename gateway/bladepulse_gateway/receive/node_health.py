"""What a turbine's nodes say of themselves, and what their silence says. It reads no clock."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from bladepulse_gateway.receive.node_supply import Supply

Cause = Literal["unheard", "supply", "clipped", "flat"]

UNHEARD_S = 45 * 60.0  # about fourteen signs of life

# A clipped packet adds 1 to a score. A parked rotor clips nothing, so only pulses soon take it away.
_CLIPPED_SCORE = 3.0
_SOUND_PULSE, _SOUND_SIGN = 1 / 4, 1 / 128
_PEER_PULSES = 3  # one or two may come of energy that was gathered before the rotor stopped


@dataclass(frozen=True)
class Report:
    """One new packet."""

    node: int
    time_s: float
    is_pulse: bool
    sends_signs: bool  # if not, its silence may be a calm
    temperature_c: float | None = None
    supply_v: float | None = None
    clipped: bool = False
    flat: bool = False


@dataclass(frozen=True)
class Ailment:
    node: int
    cause: Cause
    since_s: float
    reason: str  # follows the node's name; advice stands after "; "


@dataclass
class _Node:
    heard_s: float
    sends_signs: bool = False
    is_unheard: bool = False
    supply: Supply = field(default_factory=Supply)
    clipped_score: float = 0.0
    clipped_s: float | None = None
    flat_s: float | None = None  # since when it has been flat
    peer_pulses: int = 0  # since then
    is_broken: bool = False  # flat on a rotor that turned


@dataclass
class NodeHealth:
    nodes: dict[int, _Node] = field(default_factory=dict)
    listening_s: float = 0.0  # since when silence counts

    def hear(self, report: Report) -> None:
        node = self.nodes.setdefault(report.node, _Node(report.time_s))
        node.heard_s, node.sends_signs = max(node.heard_s, report.time_s), report.sends_signs
        node.is_unheard = False
        if report.supply_v is not None:
            node.supply.read(report.time_s, report.supply_v, report.temperature_c)
        _score_clipping(node, report)
        self._follow_flatness(node, report)

    def deaf(self, now_s: float) -> None:
        """No packet could have been heard until now. A node that was unheard before stays so."""
        self.listening_s = now_s

    def forget(self, node: int) -> None:
        self.nodes.pop(node, None)

    def ailments(self, now_s: float) -> list[Ailment]:
        for node in self.nodes.values():
            node.is_unheard |= node.sends_signs and now_s - max(node.heard_s, self.listening_s) > UNHEARD_S
        # Their last packets came minutes apart, so the first is overdue before the others are.
        is_any_heard = any(now_s - node.heard_s < UNHEARD_S / 2 for node in self.nodes.values())
        may_be_receiver = not is_any_heard and sum(node.sends_signs for node in self.nodes.values()) > 1
        return [
            Ailment(number, *found)
            for number, node in sorted(self.nodes.items())
            for found in _ailments_of(node, may_be_receiver)
        ]

    def _follow_flatness(self, node: _Node, report: Report) -> None:
        peers = [peer for peer in self.nodes.values() if peer is not node and not peer.is_unheard]
        if not report.flat:
            node.flat_s, node.peer_pulses, node.is_broken = None, 0, False
        elif node.flat_s is None:
            node.flat_s = report.time_s
        elif node.peer_pulses >= _PEER_PULSES:
            # One gauge that picks up noise on a parked rotor must not put the blame on the sound ones.
            is_outvoted = 2 * sum(peer.flat_s is not None for peer in peers) < len(peers)
            node.is_broken, node.peer_pulses = node.is_broken or is_outvoted, 0
        if report.is_pulse and not report.clipped:
            for peer in peers:
                peer.peer_pulses += peer.flat_s is not None


def _score_clipping(node: _Node, report: Report) -> None:
    step = 1 if report.clipped else -_SOUND_PULSE if report.is_pulse else -_SOUND_SIGN
    node.clipped_score = min(max(node.clipped_score + step, 0), _CLIPPED_SCORE)
    if not node.clipped_score:
        node.clipped_s = None
    elif node.clipped_score == _CLIPPED_SCORE and node.clipped_s is None:
        node.clipped_s = report.time_s


def _ailments_of(node: _Node, may_be_receiver: bool) -> Iterator[tuple[Cause, float, str]]:
    if node.is_unheard and may_be_receiver:
        yield (
            "unheard",
            node.heard_s,
            "has sent no sign of life, nor has any other; check the receiver's antenna and the hub's supply",
        )
    elif node.is_unheard:
        yield "unheard", node.heard_s, "has sent no sign of life; check its supply and its antenna"
    if fall := node.supply.fall:
        fallen = f"that fell from {fall.usual_v:.2f} V to" if fall.usual_v > 1.05 * fall.volts else "of only"
        yield "supply", fall.since_s, f"has a supply {fallen} {fall.volts:.2f} V; check its cell or its feed"
    if node.clipped_s is not None:
        yield "clipped", node.clipped_s, "has a clipped strain signal; check the bridge's offset and gain"
    if node.is_broken and node.flat_s is not None:
        yield (
            "flat",
            node.flat_s,
            "has a flat strain signal while the rotor turns; check the gauge and its wires",
        )
