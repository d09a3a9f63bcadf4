"""The part of a `bladepulse locate --json` result that an alarm keeps. Other keys are ignored."""

import json
from typing import Annotated, BinaryIO, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from bladepulse_gateway.errors import InputError

MAX_RESULT_BYTES = 16 << 20

Metres = Annotated[float, Field(ge=-1000, le=1000)]


class Spot(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    span_m: Metres
    interval_m: tuple[Metres, Metres]
    probability: float | None = None


class Place(Spot):
    extent_m: float | None = None
    stiffness_loss: float | None = None
    crack_depth: float | None = None
    rivals: tuple[Spot, ...] = Field((), max_length=100)


class LocateResult(BaseModel):
    model_config = ConfigDict(frozen=True)

    version: Literal[1] = 1
    damage: tuple[Place, ...] = Field(max_length=100)
    summary: str = Field("", max_length=4000)
    length_m: float | None = Field(None, gt=0, le=1000)


class Location(LocateResult):
    by: str
    attached: str


def read_locate_result(file: BinaryIO, name: str) -> LocateResult:
    remedy = "Give what 'bladepulse locate --json' printed."
    content = file.read(MAX_RESULT_BYTES + 1)
    if len(content) > MAX_RESULT_BYTES:
        raise InputError(f"{name} is over {MAX_RESULT_BYTES >> 20} MB. {remedy}")
    try:
        # `json` tells UTF-16 from UTF-8, and PowerShell's > writes the former.
        return LocateResult.model_validate(json.loads(content))
    except ValidationError as error:
        first = error.errors()[0]
        if first["loc"] == ("version",):
            raise InputError(f"{name} has a version that this program cannot read. Upgrade it.") from None
        field = ".".join(map(str, first["loc"])) or "top level"
        raise InputError(f"{name} is not a locate result ({field}: {first['msg']}). {remedy}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{name} is not JSON. {remedy}") from None
