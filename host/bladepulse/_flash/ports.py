"""Finds and opens a board's serial port, and says what to do when that fails."""

import errno
import os
import sys
from pathlib import Path

import serial
from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport
from serial.tools.list_ports import comports

from bladepulse_gateway.errors import InputError, OperationError

_READ_TIMEOUT_S = 10


def find_only_board() -> str:
    ports = sorted(port.device for port in comports() if port.vid is not None)
    if not ports:
        raise InputError(
            "no USB serial port was found. Plug the board in with a cable that carries data, or give --port. "
            "A Pico has no port until MicroPython is on it: see https://micropython.org/download."
        )
    if len(ports) > 1:
        raise InputError(f"{len(ports)} boards are plugged in: {', '.join(ports)}. Choose one with --port.")
    return ports[0]


def lasting_name(port: str, by_id: Path = Path("/dev/serial/by-id")) -> str:
    """A name for `port` that still holds after a reset, when ttyACM0 may come back as ttyACM1."""
    if sys.platform == "win32":  # a board keeps its COM number
        return port
    links = sorted(by_id.glob("*"))
    return next((str(link) for link in links if os.path.realpath(link) == os.path.realpath(port)), port)


def open_port(port: str) -> SerialTransport:
    if "://" in port:
        raise InputError(f"{port} is not a serial port. Give one such as /dev/ttyACM0 or COM3.")
    try:
        return SerialTransport(port, timeout=_READ_TIMEOUT_S)
    except TransportError:
        pass
    # mpremote drops the reason, so ask again for it.
    try:
        serial.Serial(port, exclusive=True).close()
    except OSError as error:
        raise _explain(port, error) from None
    raise OperationError(f"{port} opens only now and then. Check the cable, and run this again.")


def _explain(port: str, error: OSError) -> Exception:
    number = _windows_errno(error) if sys.platform == "win32" else error.errno
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return InputError(f"there is no board at {port}. Plug it in; `mpremote devs` lists the ports.")
    if number in (errno.EBUSY, errno.EAGAIN):
        return OperationError(f"{port} is busy. Stop the gateway, mpremote, Thonny or whatever has it open.")
    if number in (errno.EACCES, errno.EPERM):
        return OperationError(
            f"no permission to open {port}. Join the group that owns it, usually with "
            "`sudo usermod -aG dialout $USER`, and log in again."
        )
    return InputError(f"{port} is not a working serial port. Give one that `mpremote devs` lists.")


def _windows_errno(error: OSError) -> int | None:
    """pyserial gives the cause only in its message. Windows denies access to a port that is in use."""
    causes = {"FileNotFoundError": errno.ENOENT, "PermissionError": errno.EBUSY}
    return next((number for name, number in causes.items() if name in str(error)), None)
