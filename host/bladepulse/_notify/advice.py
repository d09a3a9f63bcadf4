"""What to do about an alarm, as notices and the dashboard say it."""

from bladepulse._service.payloads import PublicAlarm

_FOR_DAMAGE = {
    "advisory": "Watch the trend, and inspect this blade at the next planned visit.",
    "warning": "Plan an inspection of this blade, before it becomes critical.",
    "critical": "Inspect this blade now, and consider stopping the turbine until then.",
}
_FOR_ROTOR = {
    "advisory": "If the nodes are sound, inspect the whole rotor at the next planned visit.",
    "warning": "If the nodes are sound, plan an inspection of the whole rotor.",
    "critical": "If the nodes are sound, inspect the whole rotor now, and consider stopping the turbine.",
}
_FOR_KIND = {
    "ice": "Follow the site’s rules for ice: this is no ice-throw protection. It clears by itself.",
    "sensor": "Check this node’s power, radio and patch at the next visit.",
    "offline": "Check the turbine’s network and the gateway’s power. "
    "A running gateway keeps its alarms until then.",
    "gateway": "Run “status” on the gateway, and read its log. For planned work, shelve this.",
}


def advice(alarm: PublicAlarm) -> str:
    if alarm.cleared:
        return "It is no longer active. Acknowledge it to close it."
    if alarm.location and alarm.location.damage and alarm.level != "critical":
        return "Inspect that place. Reset the alarm once it is repaired."
    if alarm.kind == "damage":
        is_unplaced = tuple(alarm.witnesses) == ("frequency",) and not alarm.location
        return (
            _FOR_DAMAGE[alarm.level] + " A hammer test can tell where along it the damage lies." * is_unplaced
        )
    if alarm.kind == "undetermined":
        return f"Mend any faulty node first. {_FOR_ROTOR[alarm.level]}"
    if alarm.kind == "sensor" and alarm.blade is None:
        return "Check the receiver’s antenna and the nodes. Damage can go unseen until then."
    return _FOR_KIND[alarm.kind]
