"""Proves that what the host publishes arrives. Under MQTT 3.1.1 a broker that denies a topic does not say so.

The host subscribes to each kind of topic that it writes, and waits to hear its own messages.
"""

PATIENCE_S = 5.0


class RoundTrips:
    """A path is a topic filter. Time counts only while the host has heard all that the broker had for it."""

    def __init__(self) -> None:
        self._waited_s: dict[str, float] = {}
        self.is_first = True  # the messages since connecting are still on their way

    @property
    def failing(self) -> list[str]:
        return sorted(path for path, waited_s in self._waited_s.items() if waited_s > PATIENCE_S)

    def send(self, path: str) -> None:
        self._waited_s.setdefault(path, 0.0)

    def hear(self, path: str) -> bool:
        """True if it was failing."""
        has_failed = self._waited_s.pop(path, 0.0) > PATIENCE_S
        self.is_first &= bool(self._waited_s)
        return has_failed

    def forget(self, *paths: str) -> None:
        for path in paths:
            self.hear(path)

    def wait(self, duration_s: float) -> None:
        for path in self._waited_s:
            self._waited_s[path] += duration_s
