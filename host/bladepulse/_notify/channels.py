"""The ways out: an Apprise URL, and the heartbeat's. What their libraries log may hold secrets."""

import hashlib
import logging
import re

from bladepulse._notify.urls import check_web_url
from bladepulse._notify.wording import Notice
from bladepulse_gateway.errors import InputError, OperationError

_TIMEOUT_S = 30
_TYPES = {"advisory": "info", "warning": "warning", "critical": "failure"}
# What the libraries' messages hold, and what we say of it.
_CAUSES = {
    r"\berror=([1-5]\d\d)\b": r"the server answered \1",
    r"Socket Exception: .*?\(53[045], b": "the mail server refused the login",
    r"Socket Exception: .*?\(([45]\d\d), b": r"the mail server answered \1",
    r"CERTIFICATE_VERIFY_FAILED": "the server's certificate is not trusted",
    r"\[SSL|STARTTLS": "the server does not speak TLS as the URL expects",
    r"Connection refused|actively refused": "the connection was refused",
    r"not known|name resolution|getaddrinfo": "the server's name is not known",
    r"timed out": "the server did not answer in time",
}

for _library in ("apprise", "urllib3", "requests_oauthlib", "oauthlib"):
    logging.getLogger(_library).propagate = False
    logging.getLogger(_library).addHandler(logging.NullHandler())
logging.getLogger("apprise").setLevel(logging.DEBUG)  # the cause of a failure is told at this level


class Channel:
    def __init__(self, number: int, url: str, place: str) -> None:
        import apprise  # a host that has no channel is spared its time and memory

        asset = apprise.AppriseAsset(app_id="bladepulse", app_desc="bladepulse", image_url_mask="")
        service = apprise.Apprise.instantiate(url, asset=asset) if "://" in url else None
        if service is None or not service.enabled:
            raise InputError(
                f"{place} is not a URL that Apprise can use. Write one such as mailtos://user:password@host"
                "?to=address, or json://host/path for a webhook. A file of them goes to --notify-file."
            )
        self.name = f"notice channel {number} ({service.service_name})"
        self.key = hashlib.sha256(url.encode(errors="replace")).hexdigest()[:12]
        self._apprise = apprise.Apprise(service, asset=asset)

    def send(self, notice: Notice) -> None:
        result = self._apprise.notify(
            notice.body,
            notice.title,
            _TYPES[notice.level],
            body_format="text",
            timeout=_TIMEOUT_S,
            log_level=logging.DEBUG,
        )
        if result.status.name == "TIMEOUT":
            raise OperationError(_cause("timed out"))
        if not result:
            said = (
                entry for entry in result.logs() if entry.level != "DEBUG" or "Exception" in entry.message
            )
            raise OperationError(_cause("\n".join(entry.message for entry in said)))


def open_channels(urls: dict[str, str]) -> list[Channel]:
    return [Channel(number, url, place) for number, (url, place) in enumerate(urls.items(), 1)]


class Watcher:
    """Someone outside who expects a call now and then."""

    name = "heartbeat"

    def __init__(self, url: str) -> None:
        self._url = check_web_url(url, "--heartbeat")

    def call(self) -> None:
        import requests

        try:
            with requests.get(self._url, timeout=_TIMEOUT_S, stream=True) as answer:
                if not answer.ok:
                    raise OperationError(f"the server answered {answer.status_code}")
        except (OSError, ValueError) as error:
            raise OperationError(_cause(str(error))) from None


def _cause(said: str) -> str:
    for pattern, cause in _CAUSES.items():
        if found := re.search(pattern, said):
            return found.expand(cause)
    return "it was not accepted"
