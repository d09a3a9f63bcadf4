"""The verdict on pulse logs or load records, which are read as they are judged."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from bladepulse._analyze.analysis import Analysis, analyze_stream
from bladepulse._analyze.forking import fork_ahead
from bladepulse._tables import Progress
from bladepulse.records import OpenRecord, RecordOptions, stream_record
from bladepulse_gateway.detect import DetectorSettings

if TYPE_CHECKING:
    from bladepulse.scada import ScadaLog

_SHORT_RECORD_S = 86400.0  # under this, a load record's frequency is that of all of it


def analyze_files(
    paths: Sequence[Path],
    options: RecordOptions,
    settings: DetectorSettings,
    scada: "ScadaLog | None",
    progress: Progress,
    for_report: bool,
) -> Analysis:
    def judge(record: OpenRecord, progress: Progress) -> Analysis:
        found = analyze_stream(record.pulses, settings, progress, scada, for_report, fork_ahead)
        return _with_loads(found, record)

    return stream_record(paths, options, progress, judge)


def _with_loads(found: Analysis, record: OpenRecord) -> Analysis:
    nodes = found.nodes
    if record.loads:
        energies = zip(nodes, record.loads.energy_uj, strict=True)
        nodes = tuple(replace(node, energy_uj=float(uj)) for node, uj in energies)
        if record.loads.duration_s < _SHORT_RECORD_S:
            nodes = tuple(replace(node, edge_hz=record.loads.edge_hz[node.blade - 1]) for node in nodes)
    return replace(found, nodes=nodes, notes=(*record.notes, *found.notes))
