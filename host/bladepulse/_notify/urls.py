"""The URLs that an operator gives. They hold secrets, so no message repeats one."""

import codecs
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import urlsplit

from bladepulse_gateway.errors import InputError

MAX_FILE_BYTES = 1 << 16


def channel_urls(given: Sequence[str], file: Path | None) -> dict[str, str]:
    """Each URL once, with where it was given."""
    places = [(url.strip(), f"--notify number {number}") for number, url in enumerate(given, 1)]
    if file:
        places += _read(file)
    return dict(places)


def _read(file: Path) -> list[tuple[str, str]]:
    if ":/" in str(file)[2:]:  # past a drive's letter
        raise InputError("--notify-file takes a file's name. Give a URL to --notify.")
    with file.open("rb") as opened:
        content = opened.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{file} is over {MAX_FILE_BYTES >> 10} KB. Give a list of URLs, one to a line.")
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell's > writes
    lines = map(str.strip, content.decode("utf-16" if is_utf16 else "utf-8-sig", "replace").splitlines())
    urls = [(line, f"{file}, line {n},") for n, line in enumerate(lines, 1) if line and line[0] != "#"]
    if not urls:
        raise InputError(f"{file} holds no URL. Write one to a line.")
    return urls


def check_web_url(url: str, option: str) -> str:
    try:
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return url
    except ValueError:
        pass
    raise InputError(f"{option} is not a web address. Begin it with http:// or https://.")


def page_address(url: str) -> str:
    """Without a login or a token, which a link pasted from the host's output has."""
    parts = urlsplit(check_web_url(url, "--public-url"))
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
