"""The verdict on a pulse log, a load record or ten-minute statistics."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

import typer

from bladepulse._cli.scada_options import Inputs, with_scada_options


@with_scada_options
def analyze(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Several files make one record.")],
    method: Annotated[
        Literal["sequential", "residual", "ratio"],
        typer.Option(help="The last two are Lim's rules as published, which keep no false-alarm budget."),
    ] = "sequential",
    false_alarm_years: Annotated[
        float, typer.Option(metavar="YEARS", help="The budget: one false alarm in this long.")
    ] = 20.0,
    least_change: Annotated[
        float, typer.Option(metavar="CHANGE", help="Smaller changes raise nothing; 0.01 is 1 %.")
    ] = 0.0,
    node_drift: Annotated[
        float,
        typer.Option(
            metavar="FACTOR", help="How far the gains part with temperature and age; 0 if measured as stable."
        ),
    ] = 1.0,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a page with charts.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    *,
    options: Inputs,
) -> None:
    """Say whether a blade is damaged, from a pulse log, a record of loads, or their ten-minute statistics.

    Example: bladepulse analyze pulses.csv --scada scada.csv --report report.html
    """
    from bladepulse._analyze import analysis, verdict
    from bladepulse_gateway.detect import DetectorSettings

    quantum_uj = options.record.quantum_uj
    settings = DetectorSettings(method, false_alarm_years, least_change, quantum_uj, node_drift)
    scada = None
    if options.logs:
        from bladepulse.scada import read_scada

        scada = read_scada(options.logs, options.log_options)
    if options.statistics:
        from bladepulse.scada import read_statistics

        found = analysis.analyze_statistics(read_statistics(files, options.statistics), settings, scada)
    else:
        from bladepulse._analyze.files import analyze_files

        with _progress_bar() as show:
            found = analyze_files(files, options.record, settings, scada, show, for_report=bool(report))

    for note in found.notes:
        print(note, file=sys.stderr)
    print(json.dumps(verdict.as_json(found), indent=1) if as_json else verdict.as_text(found))
    if report:
        from bladepulse._analyze.report import write_report

        write_report(found, ", ".join(file.name for file in files), report)


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], None]]:
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Analysing", total=1)
        yield lambda share: bar.update(task, completed=share)


def register(app: typer.Typer, sim: typer.Typer) -> None:
    app.command()(analyze)
