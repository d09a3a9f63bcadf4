"""From the receivers' packets to stored pulses: merge, authenticate, date, drop copies, commit."""

import heapq
import itertools
import logging
import math
from collections import Counter
from collections.abc import Sequence
from operator import attrgetter

from bladepulse_firmware.packet import PacketError, Report, Verifier
from bladepulse_gateway.config import Config
from bladepulse_gateway.receive.boots import Boots
from bladepulse_gateway.receive.clock import Clock
from bladepulse_gateway.receive.copies import staleness
from bladepulse_gateway.receive.dating import Dating, Run
from bladepulse_gateway.receive.hearing import Hearing
from bladepulse_gateway.receive.nodes import Nodes
from bladepulse_gateway.receive.sequencer import Arrival, Inlet
from bladepulse_gateway.store.database import Store
from bladepulse_gateway.store.keys import Key
from bladepulse_gateway.timestamps import LATEST_TIME_MS

DROPPED: Key[dict[str, int]] = Key("dropped", dict[str, int], {})
RUNS: Key[dict[int, Run]] = Key("receivers", dict[int, Run], {})


_STEP_MS = 60_000  # of the clock, which is no time that has passed

_WARNINGS = {
    "forged": "Dropped a packet with a wrong signature; %d so far.",
    "replayed": "Dropped a replayed packet; %d so far.",
    "unknown_node": "Dropped a packet of a node that turbine.toml does not list; %d so far.",
    "version": "Dropped a packet of another firmware version; %d so far.",
}

log = logging.getLogger(__name__)


class Intake:
    """Good for as long as its store stays open. After a failure, the inlets hold what was not stored."""

    def __init__(self, store: Store, config: Config, clock: Clock | None, inlets: Sequence[Inlet]) -> None:
        self.dropped = Counter(store.get(DROPPED))
        self.nodes = Nodes(store, config)
        self.hearing = Hearing(store, config.fingerprint, len(config.stations))
        self._store = store
        self._verifier = Verifier(config.read_secret(), [node.id for node in config.nodes])
        self._boots = Boots(store)
        self._clock, self._offset_ms = clock, 0
        self._inlets = inlets
        self._dating = Dating(clock, store.get(RUNS), store.latest_time_ms, len(inlets))
        self._highest: dict[int, tuple[int, int]] = {}  # boot and count, by node: spares most pulses a query
        self._order = attrgetter("steady_ms" if clock else "heard_ms")

    def take(self, now_ms: float) -> int:
        """Store what is ready in one transaction, release it, and return how many pulses were new."""
        for inlet in self._inlets:
            self._count_losses(inlet)
        horizon = self._horizon(now_ms)
        batches = [
            list(itertools.takewhile(lambda arrival: self._order(arrival) <= horizon, inlet.ready))
            for inlet in self._inlets
        ]
        if not any(batches):
            return 0
        with self._store.transaction():
            stored = sum(map(self._admit, heapq.merge(*batches, key=self._order)))
            if stored:  # so that signs of life and a neighbour's packets wear no flash
                self._save_counts()
        for inlet, batch in zip(self._inlets, batches, strict=True):
            inlet.release(len(batch), now_ms)
        return stored

    def listen(self, inlets: Sequence[Inlet]) -> float | None:
        """The time up to which all that these receivers heard is taken, if that is known."""
        moments = [moment for inlet in inlets if (moment := inlet.present())]
        offset_ms = self._clock.at(0) if self._clock else 0
        self.nodes.was_deaf |= not inlets or offset_ms - self._offset_ms > _STEP_MS
        self._offset_ms = offset_ms
        if not moments or len(moments) < len(inlets):
            return None
        present_s = min(map(self._dating.time_of, moments)) / 1000
        self.nodes.listen_until(present_s)
        self.hearing.compare_with_scada(present_s)
        return present_s

    def save(self) -> None:
        """Within a transaction."""
        self._save_counts()
        self._boots.save()
        self.nodes.save()

    def _save_counts(self) -> None:
        self.hearing.save()
        self._store.put(DROPPED, dict(self.dropped))
        self._store.put(RUNS, self._dating.runs)

    def _horizon(self, now_ms: float) -> float:
        """Receivers that empty their buffers together go in step, to keep the pulses in time order."""
        behind = [inlet.newest for inlet in self._inlets if inlet.has_backlog(now_ms)]
        if len(self._inlets) == 1 or not behind:
            return math.inf
        return min(self._order(newest) if newest else -math.inf for newest in behind)

    def _admit(self, arrival: Arrival) -> bool:
        time_ms = self._dating.time_of(arrival)
        try:
            packet = self._verifier.open(arrival.packet)
        except PacketError as error:
            return self._drop(error.cause, time_ms)
        node, boot, count = packet[:3]
        is_pulse = not isinstance(packet, Report) or packet.is_pulse
        if (is_pulse and not count) or not 0 <= time_ms < LATEST_TIME_MS:
            return self._drop("malformed", time_ms)
        if isinstance(packet, Report):
            boot = self._boots.of(packet).boot
        if is_pulse and (cause := self._staleness(node, boot, count, time_ms)):
            return self._drop(cause, time_ms)
        is_latest = not isinstance(packet, Report) or self._boots.advance(packet)
        if not (is_pulse or is_latest):
            return self._drop("duplicate", time_ms)
        self.hearing.note_own()
        edge_hz = self.nodes.hear(packet, arrival, time_ms) if is_latest else None
        if not is_pulse:
            return False
        self._dating.note_stored(arrival, time_ms)
        temperature_c, supply_v = packet.readings[:2] if isinstance(packet, Report) else (None, None)
        return self._store.add_pulse(time_ms, node, boot, count, temperature_c, supply_v, edge_hz)

    def _staleness(self, node: int, boot: int, count: int, time_ms: int) -> str | None:
        highest = self._highest.get(node) or (self._store.last_pulse_of(node) or (-math.inf,))[:2]
        if (boot, count) > highest:
            self._highest[node] = boot, count
            return None
        return staleness(self._store, node, boot, count, time_ms)

    def _drop(self, cause: str, time_ms: int) -> bool:
        self.dropped[cause] += 1
        self.hearing.note_dropped(cause, time_ms)
        if cause in _WARNINGS:
            log.warning(_WARNINGS[cause], self.dropped[cause])
        return False

    def _count_losses(self, inlet: Inlet) -> None:
        self.dropped += Counter(inlet.take_line_errors())
        if inlet.overflow and inlet.boot is not None:
            run = self._dating.run(inlet.boot)
            if inlet.overflow > run.overflow:
                log.warning(
                    "A receiver's buffer was full: it refused %d packets.", inlet.overflow - run.overflow
                )
                self.dropped["overflow"] += inlet.overflow - run.overflow
                run.overflow = inlet.overflow
