"""A MicroPython board at the far end of a serial port, driven through mpremote."""

import contextlib
import errno
import io
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from mpremote.transport import TransportError, TransportExecError

from bladepulse._flash.ports import lasting_name, open_port
from bladepulse_firmware.frames import Decoder, Hello
from bladepulse_gateway.errors import InputError, OperationError

_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_KNOCK_S = 0.3
_PATIENCE_S = 3.0
_REOPEN_S = 15.0
_HELLO_S = 15.0
_CHUNK_BYTES = 1024
_ATTEMPTS = 4
_TOO_LITTLE_MEMORY = "Take a board with more memory, or give a receiver a smaller --buffer"
_LINE_ERRORS = (TransportError, OSError, SyntaxError, UnicodeError)

Result = TypeVar("Result")

_DESCRIBE = """
import os, sys
def lacks(module, name):
    try:
        return not hasattr(__import__(module), name)
    except ImportError:
        return True
def describe():
    missing = [m + '.' + n for m, n in (('hashlib', 'sha256'), ('binascii', 'crc32'), ('os', 'urandom'),
        ('select', 'poll'), ('json', 'load'), ('machine', 'WDT'), ('machine', 'SPI')) if lacks(m, n)]
    return dict(
        implementation=sys.implementation.name,
        version=tuple(sys.implementation.version[:3]),
        bytecode_version=getattr(sys.implementation, '_mpy', 0) & 255,
        machine=sys.platform if lacks('os', 'uname') else os.uname().machine,
        unique_id=b'' if lacks('machine', 'unique_id') else bytes(__import__('machine').unique_id()),
        missing=missing)
"""
_DIGEST = """
import hashlib
def digest(path):
    total = hashlib.sha256()
    try:
        with open(path, 'rb') as file:
            while True:
                chunk = file.read(512)
                if not chunk:
                    return total.digest()
                total.update(chunk)
    except OSError:
        return None
"""


@dataclass(frozen=True)
class Description:
    implementation: str
    version: tuple[int, ...]
    bytecode_version: int
    machine: str
    unique_id: bytes
    missing: list[str]


class Board:
    def __init__(self, port: str, say: Callable[[str], None]) -> None:
        self.port = port
        self._say = say
        self._transport = open_port(port)
        self._lasting_port = lasting_name(port)

    def break_in(self, wait_s: float) -> None:
        """Stop whatever runs, and start a clean raw REPL. Knocks until a sleeping board is reset."""
        began = time.monotonic()
        hinted = False
        while not self._knock():
            waited_s = time.monotonic() - began
            if waited_s > wait_s:
                raise OperationError(
                    f"no MicroPython answers on {self.port}. Install it from "
                    "https://micropython.org/download; if it is there already, run this again and press "
                    "the board's reset button meanwhile."
                )
            if waited_s > _PATIENCE_S and not hinted:
                hinted = True
                self._say("No answer yet. If the board is asleep, press its reset button or replug it now.")
        self._transport.enter_raw_repl(soft_reset=True)

    def describe(self) -> Description:
        self._transport.exec(_DESCRIBE)
        return Description(**self._transport.eval("describe()"))

    def evaluate(self, expression: str) -> Any:
        self._transport.exec("import os")
        return self._transport.eval(expression)

    def digests(self, paths: Iterable[str]) -> dict[str, bytes | None]:
        """SHA-256 of each file, worked out on the board; None for a file that is not there."""
        self._transport.exec(_DIGEST)
        return {path: self._transport.eval(f"digest({path!r})") for path in paths}

    def write(self, path: str, content: bytes) -> None:
        self._transport.fs_writefile(path, content, chunk_size=_CHUNK_BYTES)

    def reset(self) -> None:
        """A hard reset, which also stops a watchdog. A board with native USB drops its port for a while."""
        self.evaluate("hasattr(os, 'sync') and os.sync()")
        self._transport.exec_raw_no_follow("import machine, time; time.sleep_ms(100); machine.reset()")

    def wait_for_prompt(self) -> None:
        """After `reset`: a Ctrl-C that came any sooner could call the reset off."""
        heard = b""
        deadline = time.monotonic() + _REOPEN_S
        try:
            while not heard.endswith(b">>> ") and time.monotonic() < deadline:
                heard = heard[-4:] + self._read()
        except OSError:
            self._reopen()

    def wait_for_hello(self) -> Hello:
        hello, _ = self._listen()
        if hello is None:
            # The port may have come back too late to carry it. A soft reset keeps the port.
            self.break_in(_REOPEN_S)
            self._transport.serial.write(b"\x02\x04")
            hello, text = self._listen()
            if hello is None:
                last = next((line for line in reversed(text.splitlines()) if "Error" in line), "nothing")
                remedy = _TOO_LITTLE_MEMORY if "MemoryError" in last else "Check that --pins suits it"
                raise OperationError(
                    f"the firmware is installed but does not start: the board says {last!r}. {remedy}."
                )
        return hello

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._transport.close()
        self._transport.serial.close()

    def _knock(self) -> bool:
        try:
            self._transport.serial.write(b"\r\x03\r\x01")
            heard = b""
            deadline = time.monotonic() + _KNOCK_S
            while time.monotonic() < deadline and _RAW_PROMPT not in heard:
                heard += self._read()
        except OSError:
            self._reopen()
            return False
        if _RAW_PROMPT not in heard:
            return False
        # A slow board answers every knock at once, and mpremote would take one answer for another.
        while self._read(quiet_s=0.1):
            pass
        return True

    def _listen(self) -> tuple[Hello | None, str]:
        decoder, heard = Decoder(), b""
        deadline = time.monotonic() + _HELLO_S
        while time.monotonic() < deadline:
            try:
                data = self._read()
            except OSError:
                self._reopen()
                continue
            for frame in decoder.feed(data):
                if isinstance(frame, Hello):
                    return frame, ""
            heard = (heard + data)[-4096:]
            if heard.endswith(b">>> "):  # main.py has ended
                break
        return None, heard.decode("ascii", "replace")

    def _read(self, quiet_s: float = 0.02) -> bytes:
        line = self._transport.serial
        if not line.in_waiting:
            time.sleep(quiet_s)
        return line.read(line.in_waiting)

    def _reopen(self) -> None:
        self.close()
        deadline = time.monotonic() + _REOPEN_S
        while time.monotonic() < deadline:
            time.sleep(0.1)
            with contextlib.suppress(InputError, OperationError):  # udev sets permissions a little late
                self._transport = open_port(self._lasting_port)
                return
        raise OperationError(f"{self.port} went away and did not come back. Replug it, and run this again.")


def despite_resets(step: Callable[[], Result]) -> Result:
    """For a step that begins with `break_in`, while an old program's watchdog may fire at any moment."""
    for _ in range(_ATTEMPTS - 1):
        with contextlib.suppress(*_LINE_ERRORS):
            return step()
    return step()


@contextlib.contextmanager
def connect(port: str, say: Callable[[str], None]) -> Iterator[Board]:
    """Failures become one line. mpremote's own words are dropped: they can echo what was sent, a key too."""
    board = Board(port, say)
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            yield board
    except TransportExecError as error:
        cause = error.error_output.strip().splitlines()[-1].partition(":")[0]
        raise OperationError(f"the board failed with {cause}. Reset it, and run this again.") from None
    except _LINE_ERRORS as error:
        if getattr(error, "errno", None) == errno.ENOSPC:
            raise OperationError("the board's flash is full. Make room with `mpremote rm`.") from None
        raise OperationError(f"lost the board on {port}. Check its cable, and run this again.") from None
    finally:
        board.close()
