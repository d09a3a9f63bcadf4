"""Tells two gateways of one name from one gateway that has restarted.

A voice is a gateway's run, or in protocol 1 its stream. After a restart the old voice is never heard again,
whereas two gateways take turns.
"""

from dataclasses import dataclass, field

_MOST_VOICES = 8


@dataclass
class Voices:
    heard_s: dict[str, float] = field(default_factory=dict)  # those heard lately, the latest last
    gone: set[str] = field(default_factory=set)  # of those, the ones that seem to have ended
    twins: set[str] = field(default_factory=set)  # those that have taken turns

    @property
    def latest(self) -> str | None:
        return next(reversed(self.heard_s), None)

    @property
    def is_twinned(self) -> bool:
        return len(self.twins) > 1

    @property
    def is_alone(self) -> bool:
        """Whether the latest voice is the only one. A new one is not, while the last may still speak."""
        return not self.is_twinned and len(self.heard_s) - len(self.gone) <= 1

    def hear(self, voice: str, lately_s: float, now_s: float) -> None:
        """Those not heard since `lately_s` are forgotten."""
        if len(self.heard_s) > 1 or voice not in self.heard_s:
            for old in [old for old, heard_s in self.heard_s.items() if heard_s < lately_s]:
                self._forget(old)
            latest = self.latest
            if latest and voice != latest and self.heard_s.pop(voice, None) is not None:
                self.twins |= {voice, latest}
            if len(self.heard_s) > _MOST_VOICES:
                self._forget(next(iter(self.heard_s)))
        self.heard_s[voice] = now_s
        self.gone.discard(voice)

    def hear_goodbye(self, voice: str | None) -> bool:
        """Whether it leaves the turbine without a gateway. The will of an earlier run can come late."""
        voice = voice or self.latest
        if voice in self.heard_s:
            self.gone.add(voice)
        return not self.is_twinned and self.latest in (voice, None)

    def allow_for_missed_goodbyes(self) -> None:
        """After a time in which the host was not listening."""
        self.gone = set(self.heard_s)

    def _forget(self, voice: str) -> None:
        del self.heard_s[voice]
        self.gone.discard(voice)
        self.twins.discard(voice)
