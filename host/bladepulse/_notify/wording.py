"""The text of each notice. A title says enough by itself, since a pager may show no more."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import quote

from bladepulse._notify.advice import advice
from bladepulse._service.model.levels import RANK, Level
from bladepulse._service.payloads import PublicAlarm

_MOST_LISTED = 40
_SUBJECTS = {
    "damage": "damage",
    "undetermined": "undetermined change",
    "ice": "ice",
    "sensor": "sensor fault",
    "gateway": "gateway fault",
    "offline": "gateway offline",
}


@dataclass(frozen=True)
class Notice:
    title: str
    body: str
    level: Level = "advisory"


def alarm_notice(alarm: PublicAlarm, page: str, is_repeat: bool) -> Notice:
    title = f"{alarm.level.capitalize()}: {_subject(alarm)}{', still unacknowledged' if is_repeat else ''}"
    lines = [
        f"{alarm.site}/{alarm.turbine}, {alarm.level}. {_one_line(alarm.message)}",
        advice(alarm),
        f"Acknowledge alarm {alarm.id} at {page}/#/{quote(alarm.site)}/{quote(alarm.turbine)}",
    ]
    return Notice(title, "\n\n".join(lines), alarm.level)


def digest(alarms: Sequence[PublicAlarm], page: str) -> Notice:
    """`alarms` are worst first. Those that call for the same thing stand together."""
    level = max((alarm.level for alarm in alarms), key=RANK.__getitem__)
    groups = defaultdict(list)
    for alarm in alarms:
        groups[alarm.level, advice(alarm)].append(alarm)
    paragraphs = []
    for (own_level, what_to_do), group in groups.items():
        lines = [f"- {_line(alarm)}" for alarm in group[:_MOST_LISTED]]
        if len(group) > _MOST_LISTED:
            lines.append(f"- and {len(group) - _MOST_LISTED} more")
        paragraphs.append("\n".join([f"{own_level.capitalize()}. {what_to_do}", *lines]))
    sites = sorted({alarm.site for alarm in alarms})
    what = "gateways offline" if all(alarm.kind == "offline" for alarm in alarms) else "alarms"
    where = ", ".join(sites) if len(sites) <= 3 else f"{len(sites)} sites"
    # The link comes first, where a channel that cuts long texts leaves it.
    body = "\n\n".join([f"Acknowledge them at {page}/", *paragraphs])
    return Notice(f"{level.capitalize()}: {len(alarms)} {what} at {where}", body, level)


def unsound_host_notice(problems: Sequence[str], page: str) -> Notice:
    body = f"{' '.join(problems)}\n\nAlarms may be missed until this is mended. See {page}/"
    return Notice("Warning: the bladepulse host is unsound", body, "warning")


def recovery_notice(page: str) -> Notice:
    body = f"A notice could not be sent here, and its alarm has since been seen to or has ended. See {page}/"
    return Notice("bladepulse can reach you again", body)


TEST_NOTICE = Notice("bladepulse test notice", "This is a test. Alarms can reach you this way.")


def _subject(alarm: PublicAlarm) -> str:
    blade = f" on blade {alarm.blade}" if alarm.blade else ""
    return f"{alarm.site}/{alarm.turbine} {_SUBJECTS[alarm.kind]}{blade}"


def _line(alarm: PublicAlarm) -> str:
    if alarm.kind == "offline":
        return _subject(alarm)
    return f"{alarm.site}/{alarm.turbine}: {_one_line(alarm.message)}"


def _one_line(text: str) -> str:
    """A gateway words its own faults, and must not be able to forge a paragraph."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
