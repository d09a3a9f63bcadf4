"""What stops `flash`, and what it then tells the user to do."""

import contextlib
import dataclasses
import math
import os
from types import SimpleNamespace

import pytest
import serial

from bladepulse import InputError, OperationError
from bladepulse._flash import ports
from bladepulse._flash.board import Description
from bladepulse._flash.commission import Job, flash_node
from bladepulse._flash.install import check_suitable
from bladepulse._flash.pin_maps import pin_map_for
from bladepulse._flash.settings import NodeOptions
from bladepulse._sim.serial_port import VirtualSerialPort
from tests.rig.programs import bladepulse


@pytest.fixture
def silent_port(tmp_path):
    with contextlib.closing(VirtualSerialPort(tmp_path / "port")):
        yield str(tmp_path / "port")


def test_a_board_without_micropython(config_path, silent_port):
    before = config_path.read_text()
    result = bladepulse("flash", "receiver", "--wait", 1, "--config", config_path, "--port", silent_port)
    assert (result.returncode, result.stdout) == (1, "")
    assert "micropython.org/download" in result.stderr.splitlines()[-1]
    assert "Traceback" not in result.stderr
    assert config_path.read_text() == before


@pytest.mark.parametrize(
    ("station", "full_scale", "patch_j", "pins", "advice"),
    [
        ("tip", 2000, 14.27, None, "its stations are root"),
        ("root", 2000, math.nan, None, "--patch is nan"),
        ("root", 1e6, 14.27, None, "Raise detector.quantum_uj"),
        ("root", 2000, 14.27, "uno", "esp32, pico, stm32"),
    ],
)
def test_bad_settings_are_refused_before_a_port_is_opened(
    config_path, station, full_scale, patch_j, pins, advice
):
    job = Job(config_path, str(config_path.with_name("absent")), pins, 1, print)
    with pytest.raises(InputError, match=advice):
        flash_node(job, 1, station, NodeOptions("model", "radio", full_scale, patch_j))


@pytest.mark.parametrize(
    ("mode", "edge_hz", "advice"),
    [
        ("model", 0, "0.5 to 4 Hz"),
        ("model", 5, "0.5 to 4"),
        ("model", math.nan, "is nan"),
        ("harvest", 1, "sleeps"),
    ],
)
def test_a_hint_that_a_node_cannot_use_is_refused(config_path, mode, edge_hz, advice):
    with pytest.raises(InputError, match=advice):
        flash_node(
            Job(config_path, "absent", None, 1, print),
            1,
            "root",
            NodeOptions(mode, "radio", 2000, 14.27, edge_hz),
        )


@pytest.mark.parametrize(
    ("cause", "advice"),
    [
        (FileNotFoundError(2, "The system cannot find the file specified."), "no board at COM12"),
        (PermissionError(13, "Access is denied."), "COM12 is busy"),
    ],
)
def test_windows_ports_are_explained(monkeypatch, cause, advice):
    def refuse(*arguments, **options):
        raise serial.SerialException(f"could not open port 'COM12': {cause!r}")  # as pyserial's serialwin32

    monkeypatch.setattr(serial, "Serial", refuse)
    monkeypatch.setattr(serial, "serial_for_url", refuse)
    monkeypatch.setattr(ports, "sys", SimpleNamespace(platform="win32"))
    with pytest.raises((InputError, OperationError), match=advice):
        ports.open_port("COM12")


def test_a_busy_port(silent_port):
    with serial.Serial(silent_port, exclusive=True), pytest.raises(OperationError, match="Stop the gateway"):
        ports.open_port(silent_port)


def test_a_port_without_permission(silent_port):
    device, user = os.path.realpath(silent_port), os.geteuid()
    os.chmod(device, 0)
    os.seteuid(user or 65534)  # root may open anything
    try:
        with pytest.raises(OperationError, match="usermod -aG dialout"):
            ports.open_port(device)
    finally:
        os.seteuid(user)


@pytest.mark.parametrize(
    ("name", "advice"), [("absent", "Plug it in"), ("turbine.toml", "not a working serial")]
)
def test_a_path_that_is_no_port(config_path, name, advice):
    with pytest.raises(InputError, match=advice):
        ports.open_port(str(config_path.with_name(name)))


def test_the_only_usb_port_is_found(monkeypatch):
    plugged = [SimpleNamespace(device="/dev/ttyS0", vid=None)]
    monkeypatch.setattr(ports, "comports", lambda: plugged)
    with pytest.raises(InputError, match="cable that carries data"):
        ports.find_only_board()
    plugged.append(SimpleNamespace(device="/dev/ttyACM0", vid=0x2E8A))
    assert ports.find_only_board() == "/dev/ttyACM0"
    plugged.append(SimpleNamespace(device="/dev/ttyUSB0", vid=0x10C4))
    with pytest.raises(InputError, match=r"ttyACM0, /dev/ttyUSB0\. Choose one"):
        ports.find_only_board()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": (1, 9, 4)}, "has MicroPython 1.9.4, and 1.23 or later"),
        ({"implementation": "circuitpython"}, "runs circuitpython"),
        ({"missing": ["hashlib.sha256"]}, "lacks hashlib.sha256"),
    ],
)
def test_an_unsuitable_micropython(change, cause):
    oldest = Description("micropython", (1, 23, 0), 6, "Raspberry Pi Pico with RP2040", b"", [])
    check_suitable(oldest)
    with pytest.raises(OperationError, match=cause):
        check_suitable(dataclasses.replace(oldest, **change))


def test_a_pin_map_is_never_guessed():
    known = [
        "Raspberry Pi Pico W with RP2040",
        "Generic ESP32 module with ESP32",
        "NUCLEO-L476RG with STM32L476RG",
    ]
    assert [pin_map_for(machine) for machine in known] == ["pico", "esp32", "stm32"]
    with pytest.raises(InputError, match="Give --pins"):
        pin_map_for("Generic ESP32S3 module with ESP32S3")
