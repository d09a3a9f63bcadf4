"""What `flash` points out and does not refuse. The board itself is left out."""

from types import SimpleNamespace

import pytest

from bladepulse._flash import commission
from bladepulse._flash.settings import NodeOptions
from bladepulse_firmware.frames import Hello
from bladepulse_gateway.config import load_config
from bladepulse_gateway.config_writer import record_flash

OLD, NEW = {"firmware": "0.1.0"}, {"packet": 2}


@pytest.fixture
def flash(config_path, monkeypatch):
    board = SimpleNamespace(unique_id=b"\x01")
    monkeypatch.setattr(commission, "_program", lambda *_: (board, "pico", Hello(5, 1, 2)))

    def flash(link="radio", port="/dev/ttyACM7"):
        said = []
        job = commission.Job(config_path, port, None, 1, said.append)
        commission.flash_node(job, 1, "root", NodeOptions("model", link, 2000, 14.27))
        return " ".join(said)

    return flash


@pytest.mark.parametrize(
    ("receiver", "peer", "link", "warns"),
    [
        (OLD, {}, "radio", True),
        ({}, OLD, "radio", True),
        (NEW, OLD, "radio", False),
        ({}, NEW, "radio", False),
        (OLD, OLD, "wired", False),
    ],
)
def test_a_receiver_that_cannot_hear_the_node(flash, config_path, receiver, peer, link, warns):
    record_flash(config_path, None, receiver)
    record_flash(config_path, 2, peer)
    assert ("cannot hear this node" in flash(link)) == warns
    assert load_config(config_path).nodes[0].flashed["packet"] == 2


@pytest.mark.parametrize(("channel", "warns"), [(83, False), (84, True)])
def test_a_channel_outside_the_band(flash, config_path, channel, warns):
    config_path.write_text(config_path.read_text().replace("channel = 76", f"channel = {channel}"))
    assert ("2.4 GHz band" in flash()) == warns


def test_windows_is_told_nothing_about_file_modes_or_the_gateways_ports(flash, config_path, monkeypatch):
    config_path.with_name("turbine.secret").chmod(0o666)  # as Windows shows every file
    monkeypatch.setattr(commission, "sys", SimpleNamespace(platform="win32"))
    assert flash("wired", "COM3") == ""
