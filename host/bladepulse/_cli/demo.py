"""The command that shows the whole chain at work."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bladepulse import InputError
from bladepulse._cli.record_options import with_hidden_record_options
from bladepulse._cli.sim_pulses import parse_damage

if TYPE_CHECKING:
    from bladepulse._demo.story import Story
    from bladepulse.records import RecordOptions


_LARGEST_CHANGE = 2  # more would only make more pulses to wait for


@with_hidden_record_options
def demo(
    broker: Annotated[
        str | None, typer.Option(metavar="URL", help="mqtt://host:port.  [default: an embedded one]")
    ] = None,
    http: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where the dashboard listens; port 0 is any free one.")
    ] = "127.0.0.1:0",
    damage: Annotated[
        str | None,
        typer.Option(
            metavar="BLADE:CHANGE",
            help="Instead, change a blade's harvest from day 60; 1:0 for none.  [with --loads: 2:0.03]",
        ),
    ] = None,
    loads: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Build the months from a load record's revolutions."),
    ] = None,
    more_loads: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE", help="More records, after --loads.")
    ] = None,
    then_exit: Annotated[
        bool, typer.Option("--exit", help="Run at full speed, and end at the alarm or with the run.")
    ] = False,
    *,
    options: "RecordOptions | None",
) -> None:
    """Play months of a rotor through firmware, gateway, broker and host, to an MQTT alarm.

    A spell of ice comes and clears, and then a blade cracks too far from its gauge for harvest to show it.
    With --loads it takes the options of 'analyze' for reading a record, such as --channels and --ei.

    Example: bladepulse demo --damage 1:0.1 --exit
    """
    blade, change = parse_damage("2:0.03" if damage is None else damage)
    if change > _LARGEST_CHANGE:
        raise InputError(
            f"--damage {damage} is a change of {100 * change:g} %. Give at most {_LARGEST_CHANGE}; 0.1 is "
            "10 %."
        )
    if not loads and (more_loads or options):
        raise InputError("Files, and the options for reading them, go with --loads. Write --loads FILE.")

    def write_story() -> "Story":
        if loads:
            from bladepulse._demo.revolutions import resampled_story

            return resampled_story([*loads, *(more_loads or [])], options).damaged(blade, change)
        from bladepulse._demo.far_crack import far_crack_story
        from bladepulse._demo.story import steady_story

        return far_crack_story() if damage is None else steady_story().damaged(blade, change)

    from bladepulse._demo.play import play_demo

    play_demo(write_story, broker=broker, http=http, then_exit=then_exit)


def register(app: typer.Typer, sim: typer.Typer) -> None:
    app.command()(demo)
