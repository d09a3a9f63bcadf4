"""Detectors: pulses in, alarms out. They do no I/O and read no clock."""

from bladepulse_gateway.detect.compare.evidence import expected_delay_days
from bladepulse_gateway.detect.detector import Detector
from bladepulse_gateway.detect.findings import Alarm, Day, Finding, NodeSummary, StationChange, Summary
from bladepulse_gateway.detect.pulses import Harvests, PulseLog, Pulses
from bladepulse_gateway.detect.scada import ScadaRows
from bladepulse_gateway.detect.settings import DetectorSettings

__all__ = [
    "Alarm",
    "Day",
    "Detector",
    "DetectorSettings",
    "Finding",
    "Harvests",
    "NodeSummary",
    "PulseLog",
    "Pulses",
    "ScadaRows",
    "StationChange",
    "Summary",
    "expected_delay_days",
]
