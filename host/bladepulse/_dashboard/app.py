"""Assembles the routes, the static page and the guards into one ASGI application."""

from collections.abc import Sequence
from dataclasses import dataclass

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bladepulse import InputError, OperationError, __version__
from bladepulse._dashboard.access import Access
from bladepulse._dashboard.action_routes import action_routes
from bladepulse._dashboard.page import build_page
from bladepulse._dashboard.read_routes import first_data, read_routes
from bladepulse._notify.health import Health
from bladepulse._service.rules.actions import ConflictError, NotFoundError
from bladepulse._service.service import AlarmService

MAX_BODY_BYTES = 1 << 20

_STATUS_CODES = {NotFoundError: 404, ConflictError: 409, InputError: 422, OperationError: 503}
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def create_app(service: AlarmService, access: Access, ways_out: Sequence[Health] = ()) -> FastAPI:
    # FastAPI's own documentation pages load scripts from the internet.
    app = FastAPI(title="bladepulse host", version=__version__, openapi_url=None)
    reader = [Depends(access.require_reader)]
    app.include_router(read_routes(service, ways_out), dependencies=reader)
    app.include_router(action_routes(service), dependencies=[Depends(access.require_operator)])
    app.exception_handler(RequestValidationError)(_explain_invalid)
    for error in _STATUS_CODES:
        app.add_exception_handler(error, _explain_refused)
    page = build_page()
    app.add_middleware(_Guard, headers={**_HEADERS, "Content-Security-Policy": page.policy})

    @app.get("/", response_class=HTMLResponse)
    def dashboard(request: Request) -> Response:
        """The page, with the start of the fleet. With status 401 it holds no data, and asks for the token."""
        if access.may_read(request):
            return HTMLResponse(page.with_data(first_data(service, ways_out).model_dump_json()))
        return HTMLResponse(page.html, 401, {"WWW-Authenticate": "Bearer"})

    @app.get("/healthz")
    def health(request: Request) -> Response:
        """200 while the host's path to its gateways and its store are sound, else 503. It needs no token."""
        if not (problems := service.problems):
            return JSONResponse({"ok": True})
        return JSONResponse({"ok": False} | ({"problems": problems} if access.may_read(request) else {}), 503)

    @app.get("/openapi.json", dependencies=reader)
    def describe_routes() -> Response:
        """This document."""
        return JSONResponse(app.openapi())

    return app


@dataclass(frozen=True)
class _Guard:
    """Plain ASGI: Starlette's helper for middleware would start a task for each request."""

    app: ASGIApp
    headers: dict[str, str]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self.headers)
            await send(message)

        await (_refusal(Headers(scope=scope)) or self.app)(scope, receive, send_with_headers)


def _refusal(headers: Headers) -> Response | None:
    if "transfer-encoding" in headers:
        return JSONResponse({"detail": "The request does not state its size. Send Content-Length."}, 411)
    if int(headers.get("content-length", 0)) > MAX_BODY_BYTES:
        return JSONResponse(
            {"detail": f"The request is too large. Send at most {MAX_BODY_BYTES} bytes."}, 413
        )
    return None


def _explain_refused(request: Request, error: Exception) -> Response:
    return JSONResponse({"detail": str(error)}, _STATUS_CODES[type(error)])


def _explain_invalid(request: Request, error: RequestValidationError) -> Response:
    first = error.errors()[0]
    if isinstance(first.get("input"), bytes) or first["type"] == "json_invalid":
        return JSONResponse({"detail": "The body is not JSON. Send an object, as application/json."}, 422)
    field = ".".join(map(str, first["loc"][1:])) or "the body"
    return JSONResponse({"detail": f"Check {field}: {first['msg'].removeprefix('Value error, ')}."}, 422)
