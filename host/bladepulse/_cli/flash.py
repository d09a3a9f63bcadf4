"""`bladepulse flash`: firmware onto a board."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

Config = Annotated[Path, typer.Option(metavar="FILE", help="The turbine's turbine.toml.")]
Port = Annotated[
    str | None,
    typer.Option(metavar="SERIAL", help="The board's serial port. Not needed if only one is plugged in."),
]
Pins = Annotated[
    str | None,
    typer.Option(metavar="MAP", help="pico, esp32, stm32 or a TOML file. By default, chosen by the chip."),
]
Wait = Annotated[
    int, typer.Option(min=1, max=3600, metavar="SECONDS", help="How long to wait for the board to answer.")
]


class Mode(StrEnum):
    model = "model"
    harvest = "harvest"


class Link(StrEnum):
    radio = "radio"
    wired = "wired"


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def node(
    config: Config,
    blade: Annotated[int, typer.Option(min=1, max=3, metavar="N", help="The blade that it goes on.")],
    station: Annotated[str, typer.Option(metavar="NAME", help="Its station on that blade.")],
    port: Port = None,
    mode: Annotated[
        Mode, typer.Option(help="model: sample a strain bridge. harvest: count a real patch's quanta.")
    ] = Mode.model,
    link: Annotated[Link, typer.Option(help="wired: send by the serial port, with no radio.")] = Link.radio,
    full_scale: Annotated[
        float, typer.Option(metavar="µε", help="Model mode: the strain at the top of the ADC's range.")
    ] = 2000.0,
    patch: Annotated[
        float, typer.Option(metavar="J", help="Model mode: the patch's efficiency × volume × modulus.")
    ] = 14.27,
    pins: Pins = None,
    wait: Wait = 15,
    edge_hz: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="Model mode: about where the blade's first edgewise frequency is."),
    ] = None,
) -> None:
    """Make a MicroPython board the node of one blade and station.

    Example: bladepulse flash node --config t07/turbine.toml --blade 1 --station root
    """
    from bladepulse._flash.commission import Job, flash_node
    from bladepulse._flash.settings import NodeOptions

    options = NodeOptions(mode.value, link.value, full_scale, patch, edge_hz)
    print(flash_node(Job(config, port, pins, wait, _say), blade, station, options))


def receiver(
    config: Config,
    port: Port = None,
    buffer: Annotated[
        int,
        typer.Option(min=1, max=4096, metavar="N", help="Packets kept for the gateway, at 41 bytes each."),
    ] = 512,
    pins: Pins = None,
    wait: Wait = 15,
) -> None:
    """Make a MicroPython board the turbine's receiver.

    Example: bladepulse flash receiver --config t07/turbine.toml
    """
    from bladepulse._flash.commission import Job, flash_receiver

    print(flash_receiver(Job(config, port, pins, wait, _say), buffer))


def register(app: typer.Typer, sim: typer.Typer) -> None:
    flash = typer.Typer(
        no_args_is_help=True,
        help="Put the firmware on a MicroPython board.\n\n"
        "Example: bladepulse flash receiver --config t07/turbine.toml",
    )
    flash.command()(node)
    flash.command()(receiver)
    app.add_typer(flash, name="flash")
