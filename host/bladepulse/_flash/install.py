"""Copies the firmware to a board, in an order that may be cut short anywhere and begun again.

main.py goes first and comes back last, so a board never starts a mixture of old and new files.
"""

import hashlib
from collections.abc import Callable

from bladepulse._flash.board import Board, Description
from bladepulse._flash.bundle import MAIN, PACKAGE, main_script
from bladepulse_gateway.errors import OperationError

OLDEST_MICROPYTHON = (1, 23)
_OURS = b"# bladepulse firmware"
_STAGED_MAIN = "main.new"


def check_suitable(board: Description) -> None:
    remedy = "Install a current build from https://micropython.org/download."
    if board.implementation != "micropython":
        raise OperationError(f"the board runs {board.implementation}, not MicroPython. {remedy}")
    if board.version < OLDEST_MICROPYTHON:
        found, needed = (".".join(map(str, version)) for version in (board.version, OLDEST_MICROPYTHON))
        raise OperationError(f"the board has MicroPython {found}, and {needed} or later is needed. {remedy}")
    if board.missing:
        raise OperationError(f"this board's MicroPython lacks {', '.join(board.missing)}. {remedy}")


def stop_old_program(board: Board, wait_s: float, say: Callable[[str], None]) -> None:
    """Take main.py away and reset, since nothing else stops a watchdog that it started."""
    names = board.evaluate("os.listdir()")
    if MAIN in names and board.evaluate(f"open({MAIN!r}, 'rb').read({len(_OURS)})") == _OURS:
        board.evaluate(f"os.remove({MAIN!r})")
    elif MAIN in names:
        kept = next(name for n in range(1, len(names) + 2) if (name := f"{MAIN}.old{n}") not in names)
        board.evaluate(f"os.rename({MAIN!r}, {kept!r})")
        say(f"Kept the board's own {MAIN} as {kept}.")
    elif PACKAGE not in names:  # with it, the last attempt may have ended just before this reset
        return
    board.reset()
    board.wait_for_prompt()
    board.break_in(wait_s)


def install(board: Board, files: dict[str, bytes], say: Callable[[str], None]) -> None:
    files = {**files, _STAGED_MAIN: main_script()}
    if PACKAGE not in board.evaluate("os.listdir()"):
        board.evaluate(f"os.mkdir({PACKAGE!r})")
    for name in board.evaluate(f"os.listdir({PACKAGE!r})"):
        if (path := f"{PACKAGE}/{name}") not in files:  # an old .py would be loaded before a new .mpy
            board.evaluate(f"os.remove({path!r})")

    wanted = {path: hashlib.sha256(content).digest() for path, content in files.items()}
    changed = [path for path, digest in board.digests(files).items() if digest != wanted[path]]
    for number, path in enumerate(changed, 1):
        say(f"  [{number:2}/{len(changed)}] {path}")
        board.write(path, files[path])
    for path, digest in board.digests(changed).items():
        if digest != wanted[path]:
            raise OperationError(
                f"{path} reads back changed. Run this again, and then try another cable or board."
            )
    say(f"Verified the SHA-256 of {len(files)} files.")
    board.evaluate(f"os.rename({_STAGED_MAIN!r}, {MAIN!r})")
