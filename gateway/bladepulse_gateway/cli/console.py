"""What both programs do around a command: text that any console can show, and failures as one line."""

import codecs
import gc
import io
import os
import re
import sys
import unicodedata
from collections.abc import Callable
from importlib import import_module
from typing import NoReturn

from bladepulse_gateway.errors import InputError, OperationError

INTERRUPTED = 130

_SPELLINGS = {
    "µ": "u", "μ": "u", "σ": "sigma", "ε": "e", "ζ": "zeta", "Δ": "delta", "Ω": "ohm", "°": "deg",
    "±": "+/-", "−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "≈": "~", "≤": "<=", "≥": ">=",
    "→": "->", "∞": "inf", "√": "sqrt", "²": "^2", "³": "^3", "‘": "'", "’": "'", "“": '"', "”": '"',
}  # fmt: skip


def run(program: str, dispatch: Callable[[list[str]], int | None]) -> NoReturn:
    """Exits with what `dispatch` returns; with 2 for bad input; and with 1 for any other failure."""
    # Our matrices are small, so BLAS threads only cost time and memory. This must come before numpy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and the detector make many objects and hardly any cycles.
    gc.set_threshold(100_000)
    words = sys.argv[1:]
    _suit_the_code_page(is_json="--json" in words)
    try:
        sys.exit(dispatch(words))
    except InputError as error:
        cause, status = str(error), 2
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(0)
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        cause, status = f"{error.filename}: {error.strerror}. Check the path and its permissions.", 2
    except (OperationError, OSError) as error:
        cause, status = str(error), 1
    finally:
        gc.freeze()  # so that the exit does not search them for cycles either
    print(f"{program}: {cause}", file=sys.stderr)
    sys.exit(status)


def usage_error(message: str, command: str) -> InputError:
    """A parser repeats the words that it did not expect, and a URL among them may hold a secret."""
    line = re.sub(r"://[^\s)]+", "://***", " ".join(message.split()).rstrip("."))
    return InputError(f"{line}. See '{command} --help'.")


def require_linux(what: str) -> None:
    try:
        import_module("termios")
        is_linux = sys.platform == "linux"
    except ImportError:
        is_linux = False
    if not is_linux:
        raise OperationError(f"{what} needs Linux. On Windows, run it under WSL.")


def _suit_the_code_page(is_json: bool) -> None:
    """Windows gives a redirected stream a legacy code page. JSON is UTF-8 wherever it goes (RFC 8259)."""
    codecs.register_error("spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8" if is_json and stream is sys.stdout else None, errors="spell")


def _spell(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    if "\udc80" <= letter <= "\udcff":  # a byte of a file's name that was not text
        return bytes([ord(letter) - 0xDC00]), error.start + 1
    plain = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _SPELLINGS.get(letter) or plain or "?", error.start + 1
