"""Queries positions that cannot be in metres."""

from bladepulse import InputError

_LONGEST_BLADE_M = 250
# A cantilever's low modes have a frequency times length far below the speed of sound in steel.
_SOUND_M_S = 5000


def check_metres(span_m: float, subject: str, lowest_hz: float = 0) -> None:
    """Query a distance from the root that no blade has, or none with so high a lowest frequency."""
    if span_m > _LONGEST_BLADE_M or span_m * lowest_hz > _SOUND_M_S:
        blade = "any blade" if span_m > _LONGEST_BLADE_M else f"a blade that rings at {lowest_hz:.4g} Hz"
        raise InputError(
            f"{subject} of {span_m:g} m, too long for {blade}. Is that in millimetres? "
            "Give metres, or put the unit in a table's heading, as in 'span (mm)'."
        )
