"""Which SCADA rows the detector is shown, so that a replay finds what the live run found.

A row that comes in time has the same effect whenever it is shown. A later one is kept, but not shown.
"""

from collections.abc import Iterable

from bladepulse_gateway.detect.scada import WAIT_S
from bladepulse_gateway.mqtt.messages import ScadaRow
from bladepulse_gateway.store.database import Store
from bladepulse_gateway.store.rows import ScadaValues
from bladepulse_gateway.timestamps import LATEST_TIME_MS

_WAIT_MS = round(1000 * WAIT_S)


def add_rows(store: Store, rows: Iterable[ScadaRow]) -> None:
    """Of two rows for one time, the first holds."""
    latest_ms = store.latest_time_ms
    with store.transaction():
        for row in rows:
            time_ms = round(1000 * (row.time.timestamp() + row.period_s / 2))
            values = (row.air_c, row.wind_m_s, row.power_kw, row.rotor_rpm, row.pitch_deg)
            if 0 < time_ms < LATEST_TIME_MS:
                store.add_scada((time_ms, *values, time_ms + _WAIT_MS <= latest_ms))


def rows_around(store: Store, since_ms: int, until_ms: int) -> list[ScadaValues]:
    """For the pulses between these times."""
    return [row for row in store.scada(since_ms - _WAIT_MS, until_ms) if not row[-1]]
