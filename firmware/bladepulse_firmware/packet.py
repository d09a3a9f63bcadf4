"""The radio packets, signed with their node's key. docs/wire-protocol.md is the specification."""

import struct
from collections import namedtuple
from hashlib import sha256

VERSION = 2  # what nodes send. Every earlier one is heard too.
PACKET_BYTES = {1: 25, 2: 32}  # by version
MAX_NODE = 0xFFFF

BOOT_BITS = 48
COUNT_BITS = 24
CLOCK_BITS = 36  # it wraps, after 795 days
BEST_QUALITY = 7
SIGN_OF_LIFE_MS = 180_000  # a node that samples strain is never silent for much longer, by its own clock

# The strain signal since the packet before. A node that does not sample one sends no signs of life.
UNSAMPLED, SOUND, CLIPPED, FLAT = 0, 1, 2, 3

# Version 1.
Pulse = namedtuple("Pulse", ("node", "boot", "count"))
# Version 2: a pulse, or a sign of life, which repeats the last count.
Report = namedtuple("Report", ("node", "boot", "count", "clock_ms", "is_pulse", "readings"))
# The first three are None where unknown. `edge_hz` is by the node's own clock.
Readings = namedtuple("Readings", ("temperature_c", "supply_v", "edge_hz", "edge_quality", "signal"))
NO_READINGS = Readings(None, None, None, 0, UNSAMPLED)

_HEAD = ">BHH"  # version, turbine, node
_HEAD_BYTES = 5
_PULSE = ">qI"  # boot, count
_REPORT_BITS = (BOOT_BITS, COUNT_BITS, CLOCK_BITS, 1, 11, 11, 16, 3, 2)  # in the order of the tuples above
_REPORT_BYTES = 19
_TAG_BYTES = 8
_SHA256_BLOCK_BYTES = 64

# Steps to the unit, the step that stands for zero, and the highest step. Step 0 means unknown.
_SCALES = ((10, 600, 2047), (100, 0, 2047), (10_000, 0, 65535))
MAX_EDGE_HZ = 6.5535


class PacketError(ValueError):
    """A packet to drop. `cause` is malformed, version, foreign, unknown_node or forged."""

    @property
    def cause(self) -> str:
        return self.args[0]


class Hmac:
    """HMAC-SHA-256 (RFC 2104), since most MicroPython ports have no `hmac` module."""

    def __init__(self, key: bytes) -> None:
        if len(key) > _SHA256_BLOCK_BYTES:
            key = sha256(key).digest()
        key += bytes(_SHA256_BLOCK_BYTES - len(key))
        self._inner = bytes(byte ^ 0x36 for byte in key)
        self._outer = bytes(byte ^ 0x5C for byte in key)

    def digest(self, message: bytes) -> bytes:
        return sha256(self._outer + sha256(self._inner + message).digest()).digest()


def turbine_id(secret: bytes) -> int:
    """Sixteen public bits that tell a neighbour's packets from forgeries."""
    return struct.unpack(">H", Hmac(secret).digest(b"bladepulse turbine")[:2])[0]


def node_key(secret: bytes, node: int) -> bytes:
    """A stolen node gives away its own key, and neither the secret nor another node's key."""
    return Hmac(secret).digest(b"bladepulse node" + struct.pack(">H", node))


class Signer:
    """Makes the packets of one node."""

    def __init__(self, turbine: int, node: int, key: bytes) -> None:
        self._turbine = turbine
        self._node = node
        self._hmac = Hmac(key)

    @classmethod
    def from_secret(cls, secret: bytes, node: int) -> "Signer":
        """For simulations. A real node never holds the secret."""
        return cls(turbine_id(secret), node, node_key(secret, node))

    def sign(self, boot: int, count: int) -> bytes:
        """A packet of version 1, as the nodes that are on blades with it send."""
        return self._seal(1, struct.pack(_PULSE, boot, count))

    def sign_report(self, boot: int, count: int, clock_ms: int, is_pulse: bool, readings: Readings) -> bytes:
        """A packet of version 2. A reading beyond its field's range is sent as the end of that range."""
        steps = tuple(_to_step(readings[index], *scale) for index, scale in enumerate(_SCALES))
        fields = (boot, count, clock_ms % (1 << CLOCK_BITS), int(is_pulse)) + steps + readings[3:]
        number = 0
        for index, bits in enumerate(_REPORT_BITS):
            if fields[index] >> bits:
                raise ValueError("a field does not fit the packet")
            number = number << bits | fields[index]
        return self._seal(2, number.to_bytes(_REPORT_BYTES, "big"))

    def _seal(self, version: int, fields: bytes) -> bytes:
        body = struct.pack(_HEAD, version, self._turbine, self._node) + fields
        return body + self._hmac.digest(body)[:_TAG_BYTES]


class Verifier:
    """Opens the packets of one turbine. Replays are for the caller to find, since that takes a store."""

    def __init__(self, secret: bytes, nodes: "list[int]") -> None:
        self._turbine = turbine_id(secret)
        self._hmacs = {node: Hmac(node_key(secret, node)) for node in nodes}

    def open(self, packet: bytes) -> "Pulse | Report":
        if not packet or len(packet) != PACKET_BYTES.get(packet[0]):
            is_other = packet and (packet[0] not in PACKET_BYTES or len(packet) in PACKET_BYTES.values())
            raise PacketError("version" if is_other else "malformed")
        body = packet[:-_TAG_BYTES]
        version, turbine, node = struct.unpack_from(_HEAD, body)
        if turbine != self._turbine:
            raise PacketError("foreign")
        hmac = self._hmacs.get(node)
        if hmac is None:
            raise PacketError("unknown_node")
        # A plain comparison: nothing is ever sent back over the radio, so its timing cannot be seen.
        if hmac.digest(body)[:_TAG_BYTES] != packet[-_TAG_BYTES:]:
            raise PacketError("forged")
        if version == 1:
            return Pulse(node, *struct.unpack_from(_PULSE, body, _HEAD_BYTES))
        return _report(node, int.from_bytes(body[_HEAD_BYTES:], "big"))


def _report(node: int, number: int) -> Report:
    fields, below = [], 8 * _REPORT_BYTES
    for bits in _REPORT_BITS:
        below -= bits
        fields.append(number >> below & (1 << bits) - 1)
    boot, count, clock_ms, is_pulse, temperature, supply, edge, quality, signal = fields
    readings = Readings(
        _from_step(temperature, _SCALES[0]),
        _from_step(supply, _SCALES[1]),
        _from_step(edge, _SCALES[2]),
        quality,
        signal,
    )
    return Report(node, boot, count, clock_ms, bool(is_pulse), readings)


def _to_step(value: "float | None", per_unit: int, zero: int, highest: int) -> int:
    return 0 if value is None else max(1, min(highest, round(value * per_unit) + zero))


def _from_step(step: int, scale: "tuple[int, int, int]") -> "float | None":
    return (step - scale[1]) / scale[0] if step else None
