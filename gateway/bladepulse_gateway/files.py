"""What it takes to replace a file safely, on Linux and on Windows."""

import os
import sys
from pathlib import Path


def sync(path: Path) -> None:
    """Put a file, or a folder's list of names, on the disk."""
    if sys.platform == "win32" and path.is_dir():
        return  # it cannot be opened there
    descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def copy_owner(source: Path, target: Path) -> None:
    """So that the daemon can still write what root has replaced."""
    if sys.platform != "win32" and hasattr(os, "geteuid") and os.geteuid() == 0:
        owner = source.stat()
        os.chown(target, owner.st_uid, owner.st_gid)
