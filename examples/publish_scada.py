"""Give a gateway its turbine's ten-minute log: python publish_scada.py HOST PORT SITE TURBINE < rows.csv

The columns are `time`, the start of each period with its zone, and any of air_c, wind_m_s, power_kw,
rotor_rpm and pitch_deg.
"""

import csv
import json
import sys

from paho.mqtt import publish

host, port, site, turbine = sys.argv[1:]
rows = [
    {name: cell if name == "time" else float(cell) for name, cell in row.items() if cell}
    for row in csv.DictReader(sys.stdin)
]
messages = [
    (f"bladepulse/{site}/{turbine}/scada", json.dumps(rows[start : start + 100]), 1, False)
    for start in range(0, len(rows), 100)
]
publish.multiple(messages, hostname=host, port=int(port))
