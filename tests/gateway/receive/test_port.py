"""The daemon against a receiver on a pty that comes, goes and babbles."""

import os
import random
import select
import termios

import psutil
import pytest
import serial

from bladepulse_gateway.receive.port import Port
from bladepulse_gateway.receive.receiver import Link
from tests.rig.programs import bladepulse, wait_for


def open_ptys(turbine):
    folder = f"/proc/{turbine.process.pid}/fd"
    targets = [os.path.realpath(f"{folder}/{name}") for name in os.listdir(folder) if int(name) > 2]
    return [target for target in targets if target.startswith("/dev/pts/")]


def test_a_port_that_is_absent_at_start_and_unplugged_later_loses_nothing(turbine, new_board):
    turbine.start()
    board = new_board(turbine.port)
    for hour in range(3):
        board.play(turbine.steady_pulses(1, start_h=hour)).wait_until_acknowledged()
        assert len(open_ptys(turbine)) == 1
        board.unplug()
        wait_for(lambda: not open_ptys(turbine), "the dead descriptor to be released")
        board.plug_in()
    assert turbine.pulses() == [(blade, 1, count) for count in range(1, 10) for blade in (1, 2, 3)]


def test_a_name_that_leads_to_another_device_is_opened_anew(turbine, new_board):
    new_board(turbine.port).play(turbine.steady_pulses(1))
    turbine.start().wait_until_judged(9)
    new_board(turbine.port).play(turbine.steady_pulses(1, start_h=1))
    turbine.wait_until_judged(18)


def test_a_receiver_back_under_another_name_is_found_by_its_id(tmp_path, new_board):
    alias = tmp_path / "by-id" / "usb-MicroPython_Board_e661-if00"
    alias.parent.mkdir()
    alias.symlink_to(tmp_path / "ttyACM0")
    board, link = new_board(tmp_path / "ttyACM0"), Link(Port(tmp_path / "ttyACM0", alias.parent), 60, 0)

    def has_read(packet, now_s):
        link.open(now_s)
        link.read(link.port.is_open and has_input(link.port), now_s, now_s)
        return packet in [arrival.packet for arrival in link.inlet.ready]

    board.hear(b"first")
    wait_for(lambda: has_read(b"first", 1))
    board.unplug()
    wait_for(lambda: has_read(b"first", 2) and not link.port.is_open)

    modem = new_board(tmp_path / "ttyACM0")  # something else takes the old name
    board.plug_in(tmp_path / "ttyACM1")
    alias.unlink()
    alias.symlink_to(tmp_path / "ttyACM1")
    board.hear(b"second")
    wait_for(lambda: has_read(b"second", 3))
    assert not modem.port.is_open
    link.port.close()


def has_input(port):
    return bool(select.select([port], [], [], 0)[0])


def test_a_second_daemon_is_refused_by_name(new_turbine, new_board):
    first = new_turbine()
    board = new_board(first.port)
    first.start()
    second = new_turbine().configure(receiver={"ports": [str(first.port)]})
    for config, taken in ((first.path, f"the store {first.store}"), (second.path, f"the port {first.port}")):
        refused = bladepulse("gateway", "--config", config)
        assert refused.returncode == 1
        assert refused.stderr.startswith(f"bladepulse: {taken} is in use by process {first.process.pid} ")
        assert refused.stderr.count("\n") == 1
    with pytest.raises(serial.SerialException, match="exclusively"):
        serial.Serial(str(first.port), exclusive=True)
    board.play(first.steady_pulses(1))
    first.wait_until_judged(9)


def test_a_board_that_resets_when_its_port_is_opened_is_heard(turbine, new_board):
    board = new_board(turbine.port)
    settings = termios.tcgetattr(board.port)
    settings[2] |= termios.HUPCL
    termios.tcsetattr(board.port, termios.TCSANOW, settings)
    board.play(turbine.steady_pulses(1))
    turbine.start()
    board.wait_until_acknowledged()
    assert not termios.tcgetattr(board.port)[2] & termios.HUPCL

    board.reboot()
    board.write(b"ets Jul 29 2019 12:21:46\r\n\r\nrst:0x1 (POWERON_RESET),boot:0x13\r\n\x00\xfe")
    board.play(turbine.steady_pulses(1, start_h=1))
    turbine.wait_until_judged(18)


def test_a_noisy_line_costs_no_pulse(turbine, new_board):
    dice = random.Random(5)
    noises = [b"AT+GCAP\r", b"~\x00x\xf0~", b"\xff", b"#AQI", b"MicroPython v1.26.0\r\n>>> ", b"\n\n"]

    def garble(data):
        for _ in range(len(data) // 1000 + (dice.random() < 0.2)):
            at = dice.randrange(len(data))
            data = data[:at] + dice.choice(noises) + data[at + dice.choice([0, 1, 40]) :]
        return data

    pulses = turbine.steady_pulses(40)
    new_board(turbine.port, garble=garble).play(pulses)
    status = turbine.start().wait_until_judged(len(pulses))
    assert turbine.times_s() == [time_ms / 1000 for time_ms, _ in pulses]
    assert status.dropped_frames.keys() == {"corrupt"}


def test_a_stream_without_a_delimiter_takes_no_memory(turbine, new_board):
    board = new_board(turbine.port)
    board.play(turbine.steady_pulses(1))
    turbine.start().wait_until_judged(9)
    daemon = psutil.Process(turbine.process.pid)
    before, board.is_hung = daemon.memory_info().rss, True
    read_before = daemon.io_counters().read_chars
    while daemon.io_counters().read_chars < read_before + (16 << 20):
        board.write(b"" if board.port.has_backlog else b"\xff" * 65536)
    assert daemon.memory_info().rss < before + (4 << 20)
    board.is_hung = False
    board.play(turbine.steady_pulses(1, start_h=1))
    turbine.wait_until_judged(18)


def test_a_receiver_without_a_heartbeat_is_its_own_fault(new_turbine, new_board):
    turbine = new_turbine().configure(receiver={"silence_s": 0.6})
    board = new_board(turbine.port).play(turbine.steady_pulses(24))
    turbine.start().wait_until_judged(216)
    board.is_hung = True
    wait_for(lambda: "no heartbeat" in turbine.faults().get("receiver", ""))

    board.play(turbine.steady_pulses(24, start_h=24 * 10))  # nine days were never heard
    board.is_hung = False
    assert turbine.wait_until_judged(432).alarms == []
    wait_for(lambda: not turbine.faults())


def test_a_dead_radio_and_a_full_buffer_are_reported(turbine, new_board):
    board = new_board(turbine.port, capacity=6).play(turbine.steady_pulses(1))
    board.logic.radio_ok = False
    turbine.start().wait_until_judged(6)
    wait_for(lambda: "radio" in turbine.faults().get("receiver", ""))
    assert turbine.dropped() == {"overflow": 3}
    turbine.stop()
    board.logic.radio_ok = True
    board.play(turbine.steady_pulses(1, start_h=1)[:3])
    turbine.start().wait_until_judged(9)
    assert turbine.dropped() == {"overflow": 3}


def test_two_receivers_give_each_pulse_once_and_in_order(turbine, new_board):
    ports = [turbine.port, turbine.folder / "other"]
    turbine.configure(receiver={"ports": list(map(str, ports))})
    pulses = turbine.steady_pulses(100)
    heard = [[p for index, p in enumerate(pulses) if index % 5 != missing] for missing in (1, 3)]
    for port, own in zip(ports, heard, strict=True):
        new_board(port).play(own).let_pass(3600)
    turbine.start().wait_until_judged(len(pulses))
    assert turbine.times_s() == [time_ms / 1000 for time_ms, _ in pulses]
    wait_for(lambda: turbine.dropped() == {"duplicate": len(pulses) * 3 // 5})
