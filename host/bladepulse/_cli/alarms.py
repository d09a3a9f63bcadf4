"""The operator's commands."""

import json
import signal
import sys
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from bladepulse import InputError
from bladepulse._cli import host
from bladepulse._cli.host import DataOption

HttpOption = Annotated[
    str | None,
    typer.Option(
        metavar="LINK", help="The host's HOST:PORT or dashboard link.  [default: the one on this machine]"
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
ByOption = Annotated[str | None, typer.Option(metavar="NAME", help="Who acts.  [default: your login]")]
NoteOption = Annotated[str, typer.Option(metavar="TEXT", help="Kept in the history.")]
IdArgument = Annotated[str, typer.Argument(metavar="ID", help="As 'alarms list' shows it.")]


def watch(
    broker: Annotated[
        str | None,
        typer.Option(metavar="URL", help="mqtt:// or mqtts://host:port.  [default: the local host's]"),
    ] = None,
    data: DataOption = None,
    sites: host.SitesOption = None,
    count: Annotated[int | None, typer.Option(metavar="N", min=1, help="Exit after this many.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")] = False,
    username: host.UsernameOption = None,
    password_file: host.PasswordFileOption = None,
    ca_file: host.CaFileOption = None,
    cert_file: host.CertFileOption = None,
    key_file: host.KeyFileOption = None,
) -> None:
    """Print every open alarm, and then each change, until Ctrl-C. It warns while no host vouches for them.

    Example: bladepulse alarms watch --broker mqtt://127.0.0.1:1883
    """
    from itertools import islice

    from bladepulse._client.watch import watch_alarms
    from bladepulse._service.storage.folder import DataFolder
    from bladepulse_gateway.mqtt.broker import BrokerSettings

    if broker is None:
        local = DataFolder(data).addresses()
        broker = local.broker if local else "mqtt://127.0.0.1:1883"
    settings = BrokerSettings(broker, username, password_file, ca_file, cert_file, key_file)
    host.log_to_stderr()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), closing(watch_alarms(settings, host.parse_sites(sites))) as alarms:
        for alarm in islice(alarms, count):
            _print_alarm(alarm, as_json)


def list_alarms(http: HttpOption = None, data: DataOption = None, as_json: JsonOption = False) -> None:
    """Print the open alarms, worst first.

    Example: bladepulse alarms list --json
    """
    from bladepulse._client.http import HostClient

    client = HostClient(http, data)
    alarms = client.get("/api/alarms")
    for problem in client.get("/api/host")["problems"]:
        print(f"This list may be out of date. {problem}", file=sys.stderr)
    if as_json:
        print(json.dumps(alarms, indent=2))
    elif not alarms:
        print("No open alarms.")
    else:
        for alarm in alarms:
            _print_alarm(alarm, as_json)


def ack(
    alarm_ids: Annotated[list[str], typer.Argument(metavar="ID...", help="As 'alarms list' shows them.")],
    by: ByOption = None,
    note: NoteOption = "",
    http: HttpOption = None,
    data: DataOption = None,
    as_json: JsonOption = False,
) -> None:
    """Acknowledge alarms. This also takes them off their shelves.

    Example: bladepulse alarms ack 3f9c2a71b0de --note "Drone booked for Friday"
    """
    from bladepulse._client.http import HostClient

    client = HostClient(http, data)
    for alarm_id in alarm_ids:
        _print_alarm(client.act("alarms", alarm_id, "ack", by=by, note=note), as_json)


def shelve(
    alarm_id: IdArgument,
    duration: Annotated[
        str | None, typer.Option("--for", metavar="DURATION", help="Such as 8h or 7d; at most 90d.")
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="ISO 8601; UTC if it has no zone.")
    ] = None,
    by: ByOption = None,
    note: NoteOption = "",
    http: HttpOption = None,
    data: DataOption = None,
    as_json: JsonOption = False,
) -> None:
    """Set an alarm aside until a time, or until it escalates.

    Example: bladepulse alarms shelve 3f9c2a71b0de --for 7d --note "Waiting for calm weather"
    """
    from bladepulse._client.http import HostClient

    end: dict[str, object]
    if duration is not None and until is None:
        end = {"duration_s": host.parse_duration_s(duration, "--for")}
    elif until is not None and duration is None:
        end = {"until": _parse_time(until).isoformat()}
    else:
        raise InputError("Shelving needs one end. Give either --for 7d or --until 2030-01-31T08:00Z.")
    _print_alarm(HostClient(http, data).act("alarms", alarm_id, "shelve", by=by, note=note, **end), as_json)


def reset(
    target: Annotated[str, typer.Argument(metavar="ID|SITE/TURBINE", help="An alarm, or a turbine.")],
    blade: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=3, help="A turbine's blade.  [default: all three]")
    ] = None,
    by: ByOption = None,
    note: NoteOption = "",
    http: HttpOption = None,
    data: DataOption = None,
    as_json: JsonOption = False,
) -> None:
    """After a repair: clear a blade's alarms and learn its baseline again.

    An offline gateway gets the reset when it is back; the alarm closes then.

    Example: bladepulse alarms reset 3f9c2a71b0de --note "Trailing edge repaired"
    """
    from bladepulse._client.http import HostClient

    client = HostClient(http, data)
    if "/" in target:
        turbine = client.act("turbines", *_parse_turbine(target), "reset", by=by, note=note, blade=blade)
        _print_order(turbine, "reset", as_json)
    elif blade is not None:
        raise InputError("An alarm names its own blade. Leave out --blade, or give SITE/TURBINE.")
    else:
        _print_alarm(client.act("alarms", target, "reset", by=by, note=note), as_json)


def swap(
    target: Annotated[str, typer.Argument(metavar="SITE/TURBINE")],
    blade: Annotated[int, typer.Option(metavar="N", min=1, max=3, help="The blade that has a new node.")],
    station: Annotated[
        str | None, typer.Option(metavar="NAME", help="Where on it.  [default: every station]")
    ] = None,
    by: ByOption = None,
    note: NoteOption = "",
    http: HttpOption = None,
    data: DataOption = None,
    as_json: JsonOption = False,
) -> None:
    """After replacing a node or its patch: learn the new one, and keep the blade's damage alarm and its size.

    Example: bladepulse alarms swap north/t07 --blade 2 --station root
    """
    from bladepulse._client.http import HostClient

    names, client = _parse_turbine(target), HostClient(http, data)
    turbine = client.act("turbines", *names, "swap", by=by, note=note, blade=blade, station=station)
    _print_order(turbine, "swap", as_json)


def attach(
    alarm_id: IdArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="From 'locate --json'; - reads a pipe.")],
    by: ByOption = None,
    note: NoteOption = "",
    http: HttpOption = None,
    data: DataOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show where a hammer test found the damage, with its alarm. This replaces an earlier result.

    Example: bladepulse alarms attach 3f9c2a71b0de located.json
    """
    from bladepulse._client.http import HostClient
    from bladepulse._service.model.location import read_locate_result

    piped = str(file) == "-"
    with sys.stdin.buffer if piped else file.open("rb") as source:
        result = read_locate_result(source, "The input" if piped else str(file)).model_dump()
    client = HostClient(http, data)
    _print_alarm(client.act("alarms", alarm_id, "location", by=by, note=note, result=result), as_json)


def retire(
    target: Annotated[str, typer.Argument(metavar="SITE/TURBINE")],
    by: ByOption = None,
    note: NoteOption = "",
    http: HttpOption = None,
    data: DataOption = None,
    as_json: JsonOption = False,
) -> None:
    """Close an offline turbine's alarms and take it off the list, until its gateway speaks again.

    Example: bladepulse alarms retire north/t07 --note "Dismantled"
    """
    from bladepulse._client.http import HostClient

    turbine = HostClient(http, data).act("turbines", *_parse_turbine(target), "retire", by=by, note=note)
    print(json.dumps(turbine) if as_json else f"{target} is retired.")


def rename(
    old: Annotated[str, typer.Argument(metavar="SITE/TURBINE", help="Its name so far.")],
    new: Annotated[str, typer.Argument(metavar="SITE/TURBINE", help="The name that its gateway has now.")],
    by: ByOption = None,
    note: NoteOption = "",
    http: HttpOption = None,
    data: DataOption = None,
    as_json: JsonOption = False,
) -> None:
    """Move a turbine's alarms, charts and history to its new name, where the host has not done so by itself.

    Example: bladepulse alarms rename north/t07 north/a07
    """
    from bladepulse._client.http import HostClient

    names, (site, name), client = _parse_turbine(old), _parse_turbine(new), HostClient(http, data)
    turbine = client.act("turbines", *names, "rename", by=by, note=note, to_site=site, to_turbine=name)
    print(json.dumps(turbine) if as_json else f"{old} is now {new}.")


def history(http: HttpOption = None, data: DataOption = None) -> None:
    """Print everything that happened to every alarm, as CSV.

    Example: bladepulse alarms history > history.csv
    """
    from bladepulse._client.http import HostClient

    sys.stdout.buffer.writelines(HostClient(http, data).download("/api/history.csv"))


def _parse_time(text: str) -> datetime:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"--until {text!r} is not a time. Write 2030-01-31 or 2030-01-31T08:00Z.") from None
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def _parse_turbine(text: str) -> list[str]:
    names = text.split("/")
    if len(names) != 2 or not all(names):
        raise InputError(f"{text!r} does not name a turbine. Write SITE/TURBINE, such as north/t07.")
    return names


def _print_order(turbine: dict[str, Any], order: str, as_json: bool) -> None:
    when = "is on its way to the gateway" if turbine["online"] else "waits for the gateway to come online"
    print(json.dumps(turbine) if as_json else f"{turbine['site']}/{turbine['turbine']}: the {order} {when}.")


def _print_alarm(alarm: dict[str, Any], as_json: bool) -> None:
    from bladepulse._client.alarm_line import alarm_line

    print(json.dumps(alarm) if as_json else alarm_line(alarm), flush=True)


def register(app: typer.Typer, sim: typer.Typer) -> None:
    alarms = typer.Typer(
        no_args_is_help=True, help="Watch alarms and act on them.\n\nExample: bladepulse alarms list"
    )
    alarms.command("list")(list_alarms)
    for command in (watch, ack, shelve, reset, swap, attach, retire, rename, history):
        alarms.command()(command)
    app.add_typer(alarms, name="alarms")
