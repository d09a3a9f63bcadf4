"""A public alarm as one line for a terminal."""

from typing import Any

from bladepulse._alarm_text import percent
from bladepulse._service.model.levels import Z_95


def alarm_line(alarm: dict[str, Any]) -> str:
    state = alarm["state"].replace("_", " ")
    if alarm["shelved_until"]:
        state += f" until {alarm['shelved_until']}"
    if alarm["reset_pending"]:
        state += ", reset waiting for the gateway"
    line = (
        f"{alarm['id']}  {alarm['site']}/{alarm['turbine']}  {alarm['level']} ({state})  {alarm['message']}"
    )
    trend, trend_sd = alarm["trend_per_month"], alarm["trend_sd_per_month"]
    if trend is not None and trend_sd is not None:
        line += f" Trend {percent(trend)} ± {percent(Z_95 * trend_sd).lstrip('+')} a month."
    line += _forecast(alarm["next_level"]) if alarm["next_level"] else ""
    if alarm["location"]:
        places = " and ".join(f"{place['span_m']:.1f} m" for place in alarm["location"]["damage"])
        line += f" Hammer test: {places} from the root." if places else " Hammer test: no place found."
    # The text comes from gateways, and must not steer the terminal.
    return "".join(character if character.isprintable() else " " for character in line)


def _forecast(ahead: dict[str, Any]) -> str:
    level = ahead["level"].capitalize()
    if ahead["latest"]:
        return (
            f" {level} about {ahead['expected'][:10]} ({ahead['earliest'][:10]} to {ahead['latest'][:10]})."
        )
    return f" {level} not before {ahead['earliest'][:10]}." if ahead["earliest"] else ""
