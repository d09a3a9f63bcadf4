"""The options by which an alarm reaches a person, and the command that tries them."""

from collections.abc import Callable
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from bladepulse import InputError, OperationError

NotifyOption = Annotated[
    list[str] | None,
    typer.Option(metavar="URL", help="Send notices to this Apprise URL: e-mail, SMS, chat or a webhook."),
]
NotifyFileOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", envvar="BLADEPULSE_NOTIFY_FILE", help="Such URLs, one to a line, unseen by `ps`."
    ),
]
HeartbeatOption = Annotated[
    str | None,
    typer.Option(
        metavar="URL",
        envvar="BLADEPULSE_HEARTBEAT",
        help="An outside watcher, called while the host is sound.",
    ),
]


class NoticeLevel(StrEnum):
    advisory = "advisory"
    warning = "warning"
    critical = "critical"


def notify_test(
    notify: NotifyOption = None, notify_file: NotifyFileOption = None, heartbeat: HeartbeatOption = None
) -> None:
    """Send a test notice to each channel, and call the heartbeat's watcher once.

    Example: bladepulse notify-test --notify-file channels.txt
    """
    from bladepulse._notify.channels import Watcher, open_channels
    from bladepulse._notify.urls import channel_urls
    from bladepulse._notify.wording import TEST_NOTICE

    channels = open_channels(channel_urls(notify or (), notify_file))
    trials: dict[str, Callable[[], None]] = {one.name: partial(one.send, TEST_NOTICE) for one in channels}
    if heartbeat:
        trials[Watcher.name] = Watcher(heartbeat).call
    if not trials:
        raise InputError("There is nothing to test. Give --notify, --notify-file or --heartbeat.")
    failed = 0
    for name, trial in trials.items():
        try:
            trial()
            print(f"{name}: accepted", flush=True)
        except OperationError as error:
            print(f"{name}: failed: {error}", flush=True)
            failed += 1
    if failed:
        raise OperationError(f"{failed} of {len(trials)} failed. Check each one's URL and its server.")


def register(app: typer.Typer, sim: typer.Typer) -> None:
    app.command()(notify_test)
