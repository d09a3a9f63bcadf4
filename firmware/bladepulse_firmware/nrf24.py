"""A driver for the nRF24L01+, after Nordic's Product Specification v1.0 (sections 6.1, 8.3 and 9.1).

It covers fixed-size packets at 250 kbit/s and 0 dBm, with a 16-bit CRC. There is no acknowledgement and no
retry, so a packet costs the same energy whether or not anyone hears it. A pipe takes one size of packet, so
each packet version has its own pipe and address.
"""

import time

from bladepulse_firmware.report import PACKET_BYTES, VERSION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import SPI, Pin

# By version. They have many level shifts, and do not continue the preamble.
_ADDRESSES = {1: b"\x9d\x4b\xc6\x72\xb3", 2: b"\x6c\xd2\x39\xa7\xcd"}
_ADDRESS_BYTES = 5

_W_REGISTER = 0x20
_R_RX_PAYLOAD = 0x61
_W_TX_PAYLOAD = 0xA0
_FLUSH_TX = 0xE1
_FLUSH_RX = 0xE2
_NOP = 0xFF

_CONFIG = 0x00
_EN_AA = 0x01
_EN_RXADDR = 0x02
_SETUP_AW = 0x03
_SETUP_RETR = 0x04
_RF_CH = 0x05
_RF_SETUP = 0x06
_STATUS = 0x07
_RX_ADDR_P0 = 0x0A
_TX_ADDR = 0x10
_RX_PW_P0 = 0x11
_DYNPD = 0x1C
_FEATURE = 0x1D

_POWERED_DOWN = 0x7C  # CONFIG: IRQ pin masked, EN_CRC, CRCO
_TRANSMITTING = _POWERED_DOWN | 0x02  # PWR_UP
_LISTENING = _TRANSMITTING | 0x01  # PRIM_RX
_250_KBPS_0_DBM = 0x26  # RF_SETUP
_TX_DS = 0x20  # STATUS
_ALL_FLAGS = 0x70
_RX_P_NO = 0x0E

_START_UP_US = 4500  # Tpd2stby, with the slowest crystal allowed
_CE_PULSE_US = 15  # Thce is at least 10
_SEND_US = 1500  # Tstby2a of 130, and 40 bytes on the air


class Radio:
    """`ok` says whether the chip answered when it was last used. A chip that lost power is set up again."""

    def __init__(self, spi: "SPI", csn: "Pin", ce: "Pin", channel: int) -> None:
        self._spi = spi
        self._csn = csn
        self._ce = ce
        self._channel = channel
        self.ok = False
        self._set_up()

    def send(self, packet: bytes) -> None:
        """Wake the chip, send once, and power it down again."""
        self.ok = self._holds(_POWERED_DOWN)
        if not self.ok:
            self._set_up()
        self._write(_CONFIG, _TRANSMITTING)
        time.sleep_us(_START_UP_US)
        self._command(_W_TX_PAYLOAD, packet)
        self._ce(1)
        time.sleep_us(_CE_PULSE_US)
        self._ce(0)
        self.ok = self._wait_until_sent() and self.ok
        self._power_down()

    def listen(self) -> None:
        """Start to listen, or check that the chip still does."""
        self.ok = self._holds(_LISTENING)
        if not self.ok:
            self._set_up()
            self._write(_CONFIG, _LISTENING)
            time.sleep_us(_START_UP_US)
            self._ce(1)

    def receive(self) -> "bytes | None":
        pipe = (self._command(_NOP)[0] & _RX_P_NO) >> 1
        if pipe >= VERSION:  # 7 is an empty FIFO
            return None
        packet = bytes(self._command(_R_RX_PAYLOAD, bytes(PACKET_BYTES[pipe + 1]))[1:])
        # A loose MISO wire that reads low looks like an endless stream of packets.
        return packet if self._holds(_LISTENING) else None

    def _set_up(self) -> None:
        self._ce(0)
        self._power_down()
        for register, value in (
            (_EN_AA, 0),
            (_SETUP_RETR, 0),
            (_FEATURE, 0),
            (_DYNPD, 0),
            (_EN_RXADDR, (1 << VERSION) - 1),
            (_SETUP_AW, _ADDRESS_BYTES - 2),
            (_RF_CH, self._channel),
            (_RF_SETUP, _250_KBPS_0_DBM),
        ):
            self._write(register, value)
        for pipe in range(VERSION):
            self._write(_RX_PW_P0 + pipe, PACKET_BYTES[pipe + 1])
            self._command(_W_REGISTER | _RX_ADDR_P0 + pipe, _ADDRESSES[pipe + 1])
        self._command(_W_REGISTER | _TX_ADDR, _ADDRESSES[VERSION])
        self._command(_FLUSH_RX)
        self.ok = self._holds(_POWERED_DOWN)

    def _power_down(self) -> None:
        self._write(_CONFIG, _POWERED_DOWN)
        self._command(_FLUSH_TX)
        self._write(_STATUS, _ALL_FLAGS)

    def _wait_until_sent(self) -> bool:
        for _ in range(3):
            time.sleep_us(_SEND_US)
            if self._command(_NOP)[0] & _TX_DS:
                return True
        return False

    def _holds(self, config: int) -> bool:
        """An nRF24L01 without the plus fails this too: it has no 250 kbit/s."""
        return self._read(_CONFIG) == config and self._read(_RF_SETUP) & 0x2E == _250_KBPS_0_DBM

    def _read(self, register: int) -> int:
        return self._command(register, b"\0")[1]

    def _write(self, register: int, value: int) -> None:
        self._command(_W_REGISTER | register, bytes((value,)))

    def _command(self, command: int, data: bytes = b"") -> bytearray:
        """Returns STATUS, and then a byte for each byte of `data`."""
        reply = bytearray(1 + len(data))
        self._csn(0)
        self._spi.write_readinto(bytes((command,)) + data, reply)
        self._csn(1)
        return reply
