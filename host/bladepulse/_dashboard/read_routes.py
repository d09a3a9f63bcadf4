"""The routes that change nothing."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse
from prometheus_client import generate_latest
from pydantic import BaseModel, Field

from bladepulse import __version__
from bladepulse._dashboard import views
from bladepulse._dashboard.metrics import metrics_registry
from bladepulse._notify.health import Health
from bladepulse._service.model.history import CSV_HEADER, csv_rows
from bladepulse._service.model.levels import Levels
from bladepulse._service.mqtt.exchange import MAX_TURBINES
from bladepulse._service.mqtt.inbox import Cause
from bladepulse._service.payloads import PublicAlarm, public_alarm
from bladepulse._service.rules.actions import find_alarm, find_turbine
from bladepulse._service.service import AlarmService
from bladepulse_gateway.timestamps import iso_time

_HISTORY_PAGE = 1000
_FLEET_PAGE = 50  # as PAGE in main.js


class HostView(BaseModel):
    name: str
    version: str
    time: str
    sites: list[str]
    levels: Levels
    problems: list[str]
    notices: list[str]
    undelivered: list[str] = Field(description="A sentence for each notice channel or heartbeat that fails.")
    dropped: dict[Cause, int]


class FirstData(BaseModel):
    """What the page would ask for first."""

    host: HostView
    fleet: views.FleetView


def first_data(service: AlarmService, ways_out: Sequence[Health]) -> FirstData:
    with service.reading() as fleet:
        view = views.fleet_view(fleet, "", None, _FLEET_PAGE)
    return FirstData(host=_host_view(service, ways_out), fleet=view)


def _host_view(service: AlarmService, ways_out: Sequence[Health]) -> HostView:
    with service.reading() as fleet:
        return HostView(
            name=service.name,
            version=__version__,
            time=iso_time(service.clock()),
            sites=fleet.sites,
            levels=fleet.levels,
            problems=service.problems,
            notices=service.notices,
            undelivered=[sentence for way in ways_out if (sentence := way.sentence)],
            dropped=service.dropped,
        )


def read_routes(service: AlarmService, ways_out: Sequence[Health]) -> APIRouter:
    router = APIRouter()
    registry = metrics_registry(service, ways_out)

    @router.get("/api/alarms")
    def list_alarms() -> list[PublicAlarm]:
        """The open alarms, worst first."""
        with service.reading() as fleet:
            alarms = list(fleet.alarms.values())
        return [public_alarm(alarm, fleet.levels) for alarm in views.worst_first(alarms)]

    @router.get("/api/alarms/{id}")
    def get_alarm(id: str) -> PublicAlarm:
        """One alarm, open or closed."""
        with service.reading() as fleet:
            return public_alarm(find_alarm(fleet, id), fleet.levels)

    @router.get("/api/turbines")
    def list_turbines(
        search: Annotated[str, Query(max_length=200)] = "",
        condition: views.Condition | None = None,
        limit: Annotated[int, Query(ge=0, le=MAX_TURBINES)] = 100,
    ) -> views.FleetView:
        """The turbines that match every word of `search`, worst first."""
        with service.reading() as fleet:
            return views.fleet_view(fleet, search, condition, limit)

    @router.get("/api/turbines/{site}/{turbine}")
    def get_turbine(site: str, turbine: str) -> views.TurbineView:
        """A turbine with its nodes, open alarms and latest history."""
        with service.reading() as fleet:
            return views.turbine_view(fleet, find_turbine(fleet, site, turbine))

    @router.get("/api/turbines/{site}/{turbine}/days")
    def list_days(
        site: str, turbine: str, station: str, days: Annotated[int, Query(ge=1, le=36500)] = 365
    ) -> list[views.DayView]:
        """A station's chart points, over the last `days` for which it has any."""
        with service.reading() as fleet:
            points = fleet.store.days(find_turbine(fleet, site, turbine), station, days * 86400)
        return [views.day_view(day) for day in points]

    @router.get("/api/history.csv", response_class=Response, responses={200: {"content": {"text/csv": {}}}})
    def export_history() -> Response:
        """Everything that happened to every alarm, oldest first."""
        download = {"Content-Disposition": 'attachment; filename="bladepulse-history.csv"'}
        return StreamingResponse(_history_pages(service), media_type="text/csv", headers=download)

    @router.get("/api/host")
    def get_host() -> HostView:
        """The host's own settings and troubles."""
        return _host_view(service, ways_out)

    @router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
    def get_metrics() -> Response:
        """Prometheus metrics."""
        return Response(generate_latest(registry), media_type="text/plain; version=0.0.4")

    return router


def _history_pages(service: AlarmService) -> Iterator[str]:
    yield CSV_HEADER
    for skip in itertools.count(0, _HISTORY_PAGE):
        with service.reading() as fleet:
            entries = fleet.store.history(skip, _HISTORY_PAGE)
        if not entries:
            return
        yield csv_rows(entries)
