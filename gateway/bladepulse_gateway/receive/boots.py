"""Nodes of packet version 2 draw their boot numbers. This orders them, and tells old signs of life."""

from bladepulse_firmware.packet import CLOCK_BITS, Report
from bladepulse_gateway.store.database import Store
from bladepulse_gateway.store.rows import StoredBoot

_CLOCK_SPAN_MS = 1 << CLOCK_BITS


class Boots:
    """Each node's latest packet is kept in memory until `save`, so that signs of life wear no flash."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._latest: dict[int, StoredBoot] = {}

    def of(self, report: Report) -> StoredBoot:
        """Within a transaction."""
        known = self._latest.get(report.node)
        if known is None or known.drawn != report.boot:
            if known:
                self._store.put_boot(known)
            known = self._latest[report.node] = self._store.boot(report.node, report.boot)
        return known

    def advance(self, report: Report) -> bool:
        """False if a later packet of that boot, or the same, has been heard."""
        known = self.of(report)
        if known.clock_ms is not None:
            is_later = 0 < (report.clock_ms - known.clock_ms) % _CLOCK_SPAN_MS < _CLOCK_SPAN_MS // 2
            if report.count < known.quanta or (report.count == known.quanta and not is_later):
                return False
        self._latest[report.node] = known._replace(quanta=report.count, clock_ms=report.clock_ms)
        return True

    def save(self) -> None:
        for boot in self._latest.values():
            self._store.put_boot(boot)
