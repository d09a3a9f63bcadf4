"""The store's pulses as a pulse log, and its SCADA rows as a table."""

import csv
from typing import TextIO

import numpy as np

from bladepulse_gateway.config import Config
from bladepulse_gateway.store.database import reading
from bladepulse_gateway.store.keys import PLACES
from bladepulse_gateway.timestamps import iso_time

_CHUNK = 20_000
_HALF_PERIOD_S = 300


def export_pulses(config: Config, output: TextIO) -> None:
    """In the order that the detector read them. Nodes that have left the configuration keep their places."""
    with reading(config.store_file) as store:
        places = store.get(PLACES) | config.places
        writer = csv.writer(output, lineterminator="\n")
        after, last = 0, store.last_pulse
        readings = ("temperature_c", "supply_v", "edge_hz") if store.has_readings(last) else ()
        writer.writerow(("time", "blade", "station", "boot", "count", *readings))
        # Each chunk is a query of its own, so that a slow reader of the output holds no transaction open.
        while rows := store.pulses(after, _CHUNK, last):
            times = np.datetime_as_string(
                np.array([row[1] for row in rows], "datetime64[ms]"), timezone="UTC"
            )
            writer.writerows(
                (time, *places[row[2]], *row[3 : 5 + len(readings)])
                for time, row in zip(times.tolist(), rows, strict=True)
                if row[2] in places
            )
            after = rows[-1][0]


def export_scada(config: Config, output: TextIO) -> None:
    """Each is stamped as a ten-minute log's would be: five minutes before the middle of its period."""
    with reading(config.store_file) as store:
        writer = csv.writer(output, lineterminator="\n")
        writer.writerow(("time", "air_c", "wind_m_s", "power_kw", "rotor_rpm", "pitch_deg"))
        after_ms = 0
        while rows := store.scada(after_ms + 1, limit=_CHUNK):
            writer.writerows((iso_time(row[0] / 1000 - _HALF_PERIOD_S), *row[1:6]) for row in rows)
            after_ms = rows[-1][0]
