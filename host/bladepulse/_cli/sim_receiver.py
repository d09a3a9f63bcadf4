"""`bladepulse sim receiver`."""

import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bladepulse._cli.record_options import with_table_options

if TYPE_CHECKING:
    from bladepulse._tables import TableOptions


@with_table_options
def receiver(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A pulse log.")],
    config: Annotated[Path, typer.Option(metavar="FILE", help="The turbine's turbine.toml.")],
    link: Annotated[Path, typer.Option(metavar="PATH", help="Where to put a link to the serial port.")],
    *,
    options: "TableOptions",
) -> None:
    """Play a pulse log to a gateway, through the receiver's logic and a virtual serial port.

    It ends once the gateway has stored every pulse. A turbine made with `init --clock receiver` keeps the
    log's own times. The log's readings are played too.

    Example: bladepulse sim receiver pulses.csv --config t07/turbine.toml --link t07/port
    """
    from bladepulse._sim.receiver import play_log
    from bladepulse.records import read_pulse_log
    from bladepulse_gateway.config import load_config

    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that the link is removed
    turbine = load_config(config)
    pulse_log = read_pulse_log(log, options)
    play_log(pulse_log, turbine, link, lambda line: print(line, file=sys.stderr))


def register(app: typer.Typer, sim: typer.Typer) -> None:
    sim.command()(receiver)
