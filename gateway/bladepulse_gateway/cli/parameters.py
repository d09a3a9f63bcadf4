"""How a command describes its parameters, for any parser to read.

Typer and what it brings would take a nacelle's install past 120 MB, so the commands do not depend on it.
"""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, get_args


@dataclass(frozen=True, kw_only=True)
class Argument:
    metavar: str
    help: str


@dataclass(frozen=True, kw_only=True)
class Option:
    help: str
    metavar: str | None = None
    flag: str | None = None  # where it is not the parameter's name

    def flag_of(self, parameter: inspect.Parameter) -> str:
        return self.flag or "--" + parameter.name.replace("_", "-")


def parameters(command: Callable[..., None]) -> Iterator[tuple[inspect.Parameter, Any, Argument | Option]]:
    """Each parameter, with the type and the description that its `Annotated` holds."""
    for parameter in inspect.signature(command).parameters.values():
        kind, description = get_args(parameter.annotation)
        yield parameter, kind, description
