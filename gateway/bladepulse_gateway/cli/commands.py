"""The commands that run in the nacelle. Each loads what it needs when it is called, so help comes at once."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from bladepulse_gateway.cli.console import require_linux
from bladepulse_gateway.cli.parameters import Argument, Option

ConfigOption = Annotated[Path, Option(metavar="FILE", help="The turbine's turbine.toml.")]


class Clock(StrEnum):
    gateway = "gateway"
    receiver = "receiver"


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where the turbine's files go.")],
    site: Annotated[str, Option(metavar="NAME", help="The wind farm.")],
    turbine: Annotated[str, Option(metavar="NAME", help="The turbine, unique within its site.")],
    port: Annotated[str, Option(metavar="SERIAL", help="The receiver's serial port.")],
    broker: Annotated[str, Option(metavar="URL", help="mqtt://host:port or mqtts://host:port.")],
    stations: Annotated[str, Option(metavar="A,B", help="The stations, root first.")] = "root",
    clock: Annotated[
        Clock, Option(help="Whose clock dates the pulses; the receiver's is for simulations.")
    ] = Clock.gateway,
) -> None:
    """Write a turbine's configuration and its secret.

    Example: bladepulse init t07 --site north --turbine t07 --stations root,mid --port /dev/ttyACM0
    --broker mqtt://127.0.0.1:1883
    """
    from bladepulse_gateway.config_writer import create_turbine

    path = create_turbine(
        folder,
        site=site,
        turbine=turbine,
        stations=[station.strip() for station in stations.split(",")],
        port=port,
        broker=broker,
        clock=clock.value,
    )
    print(path)
    print(
        f"Keep a copy of turbine.secret. Next: `bladepulse flash` each board, then "
        f"run `gateway --config {path}`.",
        file=sys.stderr,
    )


def gateway(config: ConfigOption) -> None:
    """Run the nacelle daemon: store pulses, detect damage, and tell the host.

    It runs until SIGTERM or Ctrl-C, and waits for a port or a broker that is not there.

    Example: bladepulse gateway --config t07/turbine.toml
    """
    require_linux("the gateway daemon")
    from bladepulse_gateway.config import load_config
    from bladepulse_gateway.daemon import Gateway
    from bladepulse_gateway.logs import log_to_stderr

    log_to_stderr()
    Gateway(load_config(config)).run()


def status(
    config: ConfigOption,
    as_json: Annotated[bool, Option(flag="--json", help="Print JSON.")] = False,
) -> None:
    """Show a gateway's nodes, learning, alarms, faults and backlog.

    Example: bladepulse status --config t07/turbine.toml
    """
    from bladepulse_gateway.config import load_config
    from bladepulse_gateway.status import read_status
    from bladepulse_gateway.status_text import status_json, status_text

    print((status_json if as_json else status_text)(read_status(load_config(config))))


def export(
    config: ConfigOption,
    scada: Annotated[bool, Option(flag="--scada", help="Write the stored SCADA rows instead.")] = False,
) -> None:
    """Write a gateway's pulses to standard output, as a pulse log.

    Example: bladepulse export --config t07/turbine.toml > t07.csv
    """
    from bladepulse_gateway.config import load_config
    from bladepulse_gateway.store.export import export_pulses, export_scada

    with open(sys.stdout.fileno(), "w", encoding="utf-8", newline="", closefd=False) as output:
        (export_scada if scada else export_pulses)(load_config(config), output)


def backup(
    file: Annotated[Path, Argument(metavar="BACKUP", help="The file to write, which must be new.")],
    config: ConfigOption,
) -> None:
    """Check a gateway's store and copy it to one file, also while the gateway runs.

    Example: bladepulse backup t07-june.db --config t07/turbine.toml
    """
    from bladepulse_gateway.config import load_config
    from bladepulse_gateway.store.backup import back_up

    pulses = back_up(load_config(config), file)
    print(f"{file} holds {pulses} pulses. Keep turbine.toml and the secret too: they are not in it.")


def restore(
    file: Annotated[Path, Argument(metavar="BACKUP", help="A file that `backup` wrote.")],
    config: ConfigOption,
    force: Annotated[bool, Option(flag="--force", help="Take a backup of another name or secret.")] = False,
) -> None:
    """Bring back a backup's history, also while the gateway runs.

    Open alarms and all that is newer than the backup are kept, and so is the store that it replaces.

    Example: bladepulse restore t07-june.db --config t07/turbine.toml
    """
    from bladepulse_gateway.config import load_config
    from bladepulse_gateway.store.backup import restore

    replaced = restore(load_config(config), file, force=force)
    print(f"Restored {file}." + (f" The store that it replaced is kept as {replaced}." if replaced else ""))


COMMANDS = (init, gateway, status, export, backup, restore)
