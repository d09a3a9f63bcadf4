"""Whether any host stands behind the alarms on a broker, which retains them for ever."""

import contextlib
import math
from collections.abc import Collection
from datetime import datetime

from bladepulse._service.payloads import HostStatus

_FIRST_WORD_S = 3.0
_STALE = "Alarms and statuses may be out of date"


class HostWatch:
    def __init__(self, sites: Collection[str], steady_s: float) -> None:
        self._sites = set(sites)
        self._started_s = steady_s
        self._hosts: dict[str, tuple[HostStatus, float]] = {}  # by topic, with when it expires
        self._doubts: list[str] = []

    def hear(
        self, topic: str, payload: bytes | bytearray, is_retained: bool, wall_s: float, steady_s: float
    ) -> None:
        self._hosts.pop(topic, None)
        with contextlib.suppress(ValueError):
            host, left_s = HostStatus.model_validate_json(payload), math.inf
            if host.time and host.expires:
                sent_s, expires_s = (datetime.fromisoformat(t).timestamp() for t in (host.time, host.expires))
                # A live message is fresh, whatever the two clocks say.
                left_s = expires_s - (max(wall_s, sent_s) if is_retained else sent_s)
            if not (self._sites and host.sites) or self._sites & set(host.sites):
                self._hosts[topic] = host, steady_s + left_s

    def news(self, steady_s: float) -> list[str]:
        """Each doubt once, and the end of the last."""
        before, self._doubts = self._doubts, self._list_doubts(steady_s)
        if before and not self._doubts:
            return ["Every host is online and sound."]
        return [doubt for doubt in self._doubts if doubt not in before]

    def _list_doubts(self, steady_s: float) -> list[str]:
        if not self._hosts and steady_s - self._started_s > _FIRST_WORD_S:
            return [f"{_STALE}: no host has spoken on bladepulse/hosts/+, or this user may not read it."]
        doubts = []
        for host, expires_s in self._hosts.values():
            if not host.online:
                doubts.append(f"{_STALE}: the host {host.host!r:.70} is offline.")
            elif steady_s > expires_s:
                doubts.append(f"{_STALE}: the host {host.host!r:.70} has been silent since {host.time}.")
            else:
                doubts += [
                    f"{_STALE}: the host {host.host!r:.70} says {text!r:.500}" for text in host.problems
                ]
        return doubts
