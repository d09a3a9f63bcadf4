"""Reads ahead in a second process, for work that would fight a second thread for the interpreter's lock."""

import os
import pickle
import signal
import sys
import traceback
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from functools import partial
from typing import BinaryIO, TypeVar

from bladepulse._read_ahead import read_ahead
from bladepulse._tables import Progress
from bladepulse_gateway.errors import OperationError

Item = TypeVar("Item")
_PIPE_BYTES = 1 << 20  # the most that Linux grants by default


def fork_ahead(
    read: Callable[[Progress], Iterator[Item]], progress: Progress | None
) -> Generator[Item, None, None]:
    """As `read_ahead`, but what `read` changes may be lost, and it must not depend on a running thread.

    Where there is no safe fork it is `read_ahead`: to start a fresh interpreter would cost what it saves.
    """
    if not (child := _fork(read)):
        yield from read_ahead(read, progress)
        return
    process, pipe = child
    try:
        while True:
            try:
                kind, content = pickle.load(pipe)
            except (EOFError, pickle.UnpicklingError):
                raise OperationError(
                    "the process that reads the pulses was killed. Is memory short?"
                ) from None
            if kind == "item":
                yield content
            elif kind == "error":
                raise content
            elif kind == "end":
                return
            elif progress:
                progress(content)
    finally:
        pipe.close()
        with suppress(ProcessLookupError, ChildProcessError):  # as when the caller ignores SIGCHLD
            if sys.platform == "linux":
                os.kill(process, signal.SIGKILL)
            os.waitpid(process, 0)


def _fork(read: Callable[[Progress], Iterator[Item]]) -> tuple[int, BinaryIO] | None:
    if sys.platform == "linux":
        reading, writing = os.pipe()
        with suppress(ImportError, OSError):
            import fcntl

            fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        try:
            # Other threads are the progress bar's, which the child never draws, and Arrow's, which expect it.
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                process = os.fork()
        except OSError:
            os.close(reading)
            os.close(writing)
            return None
        if not process:
            try:
                os.close(reading)
                _send_all(read, os.fdopen(writing, "wb"))
            finally:
                os._exit(0)  # the files and the terminal are the parent's to tidy
        os.close(writing)
        return process, os.fdopen(reading, "rb")
    return None


def _send_all(read: Callable[[Progress], Iterator[Item]], pipe: BinaryIO) -> None:
    def send(kind: str, content: object) -> None:
        pickle.dump((kind, content), pipe, protocol=5)  # from 5 on, arrays are not copied on the way
        pipe.flush()

    try:
        for item in read_ahead(read, partial(send, "progress")):
            send("item", item)
        send("end", None)
    except Exception as error:
        error.add_note(traceback.format_exc())
        send("error", error)
