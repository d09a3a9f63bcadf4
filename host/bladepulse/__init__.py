"""Wind-turbine blade monitoring from the pulses of piezo energy harvesters.

The public API is `__all__` of this package and of its `records`, `scada`, `plan`, `modal` and `locate`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from bladepulse_gateway import __version__
from bladepulse_gateway.errors import InputError, OperationError

if TYPE_CHECKING:
    from bladepulse._analyze.analysis import Analysis, analyze
    from bladepulse_gateway.detect import Alarm, NodeSummary, PulseLog, Pulses

__all__ = [
    "Alarm",
    "Analysis",
    "InputError",
    "NodeSummary",
    "OperationError",
    "PulseLog",
    "Pulses",
    "__version__",
    "analyze",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Loaded on first use, so that `--help` does not wait for numpy.
        if name in ("Analysis", "analyze"):
            return getattr(import_module("bladepulse._analyze.analysis"), name)
        if name in __all__:
            return getattr(import_module("bladepulse_gateway.detect"), name)
        raise AttributeError(f"module 'bladepulse' has no attribute {name!r}")
