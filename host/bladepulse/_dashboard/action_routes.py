"""The routes by which an operator acts. Each answers once the action is on disk."""

from typing import Self

from fastapi import APIRouter
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, model_validator

from bladepulse._dashboard.views import TurbineView, turbine_view
from bladepulse._service.model.location import LocateResult
from bladepulse._service.model.turbine import Blade
from bladepulse._service.payloads import PublicAlarm, public_alarm
from bladepulse._service.service import AlarmService


class Action(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    by: str = Field("unnamed", min_length=1, max_length=100, description="Who acts.")
    note: str = Field("", max_length=2000)


class Shelving(Action):
    """Give either `until` or `duration_s`."""

    until: AwareDatetime | None = None
    duration_s: float | None = None

    @model_validator(mode="after")
    def _has_one_end(self) -> Self:
        if (self.until is None) == (self.duration_s is None):
            raise ValueError("give either until or duration_s")
        return self


class BladeReset(Action):
    blade: Blade | None = Field(description="null is the whole rotor.")


class NodeSwap(Action):
    blade: Blade
    station: str | None = Field(None, max_length=200, description="null is each of the blade's nodes.")


class Renaming(Action):
    to_site: str = Field(max_length=200)
    to_turbine: str = Field(max_length=200)


class Attachment(Action):
    result: LocateResult = Field(description="What `bladepulse locate --json` prints.")


_UNSIGNED = Action.model_validate({})


def action_routes(service: AlarmService) -> APIRouter:
    router = APIRouter(prefix="/api")

    @router.post("/alarms/{id}/ack")
    def acknowledge_alarm(id: str, action: Action = _UNSIGNED) -> PublicAlarm:
        """Say that the alarm has been seen. This closes one that has returned to normal."""
        with service.acting(action.by, action.note) as operator:
            return public_alarm(operator.acknowledge(id), operator.fleet.levels)

    @router.post("/alarms/{id}/shelve")
    def shelve_alarm(id: str, action: Shelving) -> PublicAlarm:
        """Set the alarm aside until a time, or until it escalates."""
        with service.acting(action.by, action.note) as operator:
            until_s = action.until.timestamp() if action.until else operator.now_s + (action.duration_s or 0)
            return public_alarm(operator.shelve(id, until_s), operator.fleet.levels)

    @router.post("/alarms/{id}/reset")
    def reset_alarm(id: str, action: Action = _UNSIGNED) -> PublicAlarm:
        """After a repair: the gateway clears the blade's alarms and learns its baseline again."""
        with service.acting(action.by, action.note) as operator:
            return public_alarm(operator.reset(id), operator.fleet.levels)

    @router.post("/alarms/{id}/location")
    def attach_location(id: str, action: Attachment) -> PublicAlarm:
        """Show where a hammer test found the damage. It replaces an earlier result."""
        with service.acting(action.by, action.note) as operator:
            return public_alarm(operator.attach(id, action.result), operator.fleet.levels)

    @router.post("/turbines/{site}/{turbine}/reset")
    def reset_blade(site: str, turbine: str, action: BladeReset) -> TurbineView:
        """Learn a baseline again where no alarm is open, as after a repair."""
        with service.acting(action.by, action.note) as operator:
            reset = operator.reset_blade(site, turbine, action.blade)
            return turbine_view(operator.fleet, reset)

    @router.post("/turbines/{site}/{turbine}/swap")
    def swap_node(site: str, turbine: str, action: NodeSwap) -> TurbineView:
        """A blade has a new node. Any damage keeps its alarm and its size."""
        with service.acting(action.by, action.note) as operator:
            return turbine_view(operator.fleet, operator.swap(site, turbine, action.blade, action.station))

    @router.post("/turbines/{site}/{turbine}/rename")
    def rename_turbine(site: str, turbine: str, action: Renaming) -> TurbineView:
        """Move a turbine's alarms and history to its new name."""
        with service.acting(action.by, action.note) as operator:
            renamed = operator.rename(site, turbine, action.to_site, action.to_turbine)
            return turbine_view(operator.fleet, renamed)

    @router.post("/turbines/{site}/{turbine}/retire")
    def retire_turbine(site: str, turbine: str, action: Action = _UNSIGNED) -> TurbineView:
        """Close an offline turbine's alarms and take it off the list, until its gateway speaks again."""
        with service.acting(action.by, action.note) as operator:
            return turbine_view(operator.fleet, operator.retire(site, turbine))

    return router
