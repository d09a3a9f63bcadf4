"""What the demo shows. The link, the alarm and the result go to standard output, and the rest to stderr."""

import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.text import Text

from bladepulse._service.payloads import PublicAlarm
from bladepulse_gateway.mqtt.messages import topic

_LOGGED_DAYS = 10  # between progress lines, where there is no terminal for a bar
_MARGIN = 12


class Screen:
    def __init__(self, days: int) -> None:
        self._logged_day = 0
        self._results = Console(highlight=False, soft_wrap=True)
        self._asides = Console(highlight=False, soft_wrap=True, stderr=True)
        self._bar = Progress(
            TextColumn("  day {task.completed:3.0f}  ", style="cyan"),
            BarColumn(30),
            TextColumn("{task.description}", markup=False),
            console=self._asides,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=not self._asides.is_interactive,
        )
        self._task = self._bar.add_task("starting the host and the gateway", total=days)

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._bar.live.stop()

    def introduce(self, parts: Sequence[tuple[str, str]], link: str) -> None:
        with self._section():
            self._asides.print(Text("bladepulse demo: from blade strain to an MQTT alarm\n", "bold"))
            for name, words in parts:
                _print(self._asides, Text(name, "cyan"), words)
            self._asides.print()
            self._results.print(Text.assemble(("Dashboard: ", "bold"), (link, "underline")))

    def progress(self, day: int, pulses: int, status: str) -> None:
        words = f"{pulses:,} pulses, {status}"
        self._bar.update(self._task, completed=day, description=words, refresh=True)
        if self._bar.disable and day >= self._logged_day + _LOGGED_DAYS:
            self._logged_day = day - day % _LOGGED_DAYS
            self.event(day, words)

    def event(self, day: int, words: str) -> None:
        _print(self._asides, Text(f"day {day:3}", "cyan"), words)

    def alarm(self, alarm: PublicAlarm, day: float) -> None:
        with self._section():
            self._asides.print()
            name, colour = (" ICE ", "blue") if alarm.kind == "ice" else (" ALARM ", "red")
            _print(self._results, Text(name, f"bold white on {colour}"), alarm.message, "bold")
            where = topic(alarm.site, alarm.turbine, f"alarms/{alarm.id}")
            _print(self._results, Text(), f"Raised on day {day:.1f}, and retained on {where}", "dim")

    def conclude(self, lines: Sequence[tuple[str, str]], staying: bool) -> None:
        self._bar.live.stop()
        for name, words in lines:
            _print(self._results, Text(name, "cyan"), words)
        if staying:
            self._asides.print("\nThe dashboard stays up. Press Ctrl-C to stop.")

    @contextmanager
    def _section(self) -> Iterator[None]:
        """The bar makes way, since it cannot keep below what goes to another stream."""
        self._bar.live.stop()
        yield
        self._asides.print()
        self._bar.start()


def _print(console: Console, label: Text, words: str, style: str = "") -> None:
    """A terminal gets the words wrapped beside the label, and a pipe gets one line."""
    if console.is_terminal:
        width = max(console.width - _MARGIN, 20)
        lines = textwrap.wrap(
            words.replace(" %", "\0%"), width, break_long_words=False, break_on_hyphens=False
        )
        words = f"\n{'':{_MARGIN}}".join(lines).replace("\0", " ")
    console.print(Text.assemble("  ", label, " " * (_MARGIN - 2 - len(label)), (words, style)))
