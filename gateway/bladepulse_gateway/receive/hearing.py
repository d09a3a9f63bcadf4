"""Notices that a receiver works, and yet the turbine's own nodes are not heard."""

from dataclasses import dataclass, field

from bladepulse_gateway.store.database import Store
from bladepulse_gateway.store.keys import SECRET, Key

_FEW = 50
_LONG_MS = 20 * 3_600_000  # our rotor may stand for some hours while a neighbour's turns
_MANY_FOR_A_STATION = 2000  # over a day of a neighbour's, with their signs of life
_PRODUCING_H = 18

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
class _Refusals:
    """The packets that were dropped since the last one that was taken."""

    counts: dict[str, int] = field(default_factory=dict)  # by cause
    first_ms: int = 0
    last_ms: int = 0


_REFUSALS = Key("refusals", _Refusals, _Refusals())


class Hearing:
    """A neighbour's packets beside our own are harmless. `fingerprint` is None if the secret is unknown."""

    def __init__(self, store: Store, fingerprint: str | None, stations: int) -> None:
        self._store = store
        self._stations = stations
        self._stored_fingerprint = store.get(SECRET)
        self._fingerprint = fingerprint or self._stored_fingerprint
        self._has_heard_own = bool(self._stored_fingerprint or store.last_pulse)
        self._refusals = store.get(_REFUSALS)
        self._compared: object = None
        self._is_pulseless = False

    def note_own(self) -> None:
        """Within a transaction."""
        self._has_heard_own = True
        if self._refusals.counts:
            self._refusals = _Refusals()
        if self._stored_fingerprint != self._fingerprint:
            self._store.put(SECRET, self._fingerprint)
            self._stored_fingerprint = self._fingerprint

    def note_dropped(self, cause: str, time_ms: int) -> None:
        refusals = self._refusals
        if cause in _MEANINGS:
            refusals.first_ms = min(refusals.first_ms, time_ms) if refusals.counts else time_ms
            refusals.last_ms = time_ms
            refusals.counts[cause] = refusals.counts.get(cause, 0) + 1

    def compare_with_scada(self, present_s: float) -> None:
        """Only the turbine's own log can tell a rotor that stands from one whose every gauge is dead."""
        store = self._store
        state = (store.last_pulse, store.latest_scada_ms, present_s // 600)
        if state != self._compared and store.last_pulse:
            self._compared = state
            self._is_pulseless = (
                store.producing_h(store.latest_time_ms, round(1000 * present_s)) >= _PRODUCING_H
            )

    @property
    def problem(self) -> str | None:
        if self._stored_fingerprint not in ("", self._fingerprint):
            return f"The store belongs to another secret, and nothing comes under this one. {_WRONG_SECRET}"
        counts, lasted_ms = self._refusals.counts, self._refusals.last_ms - self._refusals.first_ms
        count = sum(counts.values())
        is_lasting = lasted_ms >= _LONG_MS or count >= self._stations * _MANY_FOR_A_STATION
        if count >= _FEW and (is_lasting or not self._has_heard_own):
            return (
                f"Packets come, but none can be used: they {_MEANINGS[max(counts, key=counts.__getitem__)]}"
            )
        if self._is_pulseless:
            return (
                f"By its SCADA rows the turbine has produced for {_PRODUCING_H} hours, and no pulse has "
                "come. Check the receiver's antenna, and the supply of the nodes and their gauges."
            )
        return None

    def save(self) -> None:
        self._store.put(_REFUSALS, self._refusals)
