"""`bladepulse-gateway`: the nacelle's commands alone, on the standard library's parser."""

import argparse
import inspect
import sys
from collections.abc import Callable
from enum import StrEnum
from typing import Any, NoReturn, get_args

from bladepulse_gateway import __version__
from bladepulse_gateway.cli.commands import COMMANDS
from bladepulse_gateway.cli.console import run, usage_error
from bladepulse_gateway.cli.parameters import Argument, parameters

PROGRAM = "bladepulse-gateway"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise usage_error(message, self.prog)


def main() -> None:
    run(PROGRAM, _dispatch)


def _dispatch(words: list[str]) -> int:
    parser = _Parser(PROGRAM, description="The nacelle's part of bladepulse.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {__version__}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in COMMANDS:
        text = (inspect.getdoc(command) or "").replace("Example: bladepulse ", f"Example: {PROGRAM} ")
        below = choices.add_parser(
            command.__name__,
            help=_literal(text.splitlines()[0]),
            description=text,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        _add_parameters(below, command)
    if not words:
        parser.print_help(sys.stderr)
        return 2
    values = vars(parser.parse_args(words))
    values.pop("command")(**values)
    return 0


def _add_parameters(parser: argparse.ArgumentParser, command: Callable[..., None]) -> None:
    parser.set_defaults(command=command)
    for parameter, annotation, about in parameters(command):
        kind = next(iter(get_args(annotation)), annotation)  # X of `X | None`
        is_required = parameter.default is parameter.empty
        default = None if is_required else parameter.default
        shown = _literal(about.help + (f" [default: {default}]" if default else ""))
        how: dict[str, Any] = {"default": default, "help": shown}
        if kind is bool:
            how["action"] = "store_true"
        else:
            how |= {"type": kind, "metavar": about.metavar}
        if issubclass(kind, StrEnum):
            members = {member.value: member for member in kind}
            how |= {"choices": list(members), "type": lambda word, known=members: known.get(word, word)}
        if isinstance(about, Argument):
            parser.add_argument(parameter.name, nargs=None if is_required else "?", **how)
        else:
            parser.add_argument(about.flag_of(parameter), dest=parameter.name, required=is_required, **how)


def _literal(text: str) -> str:
    return text.replace("%", "%%")
