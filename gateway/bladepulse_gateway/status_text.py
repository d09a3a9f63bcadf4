"""A gateway's status, for a person and as JSON."""

import json

from bladepulse_gateway.detect import Alarm, NodeSummary, Summary
from bladepulse_gateway.mqtt.messages import Life
from bladepulse_gateway.status import ReceiverStatus, Status
from bladepulse_gateway.timestamps import iso_time

_HEADINGS = ("station", "blade", "last pulse", "pulses", "loss", "reboots")
_READINGS = {"temperature_c": "{:.1f} °C", "supply_v": "{:.2f} V", "edge_hz": "{:.4f} Hz"}
_MORE_HEADINGS = ("temperature", "supply", "edgewise", "last heard")
_ALARM_KEYS = (
    "kind",
    "blade",
    "station",
    "reason",
    "change",
    "frequency_change",
    "witnesses",
    "baseline_lost",
)


def status_json(status: Status) -> str:
    alarms = [
        {"id": alarm_id, "raised": iso_time(alarm.raised_s)}
        | {key: getattr(alarm, key) for key in _ALARM_KEYS}
        for alarm_id, alarm in zip(status.alarm_ids, status.alarms, strict=True)
    ]
    verdict = status.model_dump(include={"summary"})["summary"]
    for node, shown in zip(status.summary.nodes, verdict["nodes"], strict=True):
        life = _life(status, node)
        shown["last_pulse"] = _time(shown.pop("last_pulse_s"))
        shown["last_heard"] = _time(life.heard_s if life else node.last_pulse_s)
        shown["alive"] = life.is_alive if life else None
    rest = status.model_dump(exclude={"summary", "alarm_ids", "lives", "scada_until_s"})
    return json.dumps(
        rest | verdict | {"alarms": alarms, "scada_until": _time(status.scada_until_s)}, indent=2
    )


def status_text(status: Status) -> str:
    summary = status.summary
    facts = [("gateway", _daemon(status))]
    facts += [("fault", fault.message) for fault in status.faults]
    facts += [("warning", warning) for warning in status.warnings]
    facts += [("alarm", _alarm(*pair)) for pair in zip(status.alarm_ids, status.alarms, strict=True)]
    facts += [("receiver", _receiver(receiver)) for receiver in status.receivers]
    if status.live:
        facts.append(("broker", _broker(status)))
    if status.scada_until_s:
        facts.append(("SCADA", f"rows up to {iso_time(status.scada_until_s)}"))
    dropped = ", ".join(f"{count} {cause}" for cause, count in sorted(status.dropped_frames.items()))
    facts += [
        ("backlog", f"{status.backlog} event{'s' * (status.backlog != 1)} not yet acknowledged by the host"),
        ("learning", _learning(summary)),
        ("detectable", _detectable(summary)),
        ("dropped", dropped or "no frames"),
    ]
    when = "" if status.live else ", when it last ran"
    lines = [f"{status.site}/{status.turbine}: {summary.status}{when}", ""]
    lines += [f"{name:<12}{fact}" for name, fact in facts]
    return "\n".join([*lines, "", *_nodes(status)])


def _daemon(status: Status) -> str:
    if status.live:
        return f"running as process {status.process}"
    if status.process:
        return f"process {status.process} does not answer; this is from its store"
    return "not running; this is from its store"


def _alarm(alarm_id: str, alarm: Alarm) -> str:
    what, _, advice = alarm.reason.partition("; ")
    sizes = (("harvest", alarm.change), ("frequency", alarm.frequency_change))
    facts = [f"{f'blade {alarm.blade}' if alarm.blade else 'the rotor'} at {alarm.station} {what}"]
    facts += [f"{name} {100 * size:+.2f} %" for name, size in sizes if size is not None]
    facts += ["carried over from a lost baseline"] * alarm.baseline_lost
    facts += [f"raised {iso_time(alarm.raised_s)} as {alarm_id}"]
    return f"{alarm.kind}: {', '.join(facts)}{advice and '; '}{advice}"


def _broker(status: Status) -> str:
    if not status.broker_connected:
        return f"no link: {status.broker_problem}"
    return f"connected. {status.broker_problem}" if status.broker_problem else "connected"


def _receiver(receiver: ReceiverStatus) -> str:
    heard = "not heard yet" if receiver.silent_s is None else f"heard {receiver.silent_s:.0f} s ago"
    return f"{receiver.port}{f' {receiver.problem};' if receiver.problem else ':'} {heard}"


def _learning(summary: Summary) -> str:
    if summary.learning_progress >= 1:
        return "done"
    percent = int(100 * summary.learning_progress)
    return f"{percent} %, about {summary.learning_days_left:.0f} more days of operation"


def _detectable(summary: Summary) -> str:
    if summary.detectable_change is None:
        return "not known yet" if summary.learning_progress < 1 else "nothing, while pulses are not judged"
    fall = summary.detectable_frequency_change
    frequency = f" or {100 * abs(fall):.2f} % in its frequency" if fall else ""
    harvest = f"a change of {100 * summary.detectable_change:.2f} % in one blade's harvest"
    return f"{harvest}{frequency}, within 30 days"


def _nodes(status: Status) -> list[str]:
    """A column that no node fills is left out."""
    rows = [_node(node, _life(status, node)) for node in status.summary.nodes]
    columns = [
        (heading, *(cell or "-" for cell in cells))
        for heading, *cells in zip(_HEADINGS + _MORE_HEADINGS, *rows, strict=True)
        if any(cells)
    ]
    padded = [
        [
            f"{cell:{'<' if column[0].startswith(('station', 'last')) else '>'}{max(map(len, column))}}"
            for cell in column
        ]
        for column in columns
    ]
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]


def _node(node: NodeSummary, life: Life | None) -> tuple[str, ...]:
    loss = f"{100 * node.missed / (node.pulses + node.missed):.1f} %" if node.pulses else "-"
    counts = (_time(node.last_pulse_s) or "never", str(node.pulses), loss, str(node.reboots))
    readings = (
        "" if (value := getattr(node, key)) is None else form.format(value) for key, form in _READINGS.items()
    )
    return node.station, str(node.blade), *counts, *readings, iso_time(life.heard_s) if life else ""


def _life(status: Status, node: NodeSummary) -> Life | None:
    return next(
        (life for life in status.lives if (life.blade, life.station) == (node.blade, node.station)), None
    )


def _time(time_s: float | None) -> str | None:
    return None if time_s is None else iso_time(time_s)
