"""The five quantities of a SCADA log: their names in the makers' exports, their units and their ranges.

Names are matched as lower-case words with one space between them, so that `wtc_AmbieTmp_mean`,
`Amb_Temp_Avg` and `Ambient temperature` all meet one pattern.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    name: str
    spelling: str
    factor: float = 1.0
    offset: float = 0.0  # added first


@dataclass(frozen=True)
class Quantity:
    key: str  # as --scada-column spells it
    field: str  # of ScadaRows
    title: str
    sure: str  # names it, whatever harmless words stand beside it
    bare: str  # names it only where no other word does
    units: tuple[Unit, ...]  # the first is the detector's
    limits: tuple[float, float]
    stand_in: str = ""  # serves where the log has nothing better


_TEMPERATURE = "(?:temp(?:eratur[ea]?)?|te?mp|tm?)"
_OUTSIDE = "(?:amb(?:ie|iente?)?|outdoors?|outside|ext(?:ern(?:al)?|erior|erieure)?|env(?:ironment(?:al)?)?)"
_SPEED = "(?:speed|spd|sp|rpm|velocity|vel)"
_POWER = "(?:power|pwr|pow)"

CELSIUS = Unit("°C", "(?:deg(?:rees?)? ?|o ?)?(?:c|celsius)")
FAHRENHEIT = Unit("°F", "(?:deg(?:rees?)? ?|o ?)?(?:f|fahrenheit)", 5 / 9, -32)
KELVIN = Unit("K", "k|kelvin", 1, -273.15)
WATT = Unit("W", "w|watts?", 1e-3)

AIR = Quantity(
    "air",
    "air_c",
    "air temperature",
    sure=f"{_OUTSIDE} ?(?:air ?)?{_TEMPERATURE}|{_TEMPERATURE} ?{_OUTSIDE}"
    f"|(?:aussen|umgebungs|ude|ute|buiten) ?{_TEMPERATURE}",
    bare=f"(?:air|luft) ?{_TEMPERATURE}?|{_TEMPERATURE} ?air|temp(?:eratur[ea]?)?|ambient|ot|etmp|t(?= 2 m)",
    units=(CELSIUS, FAHRENHEIT, KELVIN),
    limits=(-60, 58),
)
WIND = Quantity(
    "wind",
    "wind_m_s",
    "wind speed",
    sure=f"(?:hor ?|ac )?(?:wind|wnd|wd) ?{_SPEED}|[uv] ?wind|windgeschwindigkeit|vindhastighe[dt]"
    "|vitesse (?:d[eu] )?vent|velocidade? (?:del? |do )?vi?ento",
    bare="wind|ws|wspd|anemometer",
    units=(
        Unit("m/s", "m ?s(?:ec)?(?: 1)?|m ?p(?:er)? ?s"),
        Unit("km/h", "km ?p?h|kph", 1 / 3.6),
        Unit("mph", "mph|mi h", 0.44704),
        Unit("knots", "kn|kts?|knots?", 1852 / 3600),
    ),
    limits=(0, 70),
)
POWER = Quantity(
    "power",
    "power_kw",
    "power",
    sure=f"(?:active?|act|real|output|prod(?:uction)?|electric(?:al)?|generated) ?{_POWER}"
    f"|{_POWER} ?(?:active|output)|wirkleistung|puissance active|potencia a[ck]?tiva",
    bare=f"{_POWER}|p|leistung|puissance|potencia|effekt|wtur w|patv",
    units=(Unit("kW", "k ?w"), Unit("MW", "mw", 1e3), WATT),
    limits=(-500, 30_000),
)
ROTOR = Quantity(
    "rotor",
    "rotor_rpm",
    "rotor speed",
    sure=f"(?:rotor|rtr|rot|main s(?:haft)?|hub|lss|low speed shaft) ?{_SPEED}|rotor ?drehzahl"
    "|(?:vitesse|velocidad) (?:d[eu]l? )?rotor",
    bare="rs|rpm|rotation(?:al)?(?: speed)?|drehzahl|rotor",
    units=(Unit("rpm", "rpm|[1ur] min|min 1"), Unit("rad/s", "rad s", 30 / math.pi)),
    limits=(-1, 3000),
    stand_in=f"gen(?:erator)? ?{_SPEED}|generator ?drehzahl",
)
PITCH = Quantity(
    "pitch",
    "pitch_deg",
    "pitch",
    sure="(?:pitch?|blade|bl pth) ?(?:[123abc] )?(?:angle|ang|pos(?:ition)?)|blade ?(?:[123abc] )?pitch"
    "|(?:blatt|pitch) ?winkel",
    bare="pitch|ba|pab",
    units=(Unit("degrees", "deg(?:rees?)?"), Unit("rad", "rad(?:ians?)?", 180 / math.pi)),
    limits=(-100, 190),
)
QUANTITIES = (AIR, WIND, POWER, ROTOR, PITCH)
