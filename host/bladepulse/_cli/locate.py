"""`bladepulse locate`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bladepulse import InputError
from bladepulse._cli.record_options import with_table_options

if TYPE_CHECKING:
    from bladepulse._tables import TableOptions

_METHODS = (
    "fit, stand-in, wavelet-change, frequency-mac, comac, curvature, wavelet, ratios, damping, phase "
    "or morlet. By default, the best that the inputs allow."
)


@with_table_options
def locate(
    current: Annotated[
        Path, typer.Option(metavar="MODES", help="The blade now: a modes file, UFF 55 or a table.")
    ],
    baseline: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="MODES",
            help="An earlier test; give several to show their scatter. Without one, the beam model serves.",
        ),
    ] = None,
    blade: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An ElastoDyn blade file or a table of sections.")
    ] = None,
    length: Annotated[
        float | None, typer.Option(metavar="m", help="The blade's length, if its file gives fractions.")
    ] = None,
    sister: Annotated[
        bool, typer.Option("--sister", help="The baseline is of another blade of the same type.")
    ] = False,
    model: Annotated[
        bool, typer.Option("--model", help="The baseline is computed, and may be several per cent off.")
    ] = False,
    method: Annotated[str | None, typer.Option(metavar="NAME", help=_METHODS)] = None,
    mode: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="The mode for wavelet, phase and morlet, counted by frequency from 1."
        ),
    ] = None,
    database: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For ratios: a table of known cracks' frequencies.")
    ] = None,
    driving_points: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For phase: driving-point FRFs along the blade.")
    ] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Also write a report.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    *,
    options: "TableOptions",
) -> None:
    """Say where a blade is damaged and how badly, from its modes and a baseline.

    Example: bladepulse locate --baseline before.json --current after.json --blade blade.dat --length 61.5
    """
    inputs = [
        path.resolve() for path in (current, *(baseline or ()), blade, database, driving_points) if path
    ]
    if report and report.resolve() in inputs:
        raise InputError(f"The report would overwrite {report}, an input. Name another file.")
    if model and (sister or not baseline):
        raise InputError("--model describes a computed --baseline. Give one, and leave --sister out.")
    from bladepulse import locate as api
    from bladepulse.locate._show.report import as_text
    from bladepulse.modal import read_blade, read_frfs

    baselines = [api.read_shapes(path, options) for path in baseline or ()]
    diagnosis = api.locate(
        [replace(modes, source="model") for modes in baselines] if model else baselines,
        api.read_surface(current, options, mode=1 if mode is None else mode)
        if method == "morlet"
        else api.read_shapes(current, options),
        read_blade(blade, length_m=length, options=options) if blade else None,
        method=method,
        sister=sister,
        mode=mode,
        database=api.read_ratio_database(database, options) if database else None,
        driving_points=read_frfs(driving_points, options=options) if driving_points else None,
    )
    if report:
        api.write_report(diagnosis, report)
    print(diagnosis.to_json() if as_json else as_text(diagnosis))


def register(app: typer.Typer, sim: typer.Typer) -> None:
    app.command()(locate)
