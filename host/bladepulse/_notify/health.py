"""Whether a way out works, and when to try it again."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from bladepulse._alarm_text import minute
from bladepulse_gateway.errors import OperationError

FIRST_RETRY_S = 2.0
LONGEST_RETRY_S = 600.0

log = logging.getLogger(__name__)


@dataclass
class Health:
    name: str
    waiting: int = 0  # alarms that it has yet to carry
    cause: str | None = None  # of the last attempt's failure
    failing_since_s: float | None = None
    tried_s: float = 0.0
    _pause_s: float = 0.0

    @property
    def sentence(self) -> str | None:
        since_s, waiting = self.failing_since_s, self.waiting
        if since_s is None:
            return None
        owed = f" {waiting} {'alarm waits' if waiting == 1 else 'alarms wait'} for it." if waiting else ""
        return f"{self._subject} has been failing since {minute(since_s)}: {self.cause}.{owed}"

    def may_try(self, now_s: float) -> bool:
        return abs(now_s - self.tried_s) >= self._pause_s

    def attempt(self, action: Callable[[], None], clock: Callable[[], float]) -> bool:
        try:
            action()
        except OperationError as error:
            self.fail(str(error), clock())
            return False
        if self.cause:
            log.warning("%s works again.", self._subject)
        self.failing_since_s, self.cause, self._pause_s = None, None, 0.0
        return True

    def fail(self, cause: str, now_s: float) -> None:
        if cause != self.cause:
            log.warning("%s fails: %s.", self._subject, cause)
        self.cause, self.failing_since_s, self.tried_s = cause, self.failing_since_s or now_s, now_s
        self._pause_s = min(max(2 * self._pause_s, FIRST_RETRY_S), LONGEST_RETRY_S)

    @property
    def _subject(self) -> str:
        return self.name[0].upper() + self.name[1:]
