"""A radio link's recent loss. In the lifetime counts of a report, good years would hide a bad week."""

from typing import NamedTuple

from bladepulse_gateway.detect.findings import NodeSummary

_STRETCH = 1000  # quanta, or about a week


class Marks(NamedTuple):
    """A node's counts at the start of the last full stretch, and at the start of the current one."""

    older_pulses: int = 0
    older_missed: int = 0
    pulses: int = 0
    missed: int = 0

    def after(self, node: NodeSummary) -> "Marks":
        if node.pulses < self.pulses:  # the gateway has a new store
            return Marks()
        if node.pulses + node.missed < self.pulses + self.missed + _STRETCH:
            return self
        return Marks(self.pulses, self.missed, node.pulses, node.missed)

    def loss(self, node: NodeSummary) -> float | None:
        pulses, missed = node.pulses - self.older_pulses, max(node.missed - self.older_missed, 0)
        return missed / (pulses + missed) if pulses > 0 else None
