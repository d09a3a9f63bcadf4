"""Detectors: pulses in, alarms out. They do no I/O and read no clock."""

from bladepulse_gateway.detect.compare.evidence import expected_delay_days
from bladepulse_gateway.detect.detector import Detector
from bladepulse_gateway.detect.findings import Alarm, Day, Finding, NodeSummary, StationChange, Summary
from bladepulse_gateway.detect.pulses import PulseLog, Pulses
from bladepulse_gateway.detect.settings import DetectorSettings

__all__ = [
    "Alarm",
    "Day",
    "Detector",
    "DetectorSettings",
    "Finding",
    "NodeSummary",
    "PulseLog",
    "Pulses",
    "StationChange",
    "Summary",
    "expected_delay_days",
]
