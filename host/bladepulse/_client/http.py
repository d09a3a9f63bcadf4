"""Talks to a running host over HTTP, for the command line."""

import getpass
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPException, HTTPResponse
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import parse_qs, quote, urlsplit
from urllib.request import ProxyHandler, Request, build_opener

from bladepulse._service.storage.folder import TOKEN_VARIABLE, DataFolder
from bladepulse_gateway.errors import InputError, OperationError

DEFAULT_HTTP = "127.0.0.1:8080"


class HostClient:
    """`http` is HOST:PORT or the dashboard's link, with or without its token.

    What it leaves out comes from the environment, or from the data folder of a host on this machine.
    """

    def __init__(self, http: str | None = None, data: Path | None = None) -> None:
        folder = DataFolder(data)
        local = folder.addresses()
        if data and not local and not http:
            raise InputError(f"No host has run with --data {data}. Check the path, or give --http.")
        address = http or (local.http if local else DEFAULT_HTTP)
        try:
            link = urlsplit(address if "://" in address else f"http://{address}")
            usable = link.scheme in ("http", "https") and link.hostname and link.port != 0
        except ValueError:
            usable = False
        if not usable:
            raise InputError("--http is not an address. Give HOST:PORT, or the dashboard's link.")
        self.url = f"{link.scheme}://{link.netloc}{link.path.rstrip('/')}"
        self._token = parse_qs(link.query).get("token", [None])[0]
        # The default folder's token belongs to its own host, and is not sent to another.
        own = local and self.url.replace("//localhost:", "//127.0.0.1:") == local.http
        if not self._token and (data or own or os.environ.get(TOKEN_VARIABLE)):
            self._token = folder.token()

    @property
    def link(self) -> str:
        return dashboard_link(self.url, self._token)

    def get(self, path: str) -> Any:
        with self._open(path, None) as response:
            return json.load(response)

    def download(self, path: str) -> Iterator[bytes]:
        with self._open(path, None) as response:
            yield from iter(lambda: response.read(1 << 16), b"")

    def act(self, *target: str, by: str | None = None, note: str = "", **details: object) -> Any:
        """POST to /api/<target>. `by` is the user's login name unless given."""
        path = "/api/" + "/".join(quote(part, safe="") for part in target)
        with self._open(path, {"by": by or _login_name(), "note": note, **details}) as response:
            return json.load(response)

    @contextmanager
    def _open(self, path: str, body: dict[str, object] | None) -> Iterator[HTTPResponse]:
        headers = {"Content-Type": "application/json"}
        if self._token:
            headers["Authorization"] = f"Bearer {self._token}"
        request = Request(self.url + path, json.dumps(body).encode() if body else None, headers)
        try:
            # A site's proxy is for the internet, and should not see the token.
            with build_opener(ProxyHandler({})).open(request, timeout=60) as response:
                yield response
        except HTTPError as error:
            raise self._explain(error) from None
        except (OSError, HTTPException, ValueError) as error:
            cause = getattr(error, "reason", error)
            raise OperationError(
                f"No host answers at {self.url} ({cause}). Start 'bladepulse host', or give --http or --data."
            ) from None

    def _explain(self, error: HTTPError) -> Exception:
        if error.code == 401:
            return InputError(
                f"The host at {self.url} wants its token. Give --http the dashboard's link, "
                f"give --data its folder, or set {TOKEN_VARIABLE}."
            )
        try:
            detail = str(json.load(error)["detail"])
        except (ValueError, LookupError, TypeError):
            return OperationError(f"{self.url} answered {error.code}. Check that it is a bladepulse host.")
        return InputError(detail) if error.code < 500 else OperationError(detail)


def dashboard_link(url: str, token: str | None) -> str:
    return f"{url}/?token={quote(token, safe='')}" if token else f"{url}/"


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unnamed"
