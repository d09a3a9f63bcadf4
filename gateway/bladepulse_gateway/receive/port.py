"""A receiver's serial port, which may come and go. This is the only module that opens one."""

import contextlib
import errno
import fcntl
import logging
import os
import select
import termios
from pathlib import Path

import serial

from bladepulse_gateway.errors import OperationError
from bladepulse_gateway.store.locks import holder_of, name_holder

BY_ID = Path("/dev/serial/by-id")
BAUD = 115200
_MOST_BYTES_A_TURN = 64 << 10  # about 700 frames, which bounds how long one waits for its commit
_BURST_BYTES, _BURST_GAP_S = 3072, 0.002

log = logging.getLogger(__name__)


class Port:
    """`alias` is the name in `by_id` that the receiver was last heard under. It is tried before `path`."""

    def __init__(self, path: Path, by_id: Path = BY_ID) -> None:
        self.path = path
        self.alias: str | None = None
        self.problem: str | None = None  # why it is closed
        self._by_id = by_id
        self._serial: serial.Serial | None = None

    @property
    def is_open(self) -> bool:
        return self._serial is not None

    def fileno(self) -> int:
        assert self._serial
        return self._serial.fileno()

    def open(self, *, refuse_if_taken: bool = False) -> bool:
        device = self._device()
        try:
            # DTR and RTS stay as the kernel raised them: a Pico needs DTR, and an edge resets an ESP32.
            self._serial = serial.Serial(str(device), BAUD, timeout=0, exclusive=True)
            self._guard(device)
        except (OSError, termios.error) as error:
            self._release()
            number = getattr(error, "errno", None)
            if number in (errno.EAGAIN, errno.EBUSY):
                problem = f"is in use by {name_holder(device)}"
                if refuse_if_taken and holder_of(device) != os.getpid():
                    raise OperationError(f"the port {self.path} {problem}. Stop that one first.") from None
            else:
                problem = _explain(number)
            if problem != self.problem:
                log.warning("The port %s %s. Trying again.", self.path, problem)
            self.problem = problem
            return False
        log.info("Opened the port %s.", device)
        self.problem = None
        return True

    def read(self) -> bytes:
        """Only when `select` says so: then no data means that the device is gone."""
        data = b""
        try:
            while len(data) < _MOST_BYTES_A_TURN and (more := os.read(self.fileno(), 65536)):
                data += more
                if len(more) >= _BURST_BYTES:  # the kernel hands a burst over in pieces: commit it as one
                    select.select([self], [], [], _BURST_GAP_S)
        except BlockingIOError:
            return data
        except OSError:
            pass
        if not data:
            self.close("was unplugged")
        return data

    def write(self, data: bytes) -> None:
        """Never blocks. What does not fit is lost, and the receiver asks again."""
        if data and self._serial:
            with contextlib.suppress(OSError):
                os.write(self.fileno(), data)

    def learn_alias(self) -> None:
        """Call it once a receiver has spoken, so that no other device is remembered."""
        with contextlib.suppress(OSError):
            self.alias = next((name.name for name in self._by_id.iterdir() if self._is(name)), self.alias)

    @property
    def has_moved(self) -> bool:
        """Its name now leads to another device."""
        device = self._device()
        return os.path.exists(device) and not self._is(device)

    def close(self, why: str | None = None) -> None:
        """At once, since the kernel gives a returning device another name while its old one is held."""
        if why:
            log.warning("The port %s %s.", self.path, why)
        self.problem = why
        self._release()

    def _device(self) -> Path:
        if self.alias and os.path.exists(self._by_id / self.alias):
            return self._by_id / self.alias
        return self.path

    def _is(self, name: Path) -> bool:
        return os.path.exists(name) and os.path.samestat(name.stat(), os.fstat(self.fileno()))

    def _guard(self, device: Path) -> None:
        settings = termios.tcgetattr(self.fileno())
        settings[2] &= ~termios.HUPCL  # so that a restart of the daemon does not toggle DTR
        termios.tcsetattr(self.fileno(), termios.TCSANOW, settings)
        # This keeps out programs that take no lock. On a pty it would outlive a killed daemon.
        if not os.path.realpath(device).startswith(("/dev/pts/", "/dev/ttys")):
            fcntl.ioctl(self.fileno(), termios.TIOCEXCL)

    def _release(self) -> None:
        if self._serial:
            with contextlib.suppress(OSError, termios.error):
                termios.tcflush(self.fileno(), termios.TCOFLUSH)  # or closing waits 30 s for a stuck device
            with contextlib.suppress(OSError):
                self._serial.close()
        self._serial = None


def _explain(number: int | None) -> str:
    if number == errno.ENOENT:
        return "does not exist"
    if number in (errno.EACCES, errno.EPERM):
        return "may not be opened by this user, who needs to be in its group (usually dialout)"
    return f"cannot be opened ({os.strerror(number)})" if number else "is not a serial port"
