"""The driver, against a chip that is modelled from the datasheet down to its registers and timing."""

import pytest

from bladepulse._sim.board.micropython import nrf24_chip
from bladepulse_firmware import nrf24

PACKET = bytes(range(32))


class Room:
    """A clock that only sleeping moves, and an air."""

    def __init__(self):
        self.now_us = 0
        self.modules = []
        self.air_times_us = []

    def sleep_us(self, us):
        self.now_us += us

    def transmit(self, signal, duration_us):
        self.air_times_us.append(duration_us)
        for module in self.modules:
            module.chip.hear(signal)


class Module:
    def __init__(self, room, channel=76):
        self.chip = nrf24_chip.Chip(lambda: room.now_us, room.transmit)
        self.miso_stuck_at = None
        self._selected = False
        self.radio = nrf24.Radio(self, self._set_csn, self.chip.set_ce, channel)
        room.modules.append(self)

    def write_readinto(self, sent, reply):
        assert self._selected
        self._selected = False  # a command needs its own fall of CSN
        answer = self.chip.transfer(sent)
        reply[:] = answer if self.miso_stuck_at is None else bytes([self.miso_stuck_at] * len(sent))

    def _set_csn(self, level):
        self._selected = not level


@pytest.fixture
def room(monkeypatch):
    room = Room()
    monkeypatch.setattr(nrf24, "time", room)
    yield room
    assert [module.chip.misuse for module in room.modules] == [[]] * len(room.modules)


@pytest.fixture
def sender(room):
    return Module(room)


@pytest.fixture
def listener(room):
    module = Module(room)
    module.radio.listen()
    return module


def test_a_packet_arrives_once(sender, listener):
    sender.radio.send(PACKET)
    assert [listener.radio.receive(), listener.radio.receive()] == [PACKET, None]
    assert sender.radio.ok
    assert listener.radio.ok


def test_an_unheard_packet_is_sent_once_and_the_chip_powers_down(room, sender):
    assert sender.chip.mode == "power down"
    sender.radio.send(PACKET)
    assert room.air_times_us == [(1 + 5 + 32 + 2) * 8 * 4]  # preamble, address, payload, CRC; 4 µs a bit
    assert room.now_us < 6100
    assert sender.chip.mode == "power down"


def test_the_registers_are_as_the_wire_protocol_says(listener):
    registers = {address: value.hex() for address, value in listener.chip.registers.items()}
    assert [registers[address] for address in range(7)] == ["7f", "00", "03", "03", "00", "4c", "26"]
    assert (registers[0x0A], registers[0x11]) == ("9d4bc672b3", "19")
    assert (registers[0x0B], registers[0x12]) == ("6cd239a7cd", "20")


def test_both_versions_are_heard_in_turn_each_at_its_own_size(sender, listener):
    old = bytes(range(100, 125))
    channel_rate_crc_and_format = bytes((76, 0x20, 2, 0))
    sender.radio.send(PACKET)
    listener.chip.hear(channel_rate_crc_and_format + bytes.fromhex("9d4bc672b3") + old)
    sender.radio.send(PACKET)
    assert [listener.radio.receive() for _ in range(4)] == [PACKET, old, PACKET, None]


def test_another_channel_is_not_heard(room, listener):
    Module(room, channel=77).radio.send(PACKET)
    assert listener.radio.receive() is None


def test_three_packets_wait_in_order(sender, listener):
    packets = [bytes([number] * 32) for number in range(4)]
    for packet in packets:
        sender.radio.send(packet)
    assert [listener.radio.receive() for _ in packets] == [*packets[:3], None]


def test_chips_that_lost_power_are_set_up_again(sender, listener):
    sender.chip.power_on()
    listener.chip.power_on()
    listener.radio.listen()
    sender.radio.send(PACKET)
    assert listener.radio.receive() == PACKET


def test_a_chip_that_was_listening_when_its_board_reset_can_send(room, sender, listener):
    sender.radio.listen()
    nrf24.Radio(sender, sender._set_csn, sender.chip.set_ce, 76).send(PACKET)
    assert listener.radio.receive() == PACKET


@pytest.mark.parametrize("level", [0x00, 0xFF])
def test_a_loose_wire_is_reported_and_invents_no_packet(sender, listener, level):
    sender.miso_stuck_at = listener.miso_stuck_at = level
    sender.radio.send(PACKET)
    assert listener.radio.receive() is None
    listener.radio.listen()
    assert (sender.radio.ok, listener.radio.ok) == (False, False)

    sender.miso_stuck_at = listener.miso_stuck_at = None
    listener.radio.listen()
    sender.radio.send(PACKET)
    assert listener.radio.receive() == PACKET
    assert (sender.radio.ok, listener.radio.ok) == (True, True)


@pytest.mark.parametrize(("delay", "misuse"), [("_START_UP_US", "crystal"), ("_CE_PULSE_US", "too short")])
def test_the_model_notices_a_hasty_driver(room, sender, monkeypatch, delay, misuse):
    monkeypatch.setattr(nrf24, delay, 5)
    sender.radio.send(PACKET)
    assert misuse in sender.chip.misuse.pop()
    assert not room.air_times_us
    assert not sender.radio.ok
