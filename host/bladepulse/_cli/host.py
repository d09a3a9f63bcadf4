"""The command that runs the alarm service and its dashboard, and the broker options that others share."""

import gc
import logging
import re
import signal
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from bladepulse import InputError
from bladepulse._cli.notify import HeartbeatOption, NoticeLevel, NotifyFileOption, NotifyOption

DataOption = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        envvar="BLADEPULSE_DATA",
        help="The host's folder.  [default: ~/.local/share/bladepulse]",
    ),
]
SitesOption = Annotated[str | None, typer.Option(metavar="A,B", help="Only these sites.  [default: all]")]
UsernameOption = Annotated[str | None, typer.Option(metavar="NAME", help="The login at the broker.")]
PasswordFileOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Holds its password; or set BLADEPULSE_BROKER_PASSWORD.")
]
CaFileOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Who signed the broker's certificate.")
]
CertFileOption = Annotated[Path | None, typer.Option(metavar="FILE", help="A client certificate.")]
KeyFileOption = Annotated[Path | None, typer.Option(metavar="FILE", help="The client certificate's key.")]

_UNITS_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400, "w": 7 * 86400}


def parse_duration_s(text: str, option: str) -> float:
    match = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?(s|min|m|h|d|w)", text.strip().lower())
    if not match:
        raise InputError(
            f"{option} {text!r} is not a duration. Write a number and a unit: 30s, 15m, 8h or 7d."
        )
    return float(match[1]) * _UNITS_S[match[2]]


def _parse_interval_s(text: str, option: str) -> float:
    interval_s = parse_duration_s(text, option)
    if interval_s < 1:
        raise InputError(f"{option} {text!r} is too short. Give at least 1s.")
    return interval_s


def parse_sites(text: str | None) -> list[str]:
    from bladepulse_gateway.names import check_name

    return [] if text is None else [check_name(site.strip()) for site in text.split(",")]


def log_to_stderr() -> None:
    logging.Formatter.converter = time.gmtime  # UTC, as in the gateway's log and on the dashboard
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%SZ")


def host(
    broker: Annotated[
        str | None,
        typer.Option(metavar="URL", help="mqtt:// or mqtts://host:port.  [default: an embedded one]"),
    ] = None,
    http: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where the dashboard listens.")
    ] = "127.0.0.1:8080",
    data: DataOption = None,
    sites: SitesOption = None,
    warning: Annotated[float, typer.Option(metavar="CHANGE", help="The change that is a warning.")] = 0.01,
    critical: Annotated[float, typer.Option(metavar="CHANGE", help="The change that is critical.")] = 0.05,
    grace: Annotated[
        str, typer.Option(metavar="DURATION", help="How long a gateway may be offline without an alarm.")
    ] = "15m",
    longest_stop: Annotated[
        str | None,
        typer.Option(
            metavar="DURATION",
            help="Warn when no node has pulsed for longer.  [default: 14d, or 2d if its site runs]",
        ),
    ] = None,
    name: Annotated[
        str | None,
        typer.Option(
            "--name", metavar="NAME", help="This host, in its own topic.  [default: its first site, or all]"
        ),
    ] = None,
    mqtt_port: Annotated[
        int | None,
        typer.Option(
            metavar="PORT", min=0, max=65535, help="The embedded broker's port.  [default: 1883, if free]"
        ),
    ] = None,
    username: UsernameOption = None,
    password_file: PasswordFileOption = None,
    ca_file: CaFileOption = None,
    cert_file: CertFileOption = None,
    key_file: KeyFileOption = None,
    notify: NotifyOption = None,
    notify_file: NotifyFileOption = None,
    notify_level: Annotated[
        NoticeLevel, typer.Option(help="The lowest level that is sent.")
    ] = NoticeLevel.warning,
    notify_repeat: Annotated[
        str, typer.Option(metavar="DURATION", help="How often an unacknowledged critical alarm is sent.")
    ] = "1h",
    public_url: Annotated[
        str | None, typer.Option(metavar="URL", help="The dashboard's address in notices.  [default: --http]")
    ] = None,
    heartbeat: HeartbeatOption = None,
    heartbeat_every: Annotated[str, typer.Option(metavar="DURATION", help="The time between calls.")] = "1m",
    frequency_warning: Annotated[
        float, typer.Option(metavar="CHANGE", help="The fall of frequency that is a warning.")
    ] = 0.003,
    frequency_critical: Annotated[
        float, typer.Option(metavar="CHANGE", help="The fall of frequency that is critical.")
    ] = 0.015,
) -> None:
    """Manage a fleet's alarms, publish them over MQTT, and serve the dashboard.

    Example: bladepulse host --broker mqtt://127.0.0.1:1883 --sites north,south
    """
    from bladepulse._client.http import dashboard_link
    from bladepulse._dashboard.access import Access, is_loopback
    from bladepulse._dashboard.app import create_app
    from bladepulse._dashboard.server import listen, local_url, serving, url_for_others
    from bladepulse._notify.outreach import Outreach
    from bladepulse._notify.schedule import Policy
    from bladepulse._notify.urls import channel_urls, page_address
    from bladepulse._service.fleet import Fleet
    from bladepulse._service.model.levels import Levels
    from bladepulse._service.service import AlarmService
    from bladepulse._service.storage.folder import Addresses, DataFolder
    from bladepulse._service.storage.store import Store
    from bladepulse_gateway.mqtt.broker import BrokerSettings
    from bladepulse_gateway.names import check_name

    levels = Levels(warning, critical, frequency_warning, frequency_critical)
    grace_s = parse_duration_s(grace, "--grace")
    longest_stop_s = None if longest_stop is None else parse_duration_s(longest_stop, "--longest-stop")
    own_sites = parse_sites(sites)
    name = check_name(name or min(own_sites, default="all"))
    outreach = Outreach(
        channel_urls(notify or (), notify_file),
        Policy(notify_level.value, _parse_interval_s(notify_repeat, "--notify-repeat"), grace_s),
        heartbeat,
        _parse_interval_s(heartbeat_every, "--heartbeat-every"),
    )
    page = public_url and page_address(public_url)
    folder = DataFolder(data)
    log_to_stderr()
    with ExitStack() as stack:
        listener = stack.enter_context(listen(http))
        if broker is None:
            from bladepulse._service.mqtt.embedded_broker import EmbeddedBroker

            broker = stack.enter_context(EmbeddedBroker(mqtt_port)).url
        settings = BrokerSettings(broker, username, password_file, ca_file, cert_file, key_file)
        stack.enter_context(folder.locked())
        fleet = Fleet(stack.enter_context(closing(Store(folder.store))), levels, own_sites, time.time())
        fleet.longest_stop_s = longest_stop_s
        service = AlarmService(fleet, settings, name, grace_s)
        access = Access(folder.token() or folder.create_token(), is_loopback(listener.getsockname()[0]))
        url = local_url(listener)
        ways_out = stack.enter_context(
            outreach.running(service, folder.path, page or url_for_others(listener))
        )
        stack.enter_context(serving(create_app(service, access, ways_out), listener))
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: service.stop())
        folder.write_addresses(Addresses(url, broker))
        print(f"Dashboard: {dashboard_link(url, access.token)}")
        print(f"Broker: {broker}\nData: {folder.path}", flush=True)
        gc.freeze()  # a full collection would otherwise walk every imported module, and stall the link
        service.run()


def register(app: typer.Typer, sim: typer.Typer) -> None:
    app.command()(host)
