"""`bladepulse modal`: from a hammer, shaker or snap-back test to modes, and the beam model."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bladepulse import InputError
from bladepulse._cli.record_options import with_table_options

if TYPE_CHECKING:
    from bladepulse._tables import TableOptions
    from bladepulse.modal import Geometry, ModalFit, ModeSet

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="UFF 58 files or tables of one test.")]
Json = Annotated[bool, typer.Option("--json", help="Print the modes file instead of a table.")]
Out = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE", help="Write the modes: UFF 55 for .uff and .unv, otherwise JSON. May repeat."
    ),
]
Report = Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write a page that shows the fit.")]
GeometryFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Where the DOFs are: TOML, or UFF with nodes.")
]
Axes = Annotated[
    str | None, typer.Option(metavar="ZY", help="The span and flap axes of UFF nodes. By default, guessed.")
]
Band = Annotated[str | None, typer.Option(metavar="LOW:HIGH", help="Fit only these frequencies, in Hz.")]
Force = Annotated[
    str | None, typer.Option(metavar="NAME", help="The force's column or DOF, if the file does not mark it.")
]


class Excitation(StrEnum):
    hammer = "hammer"
    shaker = "shaker"


@with_table_options
def frf(
    files: Files,
    out: Annotated[Path, typer.Option(metavar="FILE", help="UFF 58 for .uff and .unv, otherwise CSV.")],
    force: Force = None,
    roving_hammer: Annotated[
        bool, typer.Option("--roving-hammer", help="Each file's name, such as 12Y.csv, is where it was hit.")
    ] = False,
    excitation: Annotated[Excitation | None, typer.Option(help="By default, seen from the force.")] = None,
    window_end: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Hammer: the exponential window's last value; 1 for no window."),
    ] = None,
    force_window: Annotated[bool, typer.Option(help="Hammer: zero the force outside the pulse.")] = True,
    segment: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Shaker: the Welch segment. By default, 1/8 of a run."),
    ] = None,
    top: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="The last line. By default, where the force gives out."),
    ] = None,
    keep_all: Annotated[bool, typer.Option("--keep-all", help="Keep double hits and overloads.")] = False,
    *,
    options: "TableOptions",
) -> None:
    """Turn force and response records into FRFs: H1, H2, coherence and standard error.

    Example: bladepulse modal frf hits.uff --out frfs.uff
    """
    import numpy as np

    from bladepulse.modal import estimate_frfs, read_recordings, write_frfs

    _check_outputs([out], files)
    frfs = estimate_frfs(
        read_recordings(*files, force=force, roving_hammer=roving_hammer, options=options),
        excitation=excitation.value if excitation else None,
        window_end=window_end,
        force_window=force_window,
        segment_s=segment,
        top_hz=top,
        keep_all=keep_all,
    )
    _warn(frfs.notes)
    write_frfs(frfs, out)
    axis_hz = frfs.frequency_hz
    print(f"{out}: {len(frfs.values)} FRFs of {len(axis_hz)} lines, {axis_hz[0]:.4g} to {axis_hz[-1]:.4g} Hz")
    if frfs.coherence is not None:
        known = np.isfinite(frfs.coherence)
        coherence = np.average(frfs.coherence[known], weights=np.abs(frfs.values[known]) ** 2 + 1e-300)
        print(f"coherence, weighted by power: {coherence:.3f}")
    if frfs.window_decay_per_s:
        print(
            f"exponential window: {frfs.window_decay_per_s:.4g} /s, which 'modal fit' takes off the damping"
        )


@with_table_options
def fit(
    files: Files,
    geometry: GeometryFile = None,
    axes: Axes = None,
    band: Band = None,
    window_decay: Annotated[
        float | None,
        typer.Option(metavar="PER_S", help="1/τ of an exponential window that another program applied."),
    ] = None,
    as_json: Json = False,
    out: Out = None,
    report: Report = None,
    *,
    options: "TableOptions",
) -> None:
    """Find the modes in FRFs, or in force and response records, with nothing picked by hand.

    Example: bladepulse modal fit frfs.uff --out modes.json --report modes.html
    """
    from bladepulse.modal import fit_modes, read_frfs

    _check_outputs([*(out or ()), report], [*files, geometry])
    band_hz, placed = _band(band), _geometry(geometry, axes, files)
    frfs = read_frfs(*files, options=options)
    if window_decay is not None:
        frfs = replace(frfs, window_decay_per_s=window_decay)
    _deliver_fit(fit_modes(frfs, geometry=placed, band_hz=band_hz), files, as_json, out, report)


@with_table_options
def decay(
    files: Files,
    geometry: GeometryFile = None,
    axes: Axes = None,
    band: Band = None,
    start: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="When the free decay begins. By default, just after the release."
        ),
    ] = None,
    as_json: Json = False,
    out: Out = None,
    report: Report = None,
    *,
    options: "TableOptions",
) -> None:
    """Find the modes in the free decays of a snap-back test, from responses alone.

    Example: bladepulse modal decay release1.csv release2.csv --geometry sensors.toml
    """
    from bladepulse.modal import fit_decays, read_recordings

    _check_outputs([*(out or ()), report], [*files, geometry])
    band_hz, placed = _band(band), _geometry(geometry, axes, files)
    found = fit_decays(
        read_recordings(*files, options=options), geometry=placed, band_hz=band_hz, start_s=start
    )
    _deliver_fit(found, files, as_json, out, report)


def compare(
    baseline: Annotated[Path, typer.Argument(metavar="BASELINE", help="A modes file or UFF 55.")],
    current: Annotated[Path, typer.Argument(metavar="CURRENT", help="The same, of a later test or a model.")],
    min_mac: Annotated[
        float, typer.Option(metavar="MAC", help="Shapes less alike than this never pair.")
    ] = 0.7,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")] = False,
) -> None:
    """Pair two sets of modes, and list their changes against their uncertainty.

    Example: bladepulse modal compare healthy.json cracked.json
    """
    from bladepulse.modal import compare_modes, read_modes
    from bladepulse.modal._report.wording import comparison_to_json, comparison_to_text

    comparison = compare_modes(read_modes(baseline), read_modes(current), min_mac=min_mac)
    print((comparison_to_json if as_json else comparison_to_text)(comparison))


@with_table_options
def beam(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An ElastoDyn file, or a table of sections.")],
    length: Annotated[
        float | None, typer.Option(metavar="m", help="Root to tip, if the file gives only fractions.")
    ] = None,
    modes: Annotated[int, typer.Option(min=1, max=40, metavar="N", help="How many of the lowest modes.")] = 8,
    sections: Annotated[
        int, typer.Option(min=2, max=200, metavar="N", help="Evenly spaced places for shapes and sensors.")
    ] = 20,
    damping: Annotated[float, typer.Option(metavar="RATIO", help="Of every undamaged mode.")] = 0.005,
    crack: Annotated[
        list[str] | None,
        typer.Option(metavar="SPAN:DEPTH", help="Metres from the root: share of the section."),
    ] = None,
    stiffness_loss: Annotated[
        list[str] | None,
        typer.Option(metavar="FROM:TO:SHARE", help="A softer zone, in metres from the root."),
    ] = None,
    local_damping: Annotated[
        list[str] | None, typer.Option(metavar="FROM:TO:FACTOR", help="A zone with an added loss factor.")
    ] = None,
    calibrate: Annotated[
        Path | None, typer.Option(metavar="MODES", help="First tune the stiffness to these frequencies.")
    ] = None,
    hammer_test: Annotated[
        Path | None,
        typer.Option(metavar="FILE.uff", help="Write a simulated hammer test, with its geometry."),
    ] = None,
    noise: Annotated[
        float, typer.Option(metavar="SHARE", help="That test's sensor noise, beside its strongest channel.")
    ] = 0.02,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="That test's random seed.")] = 0,
    as_json: Json = False,
    out: Out = None,
    *,
    options: "TableOptions",
) -> None:
    """Compute the modes of a clamped blade, healthy or damaged, and simulate a hammer test of it.

    Example: bladepulse modal beam blade.dat --length 61.5 --crack 20:0.3
    """
    import numpy as np

    from bladepulse import modal

    _check_outputs([*(out or ()), hammer_test], [file, calibrate])
    damage: list[modal.Crack | modal.StiffnessLoss | modal.LocalDamping] = [
        kind(*_numbers(text, option, example))
        for kind, texts, option, example in (
            (modal.Crack, crack, "--crack", "7.5:0.3"),
            (modal.StiffnessLoss, stiffness_loss, "--stiffness-loss", "7:8:0.2"),
            (modal.LocalDamping, local_damping, "--local-damping", "7:8:0.05"),
        )
        for text in texts or ()
    ]
    blade = modal.read_blade(file, length_m=length, options=options)
    if calibrate:
        blade = modal.calibrate(blade, modal.read_modes(calibrate))
    model = modal.Beam(blade, damage=damage, damping_ratio=damping, elements=max(80, 6 * modes))
    if hammer_test:
        test = modal.simulate_hammer_test(model, count=modes, sections=sections, noise=noise, seed=seed)
        modal.write_recordings(test, hammer_test)
    found = model.modes(count=modes, span_m=np.linspace(0, blade.length_m, sections + 1)[1:])
    _deliver(replace(found, notes=(*blade.notes, *found.notes)), as_json, out)


def _numbers(text: str, option: str, example: str) -> list[float]:
    try:
        return [float(part) for part, _ in zip(text.split(":"), example.split(":"), strict=True)]
    except ValueError:
        raise InputError(f"{option} cannot be {text!r}. Write it like {example}.") from None


def _band(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    low_hz, high_hz = _numbers(text, "--band", "0.5:30")
    return low_hz, high_hz


def _geometry(path: Path | None, axes: str | None, files: Sequence[Path]) -> "Geometry | None":
    from bladepulse.modal import read_geometry

    return read_geometry(path or files[0], axes=axes) if path or axes else None


def _check_outputs(outputs: Iterable[Path | None], inputs: Sequence[Path | None]) -> None:
    """Before the work, so that a slip costs neither a measurement nor a wait."""
    for path in filter(None, outputs):
        if path.exists() and any(other and other.exists() and path.samefile(other) for other in inputs):
            raise InputError(f"{path} is an input, and would be overwritten. Choose another name.")
        if not path.parent.is_dir():
            raise InputError(f"{path.parent} is not a folder. Create it, or choose another place.")


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {note}", file=sys.stderr)


def _deliver(modes: "ModeSet", as_json: bool, out: list[Path] | None) -> None:
    from bladepulse.modal import write_modes
    from bladepulse.modal._formats.modes_file import modes_to_json
    from bladepulse.modal._report.wording import modes_to_text

    _warn(modes.notes)
    for path in out or ():
        write_modes(modes, path)
    print(modes_to_json(modes).rstrip() if as_json else modes_to_text(modes))
    if as_json and not modes.modes:
        print(modes_to_text(modes), file=sys.stderr)


def _deliver_fit(
    found: "ModalFit", files: Sequence[Path], as_json: bool, out: list[Path] | None, report: Path | None
) -> None:
    if report:
        others = f" and {len(files) - 1} more" if len(files) > 1 else ""
        found.write_report(report, title=f"Modes of {files[0].name}{others}")
    _deliver(found.modes, as_json, out)


def register(app: typer.Typer, sim: typer.Typer) -> None:
    modal = typer.Typer(
        no_args_is_help=True,
        help="Find a blade's modes from a hammer, shaker or snap-back test.\n\n"
        "Example: bladepulse modal fit frfs.uff",
    )
    for command in (frf, fit, decay, compare, beam):
        modal.command()(command)
    app.add_typer(modal, name="modal")
