"""systemd, signals and the log."""

import logging
import re
import socket

from bladepulse_gateway.logs import BURST, REFILL_S, OneLine, RateLimit


def test_it_tells_systemd_when_it_is_ready_alive_and_stopping(turbine):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("")  # Linux chooses an abstract name
        systemd.settimeout(60)
        turbine.launch(NOTIFY_SOCKET="@" + systemd.getsockname()[1:].decode())
        assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        turbine.process.terminate()
        while (said := systemd.recv(99)) == b"WATCHDOG=1":
            pass
    assert said == b"STOPPING=1"
    turbine.process.join(60)
    assert turbine.process.exitcode == 0
    assert [file.name for file in turbine.folder.glob("gateway.db*") if file.stat().st_size] == ["gateway.db"]


def test_a_flood_of_forgeries_is_a_few_lines_of_log(turbine, new_board):
    board = new_board(turbine.port)
    board.hear(*[turbine.packet(1, 1)[:-8] + bytes(8)] * 1000)
    turbine.start()
    board.wait_until_acknowledged()
    assert turbine.dropped() == {"forged": 1000}
    assert turbine.logged("Dropped a packet with a wrong signature") == BURST
    lines = turbine.log.read_text().splitlines()
    assert all(re.match(r"\d{4}-\S+Z (info|warning|error): \S", line) for line in lines)


def test_a_record_is_one_line_and_says_how_many_were_left_out():
    now_s = 0.0
    limit = RateLimit(lambda: now_s)
    record = logging.LogRecord("", logging.WARNING, "file", 1, "port %s", ("a\nb\x1b",), None)
    assert sum(limit.filter(record) for _ in range(BURST + 7)) == BURST
    now_s = REFILL_S
    assert limit.filter(record)
    assert OneLine(for_journal=True).format(record) == "<4>port a b  (7 like this were left out.)"
