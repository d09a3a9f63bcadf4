"""What a gateway says whose nodes send readings."""

from dataclasses import replace

from bladepulse_gateway.mqtt.messages import Life
from tests.rig.host import RAISED_S, finding, report


def report_with_readings(**fields):
    """The node of blade 3 is an old one, and sends none."""
    plain = report(**{"protocol": 2} | fields)
    *new, old = plain.summary.nodes
    nodes = (*(replace(node, temperature_c=-3.5, supply_v=3.28, edge_hz=1.0812) for node in new), old)
    summary = replace(plain.summary, nodes=nodes, detectable_frequency_change=0.0008)
    lives = (Life(blade=2, station="root", heard_s=RAISED_S + 3600, is_alive=True),)
    return plain.model_copy(update={"summary": summary, "lives": lives})


def far_crack(**changes):
    harvest = {"change": 0.0005, "change_interval": (-0.004, 0.005)}
    frequency = {"frequency_change": -0.0045, "frequency_change_interval": (-0.005, -0.004)}
    seen = {"reason": "rings lower than its peers", "witnesses": ("frequency",)}
    return finding(**harvest | frequency | seen | changes)


def ice(**changes):
    seen = {"kind": "ice", "blade": None, "reason": "carries ice", "witnesses": ("harvest", "frequency")}
    return far_crack(**seen | {"change": 0.01, "change_interval": (0.005, 0.015)} | changes)
