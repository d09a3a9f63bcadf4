"""One run of the interpreter, from a reset to the next."""

import contextlib
import ctypes
import fcntl
import json
import os
import re
import signal
import socket
import subprocess
from pathlib import Path
from typing import Any

_BOARD_SUPPORT = Path(__file__).with_name("micropython")
_START = "__import__('startup').start(globals())"
_PR_SET_PDEATHSIG = 1
_OUTPUT_BYTES = 8192  # the least at which a pipe that is not empty can still have room


def _die_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


class Processor:
    """`console` is its standard output. `wires` carries lines to and from its simulated parts."""

    def __init__(self, micropython: str, flash_fd: int, settings: dict[str, Any]) -> None:
        # Not a terminal: the REPL would throw away pending input at each change of mode.
        self._keyboard, their_input = socket.socketpair()
        self.console, output_fd = os.pipe()
        fcntl.fcntl(output_fd, fcntl.F_SETPIPE_SZ, _OUTPUT_BYTES)
        self.wires, their_wires = socket.socketpair()
        settings = {**settings, "flash_fd": flash_fd, "wires_fd": their_wires.fileno()}
        with their_input, their_wires, open(output_fd, "wb") as their_output:
            self._process = subprocess.Popen(
                [micropython, "-X", "heapsize=256K", "-i", "-c", _START],
                stdin=their_input.fileno(),
                stdout=their_output.fileno(),
                stderr=their_output.fileno(),
                pass_fds=(flash_fd, their_wires.fileno()),
                env={**os.environ, "MICROPYPATH": str(_BOARD_SUPPORT), "BOARD": json.dumps(settings)},
                cwd=_BOARD_SUPPORT,
                start_new_session=True,  # a Ctrl-C in the user's terminal is not for the board
                preexec_fn=_die_with_parent,
            )
        os.set_blocking(self.console, False)
        self._keyboard.setblocking(False)
        self.wires.setblocking(False)
        self._partial_line = b""

    def type(self, data: bytes) -> None:
        """As on a board, Ctrl-C interrupts running code, and is a plain byte at the prompt."""
        for piece in re.split(b"(\x03)", data):
            if piece == b"\x03" and self._is_interruptible():
                self._process.send_signal(signal.SIGINT)
            elif piece:
                with contextlib.suppress(OSError):  # a full input buffer loses bytes
                    self._keyboard.send(piece)

    def read_console(self) -> bytes | None:
        """None once the interpreter has ended."""
        try:
            return os.read(self.console, 65536) or None
        except BlockingIOError:
            return b""

    def tell(self, line: str) -> None:
        with contextlib.suppress(OSError):  # it does not read while it is at the prompt
            self.wires.send(f"{line}\n".encode())

    def read_wires(self) -> list[str]:
        with contextlib.suppress(OSError):
            self._partial_line += self.wires.recv(65536)
        *lines, self._partial_line = self._partial_line.split(b"\n")
        return [line.decode() for line in lines]

    def exit_status(self) -> int:
        return self._process.wait()

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        os.close(self.console)
        self._keyboard.close()
        self.wires.close()

    def _is_interruptible(self) -> bool:
        """The interpreter catches SIGINT exactly while it runs code with kbd_intr on."""
        status = Path(f"/proc/{self._process.pid}/status").read_text()
        caught = int(status.partition("SigCgt:")[2].split()[0], 16)
        return bool(caught >> (signal.SIGINT - 1) & 1)
