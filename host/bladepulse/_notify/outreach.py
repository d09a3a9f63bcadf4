"""Gives each courier a thread, so that a slow server holds up neither MQTT nor another channel."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bladepulse._notify.channels import Watcher, open_channels
from bladepulse._notify.couriers import HeartbeatCourier, NoticeCourier
from bladepulse._notify.health import Health
from bladepulse._notify.ledger import Ledger
from bladepulse._notify.schedule import Policy
from bladepulse._service.service import AlarmService

_TURN_S = 0.25
_LAST_SEND_S = 2.0  # what a slower channel is sending at the end is sent again at the next start

Courier = NoticeCourier | HeartbeatCourier


class Outreach:
    """Refuses a bad URL as it is made, before the host has started anything."""

    def __init__(self, urls: dict[str, str], policy: Policy, heartbeat: str | None, beat_s: float) -> None:
        self._channels = open_channels(urls)
        self._policy = policy
        self._watcher = Watcher(heartbeat) if heartbeat else None
        self._beat_s = beat_s

    def couriers(self, service: AlarmService, folder: Path, page: str) -> list[Courier]:
        ledger = Ledger(folder / "notices.json", [channel.key for channel in self._channels])
        couriers: list[Courier] = [
            NoticeCourier(service, channel, self._policy, ledger, page) for channel in self._channels
        ]
        if self._watcher:
            channels = [courier.health for courier in couriers]
            couriers.append(HeartbeatCourier(service, self._watcher, self._beat_s, channels))
        return couriers

    @contextmanager
    def running(self, service: AlarmService, folder: Path, page: str) -> Iterator[list[Health]]:
        couriers, stopping = self.couriers(service, folder, page), threading.Event()
        threads = [
            threading.Thread(target=_serve, args=(courier, stopping, service.clock), daemon=True)
            for courier in couriers
        ]
        for thread in threads:
            thread.start()
        try:
            yield [courier.health for courier in couriers]
        finally:
            stopping.set()
            for thread in threads:
                thread.join(_LAST_SEND_S)


def _serve(courier: Courier, stopping: threading.Event, clock: Callable[[], float]) -> None:
    while not stopping.wait(_TURN_S):
        try:
            courier.turn()
        except Exception as error:  # its text may hold a URL, and a dead thread would look healthy
            courier.health.fail(f"it met an unexpected {type(error).__name__}", clock())
