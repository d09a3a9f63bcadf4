"""Tells a new pulse from a copy or a replay, by what the store holds."""

from typing import Literal

from bladepulse_gateway.store.database import Store

_SAME_MOMENT_MS = 2000
_LATEST_MS = 86_400_000


def staleness(
    store: Store, node: int, boot: int, count: int, time_ms: int
) -> Literal["duplicate", "replayed"] | None:
    """None for a pulse to store.

    A pulse that was missed may fill its gap if it was *heard* within a day of the next one, however long it
    then waited in a receiver. A boot number that was never seen is always new, even a lower one: that is a
    spare board, or one flashed by a computer whose clock was behind.
    """
    later = store.first_pulse_from(node, boot, count)
    if later is None:
        return None
    if (later.boot, later.quanta) == (boot, count):
        return "duplicate" if abs(time_ms - later.time_ms) <= _SAME_MOMENT_MS else "replayed"
    if time_ms <= later.time_ms + _LATEST_MS:
        return None
    if later.boot == boot:
        return "replayed"
    return "replayed" if _is_over(store, node, boot, later.time_ms, time_ms) else None


def _is_over(store: Store, node: int, boot: int, succeeded_ms: int, now_ms: int) -> bool:
    """Only while a higher boot goes on pulsing, so that one old packet can never shut a living node out."""
    last, highest = store.last_pulse_of(node, boot), store.last_pulse_of(node)
    if not (last and highest and last.boot == boot):
        return False
    return last.time_ms <= succeeded_ms and now_ms <= highest.time_ms + _LATEST_MS
