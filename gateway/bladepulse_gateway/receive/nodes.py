"""How each node is, from its packets: its true frequency, its latest readings, and what ails it."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from bladepulse_firmware.packet import CLIPPED, FLAT, UNSAMPLED, Pulse, Report
from bladepulse_gateway.config import Config
from bladepulse_gateway.detect import Alarm, NodeSummary, Summary
from bladepulse_gateway.mqtt.messages import Life
from bladepulse_gateway.receive import node_health
from bladepulse_gateway.receive.node_clock import NodeClock
from bladepulse_gateway.receive.node_health import NodeHealth
from bladepulse_gateway.receive.sequencer import Arrival
from bladepulse_gateway.store.database import Store
from bladepulse_gateway.store.keys import Key


@dataclass
class NodesState:
    health: NodeHealth = field(default_factory=NodeHealth)
    signs: dict[int, node_health.Report] = field(default_factory=dict)  # where that is the latest packet
    present_s: float = 0.0  # up to when all packets have been heard


NODES = Key("nodes", NodesState, NodesState())


class Nodes:
    def __init__(self, store: Store, config: Config) -> None:
        self.was_deaf = True  # silence until now says nothing of the nodes
        self._store = store
        self._places = config.places
        self._state = store.get(NODES)
        self._clocks: defaultdict[int, NodeClock] = defaultdict(NodeClock)
        for node in self._state.health.nodes.keys() - self._places.keys():
            self._state.health.forget(node)

    def hear(self, packet: Pulse | Report, arrival: Arrival, time_ms: int) -> float | None:
        """Each node's packets in their order. Gives the packet's edgewise frequency, if it can be trusted."""
        state = self._state
        state.signs.pop(packet.node, None)
        if not isinstance(packet, Report):
            if state.health.nodes:  # it matters only beside nodes of version 2
                state.health.hear(node_health.Report(packet.node, time_ms / 1000, True, sends_signs=False))
            return None
        temperature_c, supply_v, edge_hz, quality, signal = packet.readings
        report = node_health.Report(
            packet.node,
            time_ms / 1000,
            packet.is_pulse,
            signal != UNSAMPLED,
            temperature_c,
            supply_v,
            clipped=signal == CLIPPED,
            flat=signal == FLAT,
        )
        state.health.hear(report)
        if not packet.is_pulse:
            state.signs[packet.node] = report
        return self._clocks[packet.node].hear(
            boot=packet.boot,
            clock_ms=packet.clock_ms,
            receiver_boot=arrival.receiver_boot,
            heard_ms=arrival.heard_ms,
            edge_hz=edge_hz,
            quality=quality,
        )

    def listen_until(self, present_s: float) -> None:
        if self.was_deaf:
            self._state.health.deaf(present_s)
        self._state.present_s, self.was_deaf = present_s, False

    def forget(self, blade: int | None, station: str | None) -> None:
        """After a repair or a swap, a node is not judged against its past."""
        for node, place in self._places.items():
            if blade in (None, place[0]) and station in (None, place[1]):
                self._state.health.forget(node)
                self._state.signs.pop(node, None)

    def ailments(self) -> list[Alarm]:
        """A node's most telling one, as a `sensor` alarm that has no number yet."""
        now_s = self._state.present_s
        first = {ailment.node: ailment for ailment in reversed(self._state.health.ailments(now_s))}
        return [
            Alarm(0, 1, "sensor", *self._places[node], now_s, min(found.since_s, now_s), now_s, found.reason)
            for node, found in sorted(first.items())
        ]

    def lives(self) -> tuple[Life, ...]:
        return tuple(
            Life.model_validate(
                {"blade": blade, "station": station, "heard_s": node.heard_s, "is_alive": not node.is_unheard}
            )
            for number, (blade, station) in self._places.items()
            if (node := self._state.health.nodes.get(number)) and node.sends_signs
        )

    def with_readings(self, summary: Summary) -> Summary:
        """The detector sees only pulses, so at standstill its readings are old."""
        signs = {self._places.get(node): sign for node, sign in self._state.signs.items()}

        def renewed(node: NodeSummary) -> NodeSummary:
            sign = signs.get((node.blade, node.station))
            if sign is None or sign.time_s < (node.last_pulse_s or 0):
                return node
            return replace(node, temperature_c=sign.temperature_c, supply_v=sign.supply_v)

        return replace(summary, nodes=tuple(map(renewed, summary.nodes)))

    def save(self) -> None:
        self._store.put(NODES, self._state)
