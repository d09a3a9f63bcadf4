"""Assembles the commands."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from bladepulse import __version__
from bladepulse_gateway.cli.commands import COMMANDS
from bladepulse_gateway.cli.console import INTERRUPTED, require_linux, run, usage_error

# The modules behind each first word, in the order of the help.
_MODULES: dict[str, tuple[str, ...]] = {
    "demo": ("demo",),
    **{command.__name__: ("gateway",) for command in COMMANDS},
    **{name: (name,) for name in ("flash", "host", "alarms")},
    "notify-test": ("notify",),
    **{name: (name,) for name in ("analyze", "plan", "modal", "locate")},
    "sim": ("sim_pulses", "sim_board", "sim_receiver", "sim_fleet"),
}
_LINUX_ONLY = {
    ("demo",): "the demo",
    ("sim", "board"): "a virtual board",
    ("sim", "receiver"): "a virtual receiver",
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"bladepulse {__version__}")
        raise typer.Exit


def build_app(first_word: str = "") -> typer.Typer:
    """With a command's name, only what that command needs: building them all takes a tenth of a second."""
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False
    )
    sim = typer.Typer(
        no_args_is_help=True,
        help="Simulate pulses, boards, receivers and fleets.\n\nExample: bladepulse sim pulses pulses.csv",
    )

    @app.callback()
    def bladepulse(
        version: Annotated[
            bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
        ] = False,
    ) -> None:
        """Monitor wind-turbine blades from the pulses of piezo energy harvesters.

        Example: bladepulse demo
        """

    every = dict.fromkeys(module for modules in _MODULES.values() for module in modules)
    for module in _MODULES.get(first_word, every):
        import_module(f"bladepulse._cli.{module}").register(app, sim)
    app.add_typer(sim, name="sim")
    return app


def main() -> None:
    run("bladepulse", _dispatch)


def _dispatch(words: list[str]) -> int | None:
    for command, what in _LINUX_ONLY.items():
        if tuple(words[: len(command)]) == command and "--help" not in words:
            require_linux(what)
    try:
        return build_app("".join(words[:1]))(prog_name="bladepulse", standalone_mode=False)
    except typer.Abort:
        return INTERRUPTED
    except typer.TyperException as error:
        message = error.format_message()
        if message.startswith("Usage:"):  # a group called with no command
            print(message, file=sys.stderr)
            return 2
        context = getattr(error, "ctx", None)
        raise usage_error(message, context.command_path if context else "bladepulse") from None
