"""The nacelle's commands, which the gateway's package holds, as Typer wants them."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from bladepulse_gateway.cli.commands import COMMANDS
from bladepulse_gateway.cli.parameters import Argument, parameters


def _for_typer(command: Callable[..., None]) -> Callable[..., None]:
    described = []
    for parameter, kind, about in parameters(command):
        if isinstance(about, Argument):
            info = typer.Argument(metavar=about.metavar, help=about.help)
        else:
            info = typer.Option(about.flag_of(parameter), metavar=about.metavar, help=about.help)
        described.append(parameter.replace(annotation=Annotated[kind, info]))
    twin: Any = functools.wraps(command)(lambda **values: command(**values))
    twin.__signature__ = inspect.Signature(described)
    twin.__annotations__ = {parameter.name: parameter.annotation for parameter in described}
    return twin


def register(app: typer.Typer, sim: typer.Typer) -> None:
    for command in COMMANDS:
        app.command()(_for_typer(command))
