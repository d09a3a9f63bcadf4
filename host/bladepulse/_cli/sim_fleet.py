"""A simulated fleet, for trying the dashboard and loading a host."""

import json
import signal
import sys
import time
from contextlib import suppress
from typing import Annotated

import typer

from bladepulse._cli import host


def fleet(
    broker: Annotated[str, typer.Option(metavar="URL", help="The host's broker.")] = "mqtt://127.0.0.1:1883",
    turbines: Annotated[int, typer.Option(metavar="N", min=1, max=10_000, help="How many, in all.")] = 24,
    sites: Annotated[str, typer.Option(metavar="A,B", help="Their sites.")] = "sim-north,sim-south",
    days: Annotated[int, typer.Option(metavar="N", min=1, max=3650, help="The history of each.")] = 240,
    rate: Annotated[int, typer.Option(metavar="N", min=1, help="Messages a second.")] = 3000,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="For the weather and the noise.")] = 0,
    exit_when_done: Annotated[
        bool, typer.Option("--exit", help="End once the host has everything, and do not stay online.")
    ] = False,
    username: host.UsernameOption = None,
    password_file: host.PasswordFileOption = None,
    ca_file: host.CaFileOption = None,
    cert_file: host.CertFileOption = None,
    key_file: host.KeyFileOption = None,
) -> None:
    """Play simulated turbines to a host, and stay online until Ctrl-C.

    Their alarms come from simulated pulses, through the real detector: cracks near the gauges and far from
    them, ice and a dead node. Once the host has everything, one line of JSON says what was sent.

    Example: bladepulse sim fleet --broker mqtt://127.0.0.1:1883 --turbines 24
    """
    from bladepulse._sim.fleet import simulate_rotors
    from bladepulse._sim.fleet_gateway import SimulatedGateway
    from bladepulse._sim.fleet_player import FleetPlayer
    from bladepulse_gateway.mqtt.broker import BrokerSettings

    settings = BrokerSettings(broker, username, password_file, ca_file, cert_file, key_file)
    names = host.parse_sites(sites)
    print(f"Simulating {days} days of {turbines} turbines.", file=sys.stderr)
    midnight_s = time.time() // 86400 * 86400
    gateways = [
        SimulatedGateway(names[index * len(names) // turbines], f"T{index + 1:02}", rotor)
        for index, rotor in enumerate(simulate_rotors(turbines, days, seed, midnight_s))
    ]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), FleetPlayer(settings, gateways, rate) as player:
        print(f"Sending to {broker}, until a host has acknowledged everything.", file=sys.stderr)
        started_s = time.monotonic()
        player.play(until_delivered=True)
        seconds, resent = round(time.monotonic() - started_s, 2), sum(gateway.resent for gateway in gateways)
        print(json.dumps({"messages": player.sent, "resent": resent, "seconds": seconds}), flush=True)
        if not exit_when_done:
            player.play(until_delivered=False)


def register(app: typer.Typer, sim: typer.Typer) -> None:
    sim.command()(fleet)
