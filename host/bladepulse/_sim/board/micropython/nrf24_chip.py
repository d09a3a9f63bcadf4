"""An nRF24L01+ at the level of its pins and registers, after Nordic's Product Specification v1.0.

Covered: the register map and its reset values (9.1), the SPI commands for fixed-size payloads (8.3.1), both
FIFOs, and the modes with their timing (6.1). Nothing ever acknowledges, so a sender that asks for it retries
and fails. Pipes 0 and 1 receive. It shares no constant with the driver, and runs under CPython too.
"""

CONFIG, EN_AA, EN_RXADDR, SETUP_AW, SETUP_RETR, RF_CH, RF_SETUP, STATUS = range(8)
RX_ADDR_P0, RX_ADDR_P1, TX_ADDR, RX_PW_P0, RX_PW_P1, FIFO_STATUS = 0x0A, 0x0B, 0x10, 0x11, 0x12, 0x17
RX_DR, TX_DS, MAX_RT = 0x40, 0x20, 0x10

# Register: its reset value, and the bits that can be written.
_REGISTERS = {
    CONFIG: (b"\x08", 0x7F),
    EN_AA: (b"\x3f", 0x3F),
    EN_RXADDR: (b"\x03", 0x3F),
    SETUP_AW: (b"\x03", 0x03),
    SETUP_RETR: (b"\x03", 0xFF),
    RF_CH: (b"\x02", 0x7F),
    RF_SETUP: (b"\x0e", 0xBF),
    RX_ADDR_P0: (b"\xe7" * 5, 0xFF),
    RX_ADDR_P1: (b"\xc2" * 5, 0xFF),
    TX_ADDR: (b"\xe7" * 5, 0xFF),
    RX_PW_P0: (b"\x00", 0x3F),
    RX_PW_P1: (b"\x00", 0x3F),
    0x1C: (b"\x00", 0x3F),  # DYNPD
    0x1D: (b"\x00", 0x07),  # FEATURE
}
_FIFO_DEPTH = 3
_TPD2STBY_US = 4500  # with the slowest crystal allowed
_TSTBY2A_US = 130
_THCE_US = 10


class Chip:
    """`transmit(signal, duration_us)` puts a packet on the air. Breaches of the datasheet go in `misuse`."""

    def __init__(self, now_us, transmit):
        self._now_us = now_us
        self._transmit = transmit
        self.misuse = []
        self.power_on()

    def power_on(self):
        self.registers = {register: bytearray(reset) for register, (reset, _) in _REGISTERS.items()}
        self.received = []  # pipe and payload
        self._to_send = []
        self._flags = 0
        self._standby_at_us = self._ce_rose_at_us = self._sent_at_us = None

    @property
    def mode(self):
        if not self.registers[CONFIG][0] & 2:
            return "power down"
        if self._sent_at_us is not None:
            return "tx"
        return "rx" if self._ce_rose_at_us is not None and self.registers[CONFIG][0] & 1 else "standby"

    def set_ce(self, level):
        self._finish_sending()
        now_us = self._now_us()
        if level and self._ce_rose_at_us is None and self.mode != "power down":
            if now_us < self._standby_at_us:
                self._note("CE rose before the crystal had started")
                return
            self._ce_rose_at_us = now_us
            self._start_sending()
        elif not level and self._ce_rose_at_us is not None:
            if self.mode == "tx" and now_us - self._ce_rose_at_us < _THCE_US:
                self._note("the CE pulse was too short")
                self._sent_at_us = None
            self._ce_rose_at_us = None

    def transfer(self, sent):
        """All the bytes between a fall and a rise of CSN."""
        self._finish_sending()
        command, data = sent[0], bytes(sent[1:])
        status, answer = self._status(), b""
        if command < 0x20:
            answer = self._read(command)
        elif command < 0x40:
            self._write(command & 0x1F, data)
        elif command == 0x61:
            answer = self.received.pop(0)[1] if self.received else b""
        elif command == 0xA0:
            if len(self._to_send) < _FIFO_DEPTH:
                self._to_send.append(data[:32])
            self._start_sending()
        elif command == 0xE1:
            self._to_send.clear()
            self._sent_at_us = None
        elif command == 0xE2:
            self.received.clear()
        elif command != 0xFF:
            self._note("a command that is not modelled")
        return (bytes((status,)) + answer + bytes(len(data)))[: len(sent)]

    def hear(self, signal):
        """A payload of another size than its pipe's fails the CRC."""
        if self.mode != "rx" or self._now_us() < self._ce_rose_at_us + _TSTBY2A_US or self.is_full:
            return
        for pipe in (0, 1):
            header = self._header(RX_ADDR_P0 + pipe)
            fits = (
                signal.startswith(header) and len(signal) - len(header) == self.registers[RX_PW_P0 + pipe][0]
            )
            if fits and self.registers[EN_RXADDR][0] >> pipe & 1:
                self.received.append((pipe, signal[len(header) :]))
                self._flags |= RX_DR
                return

    @property
    def is_full(self):
        return len(self.received) == _FIFO_DEPTH

    def _status(self):
        return (
            self._flags
            | (self.received[0][0] << 1 if self.received else 0x0E)
            | (len(self._to_send) == _FIFO_DEPTH)
        )

    def _read(self, register):
        if register == STATUS:
            return bytes((self._status(),))
        if register == FIFO_STATUS:
            sending = (len(self._to_send) == _FIFO_DEPTH) << 5 | (not self._to_send) << 4
            return bytes((sending | self.is_full << 1 | (not self.received),))
        return bytes(self.registers.get(register, b""))

    def _write(self, register, data):
        if register == STATUS:
            self._flags &= ~data[0]
        elif self.mode in ("tx", "rx"):
            self._note("a register was written outside power down and standby")
        elif register in self.registers:
            if register == CONFIG and self.mode == "power down":
                self._standby_at_us = self._now_us() + _TPD2STBY_US
            for index, byte in enumerate(data[: len(self.registers[register])]):
                self.registers[register][index] = byte & _REGISTERS[register][1]

    def _header(self, address_register):
        """All that two chips must agree on: channel, rate, CRC, packet format and address."""
        address = self.registers[address_register][: self.registers[SETUP_AW][0] + 2]
        rate = self.registers[RF_SETUP][0] & 0x28
        return bytes((self.registers[RF_CH][0], rate, self._crc_bytes(), self._control_bits())) + address

    def _crc_bytes(self):
        config = self.registers[CONFIG][0]
        return 1 + (config >> 2 & 1) if config & 8 or self.registers[EN_AA][0] else 0

    def _control_bits(self):
        """Enhanced ShockBurst has a control field. EN_AA = 0 with ARC = 0 turns it off."""
        return 9 if self.registers[EN_AA][0] or self.registers[SETUP_RETR][0] & 15 else 0

    def _air_time_us(self):
        size = 1 + self.registers[SETUP_AW][0] + 2 + len(self._to_send[0]) + self._crc_bytes()
        rate = self.registers[RF_SETUP][0]
        return (
            (8 * size + self._control_bits()) * 1000 // (250 if rate & 0x20 else 2000 if rate & 8 else 1000)
        )

    def _start_sending(self):
        if self.mode == "standby" and self._ce_rose_at_us is not None and self._to_send:
            self._sent_at_us = self._now_us() + _TSTBY2A_US + self._air_time_us()

    def _finish_sending(self):
        if self._sent_at_us is None or self._now_us() < self._sent_at_us:
            return
        self._sent_at_us = None
        wants_ack = self.registers[EN_AA][0] & 1
        for _ in range(1 + (self.registers[SETUP_RETR][0] & 15 if wants_ack else 0)):
            self._transmit(self._header(TX_ADDR) + self._to_send[0], self._air_time_us())
        self._flags |= MAX_RT if wants_ack else TX_DS
        if not wants_ack:
            self._to_send.pop(0)

    def _note(self, misuse):
        if misuse not in self.misuse:
            self.misuse.append(misuse)
