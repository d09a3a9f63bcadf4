"""Lists all that a user's program can depend on. `python -m tests.release.surface` prints it."""

import dataclasses
import importlib
import inspect
import re
from pathlib import Path
from unittest.mock import Mock

import typer

from bladepulse._cli.main import build_app
from bladepulse._dashboard.app import create_app

ROOT = Path(__file__).parents[2]
PACKAGES = ["bladepulse", *(f"bladepulse.{name}" for name in ("records", "scada", "plan", "modal", "locate"))]


def commands(command=None, path="bladepulse"):
    command = command or typer.main.get_command(build_app())
    yield path, command
    for name, below in getattr(command, "commands", {}).items():
        yield from commands(below, f"{path} {name}")


def _flags():
    for path, command in commands():
        yield (
            f"command {path}:",
            [
                word
                for parameter in command.params
                if not getattr(parameter, "hidden", False)
                for word in (
                    parameter.opts if parameter.opts[0].startswith("-") else [parameter.name.upper()]
                )
            ],
        )


def _python_names():
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            value, members = getattr(module, name), []
            if inspect.isfunction(value):
                members = list(inspect.signature(value).parameters)
            elif inspect.isclass(value) and not issubclass(value, Exception):
                fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
                members = list(dict.fromkeys([*(field.name for field in fields), *vars(value)]))
            yield f"python {package}.{name}:", [member for member in members if not member.startswith("_")]


def surface():
    routes = create_app(Mock(), Mock(require_reader=lambda: None, require_operator=lambda: None)).openapi()
    # Other tests hold the real messages to this document.
    topics = re.findall(r"address: (\S+)", (ROOT / "docs" / "asyncapi.yaml").read_text("utf-8"))
    return {
        **dict(_flags()),
        **{f"route {path}:": [verb.upper() for verb in verbs] for path, verbs in routes["paths"].items()},
        **{f"topic {topic}:": [] for topic in topics},
        **dict(_python_names()),
    }


if __name__ == "__main__":
    for name, members in surface().items():
        print(name, *members)
