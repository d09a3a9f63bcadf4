"""Pulse logs and load records: reading, cleaning, and the harvester model. See docs/file-formats.md."""

from bladepulse._loads.blade_files import BladeSections, read_blade_files
from bladepulse.records._harvester import step_energy_uj
from bladepulse.records._options import RecordOptions
from bladepulse.records._pulse_log import is_pulse_log, read_pulse_log
from bladepulse.records._pulse_writer import write_pulse_log
from bladepulse.records._record import Loads, Record, harvest_strain, read_record
from bladepulse.records._record import OpenRecord as OpenRecord
from bladepulse.records._record import stream_record as stream_record
from bladepulse.records._repairs import Repair
from bladepulse.records._strain import Strain, clean_strain, read_strain
from bladepulse_gateway.detect import PulseLog, Pulses

# `stream_record` and `OpenRecord` serve `analyze`, and are not public.
__all__ = [
    "BladeSections",
    "Loads",
    "PulseLog",
    "Pulses",
    "Record",
    "RecordOptions",
    "Repair",
    "Strain",
    "clean_strain",
    "harvest_strain",
    "is_pulse_log",
    "read_blade_files",
    "read_pulse_log",
    "read_record",
    "read_strain",
    "step_energy_uj",
    "write_pulse_log",
]
