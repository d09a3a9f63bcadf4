"""The files that make up the firmware on a board."""

import re
import subprocess
import tempfile
from pathlib import Path

import bladepulse_firmware

PACKAGE = "bladepulse_firmware"
SETTINGS = "bladepulse.json"
MAIN = "main.py"

_SOURCE = Path(bladepulse_firmware.__file__).parent
_NOT_COPIED = (MAIN, "packet.py")  # only a computer opens packets
_PRIVATE_NUMBER = re.compile(r"^(_[A-Z0-9_]+) = (0x[0-9A-F]+|[0-9_]+(?: << [0-9]+)?)(?=$|  #)", re.MULTILINE)


def main_script() -> bytes:
    return (_SOURCE / MAIN).read_bytes()


def package_files(bytecode_version: int) -> dict[str, bytes]:
    """By path on the board: bytecode if mpy-cross makes the board's version of it, and otherwise source."""
    sources = {
        path.stem: _folded(path) for path in sorted(_SOURCE.glob("*.py")) if path.name not in _NOT_COPIED
    }
    try:
        compiled = {f"{PACKAGE}/{name}.mpy": _compile(name, source) for name, source in sources.items()}
        # The second byte is the version. The sub-version after it matters only to native code.
        if all(code[1] == bytecode_version for code in compiled.values()):
            return compiled
    except (ImportError, SystemExit, OSError, subprocess.CalledProcessError):
        pass  # mpy-cross has no binary for this computer
    return {f"{PACKAGE}/{name}.py": source for name, source in sources.items()}


def _folded(path: Path) -> bytes:
    """With `const` around each private number, which then takes no heap. CPython has no `const`."""
    return _PRIVATE_NUMBER.sub(r"\1 = const(\2)", path.read_text("utf-8")).encode()


def _compile(name: str, source: bytes) -> bytes:
    import mpy_cross

    with tempfile.TemporaryDirectory() as folder:
        path, output = Path(folder, "module.py"), Path(folder, "module.mpy")
        path.write_bytes(source)
        command = [mpy_cross.mpy_cross, "-s", f"{name}.py", "-o", output, path]
        subprocess.run(command, check=True, capture_output=True)
        return output.read_bytes()
