"""Checks the firmware against the published vectors, under either interpreter. Prints how many held."""

import json
import sys
from binascii import unhexlify

from bladepulse_firmware import frames, packet

with open(sys.argv[1]) as file:
    vectors = json.load(file)
secret = unhexlify(vectors["secret"])
verifier = packet.Verifier(secret, [entry["node"] for entry in vectors["keys"]])
READINGS = ("temperature_c", "supply_v", "edge_hz", "edge_quality", "signal")
FIELDS = {
    "Hello": ("boot", "node", "radio_ok"),
    "Heard": ("boot", "sequence", "oldest", "heard_ms", "sent_ms", "packet"),
    "Heartbeat": ("boot", "oldest", "waiting", "overflow", "sent_ms", "radio_ok"),
    "Ack": ("boot", "sequence"),
}


def check_key(entry):
    assert packet.node_key(secret, entry["node"]) == unhexlify(entry["key"]), entry


def check_packet(entry):
    signed = packet.Signer.from_secret(secret, entry["node"]).sign(entry["boot"], entry["count"])
    assert signed == unhexlify(entry["packet"]), entry
    assert tuple(verifier.open(signed)) == (entry["node"], entry["boot"], entry["count"]), entry


def check_report(entry):
    head = tuple(entry[name] for name in ("node", "boot", "count", "clock_ms", "is_pulse"))
    readings = packet.Readings(*[entry[name] for name in READINGS])
    signed = packet.Signer.from_secret(secret, entry["node"]).sign_report(*head[1:], readings=readings)
    assert signed == unhexlify(entry["packet"]), entry
    opened = verifier.open(signed)
    assert opened[:5] == head, entry
    for index, sent in enumerate(readings):
        assert opened.readings[index] is sent or abs(opened.readings[index] - sent) < 1e-9, entry


def check_refusal(entry):
    cause = None
    try:
        verifier.open(unhexlify(entry["packet"]))
    except packet.PacketError as error:
        cause = error.cause
    assert cause == entry["cause"], entry


def check_frame(entry):
    values = [entry["fields"][name] for name in FIELDS[entry["kind"]]]
    frame = getattr(frames, entry["kind"])(*[unhexlify(v) if isinstance(v, str) else v for v in values])
    assert frames.encode(frame) == entry["line"].encode(), entry
    assert frames.Decoder().feed(b"\xff#=\n#A\n>>> " + entry["line"].encode()) == [frame], entry


assert packet.turbine_id(secret) == vectors["turbine"]
checks = {
    "keys": check_key,
    "packets": check_packet,
    "reports": check_report,
    "refused": check_refusal,
    "frames": check_frame,
}
print(len([check(entry) for group, check in checks.items() for entry in vectors[group]]))
