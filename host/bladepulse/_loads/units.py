"""The units of strain and of bending moment, in their many spellings."""

import re
from dataclasses import dataclass

from bladepulse._tables.cells import tidy

UNIT_CHOICES = "strain, microstrain, Nm, kNm or MNm"


@dataclass(frozen=True)
class Unit:
    name: str
    is_moment: bool
    to_si: float  # to strain, or to N·m


STRAIN = Unit("strain", False, 1.0)
MICROSTRAIN = Unit("microstrain", False, 1e-6)
NEWTON_METRE = Unit("N·m", True, 1.0)
KILONEWTON_METRE = Unit("kN·m", True, 1e3)

_SPELLINGS = {
    "strains?|ε|eps|m/m|mm/mm|in/in": STRAIN,
    "(micro|[μu]|1?0?e-0?6|10-6)(strains?|str|st|s|ε|ϵ|e|eps|def|m/m|in/in)|ppm|microns?/m": MICROSTRAIN,
    "μ[?å]|ìå": MICROSTRAIN,  # µε as saved in Windows-1252, which has no ε, or in the Greek 1253
    "millistrains?|mε|mm/m|‰": Unit("millistrain", False, 1e-3),
    "%(strain)?": Unit("percent", False, 1e-2),
    # The dot of N·m survives code pages as one or two arbitrary characters.
    r"n([^a-z/]{1,3}|x)?m|newtonmet(er|re)s?": NEWTON_METRE,
    r"kn([^a-z/]{1,3}|x)?m|kilonewtonmet(er|re)s?": KILONEWTON_METRE,
    r"mn([^a-z/]{1,3}|x)?m": Unit("MN·m", True, 1e6),
}


def parse_unit(text: str) -> Unit | None:
    """None for anything that is neither a strain nor a moment."""
    text = re.sub(r"[\s_^]|-(?!\d)", "", tidy(text).casefold())
    return next((unit for spelling, unit in _SPELLINGS.items() if re.fullmatch(spelling, text)), None)


def unit_in_name(name: str) -> Unit | None:
    """The unit that ends a name such as edge1_kNm. A bare "strain" names the quantity, not its unit."""
    words = re.split(r"[\s_]+", tidy(name))
    unit = parse_unit(words[-1]) or next((MICROSTRAIN for w in words if "microstrain" in w.lower()), None)
    return None if unit is STRAIN else unit
