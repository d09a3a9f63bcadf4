"""Notices that packets keep coming and none can be used. A neighbour's beside our own are harmless."""

from dataclasses import dataclass, field

_FEW = 50
_LONG_MS = 20 * 3_600_000  # our rotor may stand for some hours while a neighbour's turns
_MANY_FOR_A_STATION = 2000  # over a day of a neighbour's, with their signs of life

_WRONG_SECRET = "Put back the turbine.secret that the nodes were flashed with, or flash them again."
_MEANINGS = {
    "foreign": f"are another turbine's. If the rotor turns, the secret is wrong. {_WRONG_SECRET}",
    "forged": f"bear a wrong signature. {_WRONG_SECRET}",
    "unknown_node": "come from nodes that turbine.toml does not list. Correct the ids there.",
    "version": "are of a version that this release does not know. Upgrade bladepulse.",
    "malformed": "are malformed. Check the receiver's firmware and its clock.",
    "replayed": "were heard before. Check for a repeater, and for a node whose boot number is stuck.",
}


@dataclass
class Refusals:
    """The packets that were dropped since the last one that was taken."""

    counts: dict[str, int] = field(default_factory=dict)  # by cause
    first_ms: int = 0
    last_ms: int = 0

    def add(self, cause: str, time_ms: int) -> None:
        if cause in _MEANINGS:
            self.first_ms = min(self.first_ms, time_ms) if self.counts else time_ms
            self.last_ms = time_ms
            self.counts[cause] = self.counts.get(cause, 0) + 1

    def problem(self, stations: int, has_heard_own: bool) -> str | None:
        count = sum(self.counts.values())
        is_lasting = self.last_ms - self.first_ms >= _LONG_MS or count >= stations * _MANY_FOR_A_STATION
        if count < _FEW or (has_heard_own and not is_lasting):
            return None
        cause = max(self.counts, key=self.counts.__getitem__)
        return f"Packets come, but none can be used: they {_MEANINGS[cause]}"
