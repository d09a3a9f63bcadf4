"""The radio packets of every version, and their keys. docs/wire-protocol.md is the specification."""

import struct
from collections import namedtuple

from bladepulse_firmware.report import (  # noqa: F401  (a computer takes all of them from here)
    BOOT_BITS,
    CLIPPED,
    CLOCK_BITS,
    COUNT_BITS,
    FIELD_BITS,
    FLAT,
    HEAD,
    NO_READINGS,
    PACKET_BYTES,
    SCALES,
    SIGN_OF_LIFE_MS,
    SOUND,
    TAG_BYTES,
    UNSAMPLED,
    VERSION,
    Hmac,
    Readings,
    ReportSigner,
)

MAX_NODE = 0xFFFF
BEST_QUALITY = 7
READING_RANGES = tuple(((1 - zero) / per_unit, (top - zero) / per_unit) for per_unit, zero, top in SCALES)

# Version 1.
Pulse = namedtuple("Pulse", ("node", "boot", "count"))
# Version 2: a pulse, or a sign of life, which repeats the last count.
Report = namedtuple("Report", ("node", "boot", "count", "clock_ms", "is_pulse", "readings"))

_HEAD_BYTES = struct.calcsize(HEAD)
_PULSE = ">qI"  # boot, count


class PacketError(ValueError):
    """A packet to drop. `cause` is malformed, version, foreign, unknown_node or forged."""

    @property
    def cause(self) -> str:
        return self.args[0]


def turbine_id(secret: bytes) -> int:
    """Sixteen public bits that tell a neighbour's packets from forgeries."""
    return struct.unpack(">H", Hmac(secret).digest(b"bladepulse turbine")[:2])[0]


def node_key(secret: bytes, node: int) -> bytes:
    """A stolen node gives away its own key, and neither the secret nor another node's key."""
    return Hmac(secret).digest(b"bladepulse node" + struct.pack(">H", node))


class Signer(ReportSigner):
    """Makes the packets of one node, for simulations."""

    @classmethod
    def from_secret(cls, secret: bytes, node: int) -> "Signer":
        """A real node never holds the secret."""
        return cls(turbine_id(secret), node, node_key(secret, node))

    def sign(self, boot: int, count: int) -> bytes:
        """A packet of version 1, as the nodes that are on blades with it send."""
        return self._seal(1, struct.pack(_PULSE, boot, count))


class Verifier:
    """Opens the packets of one turbine. Replays are for the caller to find, since that takes a store."""

    def __init__(self, secret: bytes, nodes: "list[int]") -> None:
        self._turbine = turbine_id(secret)
        self._hmacs = {node: Hmac(node_key(secret, node)) for node in nodes}

    def open(self, packet: bytes) -> "Pulse | Report":
        if not packet or len(packet) != PACKET_BYTES.get(packet[0]):
            is_other = packet and (packet[0] not in PACKET_BYTES or len(packet) in PACKET_BYTES.values())
            raise PacketError("version" if is_other else "malformed")
        body = packet[:-TAG_BYTES]
        version, turbine, node = struct.unpack_from(HEAD, body)
        if turbine != self._turbine:
            raise PacketError("foreign")
        hmac = self._hmacs.get(node)
        if hmac is None:
            raise PacketError("unknown_node")
        # A plain comparison: nothing is ever sent back over the radio, so its timing cannot be seen.
        if hmac.digest(body)[:TAG_BYTES] != packet[-TAG_BYTES:]:
            raise PacketError("forged")
        if version == 1:
            return Pulse(node, *struct.unpack_from(_PULSE, body, _HEAD_BYTES))
        return _report(node, int.from_bytes(body[_HEAD_BYTES:], "big"))


def _report(node: int, number: int) -> Report:
    fields, below = [], sum(FIELD_BITS)
    for bits in FIELD_BITS:
        below -= bits
        fields.append(number >> below & (1 << bits) - 1)
    boot, count, clock_ms, is_pulse, temperature, supply, edge, quality, signal = fields
    readings = Readings(
        _from_step(temperature, SCALES[0]),
        _from_step(supply, SCALES[1]),
        _from_step(edge, SCALES[2]),
        quality,
        signal,
    )
    return Report(node, boot, count, clock_ms, bool(is_pulse), readings)


def _from_step(step: int, scale: "tuple[int, int, int]") -> "float | None":
    return (step - scale[1]) / scale[0] if step else None
