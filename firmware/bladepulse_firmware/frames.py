"""The serial frames between a board and the gateway. docs/wire-protocol.md is the specification.

A frame is a line: `#`, the base64 of a body and its CRC-32, and a line feed. So it holds none of the REPL's
control bytes, and a board that is at its prompt takes it for a comment.
"""

import struct
from binascii import a2b_base64, b2a_base64, crc32
from collections import namedtuple

VERSION = 1
MAX_LINE_BYTES = 128
MAX_PACKET_BYTES = 32

# `radio_ok` is 0 if the radio does not answer, and otherwise the newest packet version that the board knows.

# Once, when a board starts. `node` is 0 for a receiver.
Hello = namedtuple("Hello", ("boot", "node", "radio_ok"))
# A packet, as heard. `oldest` is the first sequence number that the receiver still holds.
Heard = namedtuple("Heard", ("boot", "sequence", "oldest", "heard_ms", "sent_ms", "packet"))
# `waiting` packets are held, from `oldest` on. `overflow` were refused since this boot.
Heartbeat = namedtuple("Heartbeat", ("boot", "oldest", "waiting", "overflow", "sent_ms", "radio_ok"))
# From the gateway: everything up to and including `sequence` is stored.
Ack = namedtuple("Ack", ("boot", "sequence"))

_HEARD = 2
_HEARD_LAYOUT = ">BBqIIqq"  # each layout starts with the version and the kind
_HEARD_BYTES = struct.calcsize(_HEARD_LAYOUT)
_FIXED_SIZE = {1: (Hello, ">BBqHB"), 3: (Heartbeat, ">BBqIIIqB"), 4: (Ack, ">BBqI")}
_KINDS = {shape: (kind, layout) for kind, (shape, layout) in _FIXED_SIZE.items()}


def encode(frame: "Hello | Heard | Heartbeat | Ack") -> bytes:
    if isinstance(frame, Heard):
        body = struct.pack(_HEARD_LAYOUT, VERSION, _HEARD, *frame[:5]) + frame.packet
    else:
        kind, layout = _KINDS[type(frame)]
        body = struct.pack(layout, VERSION, kind, *frame)
    return b"#" + b2a_base64(body + struct.pack(">I", crc32(body)))


class Decoder:
    """Finds the frames in a byte stream, however it is cut and whatever lies between them."""

    def __init__(self) -> None:
        self.corrupt = 0  # lines that were not frames: noise, banners, tracebacks
        self.unsupported = 0  # sound frames of another version or kind
        self._tail = b""

    def feed(self, data: bytes) -> "list[Hello | Heard | Heartbeat | Ack]":
        lines = (self._tail + data).split(b"\n")
        self._tail = lines.pop()[-MAX_LINE_BYTES:]
        frames = []
        for line in lines:
            body = _checked_body(line[-MAX_LINE_BYTES:])
            if body is None:
                self.corrupt += line not in (b"", b"\r")
                continue
            frame = _parse(body)
            if frame is None:
                self.unsupported += 1
            else:
                frames.append(frame)
        return frames


def _checked_body(line: bytes) -> "bytes | None":
    start = line.rfind(b"#")
    if start < 0:
        return None
    try:
        decoded = a2b_base64(line[start + 1 :])
    except Exception:  # a ValueError, but for the ports whose binascii is written in Python
        return None
    body = decoded[:-4]
    return body if len(body) >= 2 and struct.pack(">I", crc32(body)) == decoded[-4:] else None


def _parse(body: bytes) -> "Hello | Heard | Heartbeat | Ack | None":
    if body[0] != VERSION:
        return None
    if body[1] == _HEARD and len(body) >= _HEARD_BYTES:
        _, _, boot, sequence, oldest, heard_ms, sent_ms = struct.unpack_from(_HEARD_LAYOUT, body)
        return Heard(boot, sequence, oldest, heard_ms, sent_ms, body[_HEARD_BYTES:])
    if body[1] in _FIXED_SIZE:
        shape, layout = _FIXED_SIZE[body[1]]
        if len(body) == struct.calcsize(layout):
            return shape(*struct.unpack(layout, body)[2:])
    return None
