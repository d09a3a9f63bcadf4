"""Readiness and watchdog messages for the service manager, as in sd_notify(3)."""

import contextlib
import os
import socket
import sys


def notify(state: str) -> None:
    """Does nothing outside systemd."""
    if sys.platform == "linux" and (address := os.environ.get("NOTIFY_SOCKET")):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.setblocking(False)
            manager.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)
