"""The receiver's logic: stamp each packet, and keep it until the gateway has stored it. No hardware here."""

import struct

from bladepulse_firmware.frames import MAX_PACKET_BYTES, Ack, Decoder, Heard, Heartbeat, encode
from bladepulse_firmware.report import PACKET_BYTES, VERSION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

HEARTBEAT_MS = 2000
RESEND_MS = 2000  # the gateway may take a second to commit
SPARING_MS = 900_000

_SPARING_FROM = 8  # one part in this many of the ring is full
_MOST_SENDERS = 32
_IS_PULSE_BYTE = 18
_IS_PULSE_BIT = 0x08
_STAMP = ">qB"  # heard_ms, length of the packet
_STAMP_BYTES = 9
_SLOT_BYTES = _STAMP_BYTES + MAX_PACKET_BYTES
_PAGE_SLOTS = 14  # a fragmented heap has no room for the ring in one piece


class Receiver:
    """A go-back-N sender over a ring of `capacity` packets, at most `window` of them in flight.

    `boot` must differ from run to run. `clock_ms` stamps packets and `timer_ms` paces resends and heartbeats.
    They are one clock on a board; a simulation that plays months in seconds passes real time as the timer.
    """

    def __init__(
        self,
        boot: int,
        write: "Callable[[bytes], object]",
        clock_ms: "Callable[[], int]",
        *,
        timer_ms: "Callable[[], int] | None" = None,
        capacity: int = 512,
        window: int = 128,
    ) -> None:
        self.radio_ok = True
        self.overflow = 0
        self.waiting = 0
        self.capacity = capacity
        self._boot = boot
        self._write = write
        self._clock_ms = clock_ms
        self._timer_ms = timer_ms or clock_ms
        self._window = window
        self._pages = [bytearray(_PAGE_SLOTS * _SLOT_BYTES) for _ in range(0, capacity, _PAGE_SLOTS)]
        self._decoder = Decoder()
        self._kept_ms: dict[bytes, int] = {}  # by turbine and node
        self._oldest = 1
        self._in_flight = 0
        self._heartbeat_due_ms = self._resend_due_ms = self._timer_ms()

    def offer(self, packet: bytes) -> None:
        """As `hear`, but while the gateway is away, signs of life must not crowd out pulses.

        One is then kept only from a node of which nothing was kept for `SPARING_MS`.
        """
        sender, now_ms = packet[1:5], self._clock_ms()
        is_recent = now_ms - self._kept_ms.get(sender, -SPARING_MS) < SPARING_MS
        is_sign_of_life = len(packet) == PACKET_BYTES[2] and not packet[_IS_PULSE_BYTE] & _IS_PULSE_BIT
        if is_sign_of_life and is_recent and self.waiting * _SPARING_FROM > self.capacity:
            return
        if len(self._kept_ms) > _MOST_SENDERS:
            self._kept_ms.clear()
        self._kept_ms[sender] = now_ms
        self.hear(packet)

    def hear(self, packet: bytes) -> bool:
        """Keep a packet. A full ring refuses it, so that whatever was once accepted is delivered."""
        if len(packet) > MAX_PACKET_BYTES:
            raise ValueError("a radio packet has at most 32 bytes")
        if self.waiting == self.capacity:
            self.overflow += 1
            return False
        page, slot = self._place(self._oldest + self.waiting)
        struct.pack_into(_STAMP, page, slot, self._clock_ms(), len(packet))
        page[slot + _STAMP_BYTES : slot + _STAMP_BYTES + len(packet)] = packet
        self.waiting += 1
        return True

    def receive(self, data: bytes) -> None:
        """Take bytes that came from the gateway."""
        for frame in self._decoder.feed(data):
            if isinstance(frame, Ack) and frame.boot == self._boot:
                self._release(frame.sequence + 1 - self._oldest)

    def poll(self, most: "int | None" = None) -> int:
        """Write what is due, and return how many packets that was. `most` keeps a slow line's turn short."""
        now_ms = self._timer_ms()
        if now_ms >= self._heartbeat_due_ms:
            self._heartbeat_due_ms = now_ms + HEARTBEAT_MS
            self.send_heartbeat()
        if now_ms >= self._resend_due_ms:
            self._in_flight = 0
        due = min(self.waiting, self._window) - self._in_flight
        if most is not None:
            due = min(due, most)
        if due:
            if not self._in_flight:
                self._resend_due_ms = now_ms + RESEND_MS
            first = self._oldest + self._in_flight
            self._in_flight += due
            # Not a comprehension: its closure would cost an allocation in every idle call.
            self._write(b"".join(map(self._frame, range(first, first + due))))
        return due

    def send_heartbeat(self) -> None:
        hears = VERSION if self.radio_ok else 0
        beat = Heartbeat(self._boot, self._oldest, self.waiting, self.overflow, self._clock_ms(), hears)
        self._write(encode(beat))

    def _release(self, stored: int) -> None:
        if 0 < stored <= self.waiting:
            self._oldest += stored
            self.waiting -= stored
            self._in_flight = max(0, self._in_flight - stored)
            self._resend_due_ms = self._timer_ms() + RESEND_MS

    def _place(self, sequence: int) -> "tuple[bytearray, int]":
        index = sequence % self.capacity
        return self._pages[index // _PAGE_SLOTS], index % _PAGE_SLOTS * _SLOT_BYTES

    def _frame(self, sequence: int) -> bytes:
        page, slot = self._place(sequence)
        heard_ms, length = struct.unpack_from(_STAMP, page, slot)
        packet = bytes(page[slot + _STAMP_BYTES : slot + _STAMP_BYTES + length])
        return encode(Heard(self._boot, sequence, self._oldest, heard_ms, self._clock_ms(), packet))
