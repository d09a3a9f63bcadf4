"""The packet that a node sends: version 2, signed. It is apart from `packet` to spare a node's heap."""

import struct
from collections import namedtuple
from hashlib import sha256

VERSION = 2
PACKET_BYTES = {1: 25, 2: 32}  # by version

BOOT_BITS = 48
COUNT_BITS = 24
CLOCK_BITS = 36  # it wraps, after 795 days
SIGN_OF_LIFE_MS = 180_000  # a node that samples strain is never silent for much longer, by its own clock

# The strain signal since the packet before. A node that does not sample one sends no signs of life.
UNSAMPLED, SOUND, CLIPPED, FLAT = 0, 1, 2, 3

# The first three are None where unknown. `edge_hz` is by the node's own clock.
Readings = namedtuple("Readings", ("temperature_c", "supply_v", "edge_hz", "edge_quality", "signal"))
NO_READINGS = Readings(None, None, None, 0, UNSAMPLED)

HEAD = ">BHH"  # version, turbine, node
FIELD_BITS = (BOOT_BITS, COUNT_BITS, CLOCK_BITS, 1, 11, 11, 16, 3, 2)  # then is_pulse, and the readings
TAG_BYTES = 8
# Of each reading: steps to the unit, the step that stands for zero, and the highest. Step 0 means unknown.
SCALES = ((10, 600, 2047), (100, 0, 2047), (10_000, 0, 65535))

_FIELDS_BYTES = 19
_SHA256_BLOCK_BYTES = 64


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


class ReportSigner:
    def __init__(self, turbine: int, node: int, key: bytes) -> None:
        self._turbine = turbine
        self._node = node
        self._hmac = Hmac(key)

    def sign_report(self, boot: int, count: int, clock_ms: int, is_pulse: bool, readings: Readings) -> bytes:
        """A reading beyond its field's range is sent as the end of that range."""
        fields = [boot, count, clock_ms % (1 << CLOCK_BITS), int(is_pulse)]
        for index, (per_unit, zero, highest) in enumerate(SCALES):
            value = readings[index]
            fields.append(0 if value is None else max(1, min(highest, round(value * per_unit) + zero)))
        fields += readings[3:]
        number = 0
        for index, bits in enumerate(FIELD_BITS):
            if fields[index] >> bits:
                raise ValueError("a field does not fit the packet")
            number = number << bits | fields[index]
        return self._seal(VERSION, number.to_bytes(_FIELDS_BYTES, "big"))

    def _seal(self, version: int, fields: bytes) -> bytes:
        body = struct.pack(HEAD, version, self._turbine, self._node) + fields
        return body + self._hmac.digest(body)[:TAG_BYTES]
