"""Proves the path to the host and back. A broker grants every subscription, and then may deny in silence."""

import math

from bladepulse_gateway.mqtt import messages

_PATIENCE_S = 2.0
_TOO_MANY = 3


class RoundTrip:
    """The host answers each report."""

    def __init__(self, prefix: str) -> None:
        self.unanswered = 0  # reports in a row
        self.has_echo = False  # of its own presence, so it may write
        self.has_twin = False
        self._prefix = prefix
        self._is_proven = False  # on this connection
        self._asked_s = math.inf

    @property
    def retry_at_s(self) -> float:
        """A new connection asks again soon, and ever more rarely."""
        return math.inf if self._is_proven else self._asked_s + _PATIENCE_S * 2.0 ** min(self.unanswered, 20)

    def connect(self) -> None:
        self.unanswered, self.has_echo, self._is_proven, self._asked_s = 0, False, False, math.inf

    def ask(self, now_s: float) -> None:
        if now_s >= self._asked_s + _PATIENCE_S:
            self.unanswered, self._asked_s = self.unanswered + 1, now_s
        self._asked_s = min(self._asked_s, now_s)

    def answer(self) -> None:
        self.unanswered, self._is_proven, self._asked_s = 0, True, math.inf

    @property
    def problem(self) -> str | None:
        report, ack = self._prefix + messages.REPORT, self._prefix + messages.ACK
        if self.unanswered < _TOO_MANY:
            twin = "The host hears two gateways of this name. Give each turbine its own in turbine.toml."
            return twin if self.has_twin else None
        if self.has_echo:
            return (
                f"The broker takes what this gateway writes, but no answer comes on {ack}. Check that the "
                "host runs and serves this site, that it may write there, and that this gateway may read."
            )
        return (
            f"Nothing shows that the broker takes {report}, and no answer comes on {ack}. Check that the "
            "broker lets this gateway write the one and read the other, and that the host runs."
        )
