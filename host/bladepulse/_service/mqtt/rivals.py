"""Other hosts that take one of this host's sites. Each would overwrite the other's alarms on the broker."""

import logging

from bladepulse._service.payloads import HostStatus

_MOST_RIVALS = 20

log = logging.getLogger(__name__)


class Rivals:
    """Only live messages count: a retained one may be from a host that is long gone."""

    def __init__(self, own: HostStatus) -> None:
        self._own = own
        self._by_run: dict[tuple[str, str | None], str] = {}

    @property
    def sentences(self) -> list[str]:
        return list(self._by_run.values())

    def forget(self) -> None:
        self._by_run.clear()

    def hear(self, other: HostStatus) -> bool:
        """True for a new rival, which has to be answered so that it learns of this host too."""
        own, key = self._own, (other.host, other.run)
        if not other.online:
            self._by_run.pop(key, None)
            return False
        shared = set(own.sites or other.sites) & set(other.sites or own.sites)
        overlaps = bool(shared) or not (own.sites or other.sites)
        if other.run == own.run or not overlaps or key in self._by_run or len(self._by_run) >= _MOST_RIVALS:
            return False
        which = repr(min(shared)) + " and more" * (len(shared) > 1) if shared else "every site"
        self._by_run[key] = (
            f"Another host, {other.host!r:.70}, also takes {which:.80}, so the two overwrite each other's "
            "alarms on the broker. Stop one, or give each its own --sites."
        )
        log.warning(self._by_run[key])
        return True
