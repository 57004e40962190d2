"""The HTTP side of `place`: who may ask, and which address does what."""

import json
import secrets
import threading
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import (
    HTMLResponse,
    JSONResponse,
    PlainTextResponse,
    RedirectResponse,
    Response,
)
from starlette.routing import Mount, Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from geotag.errors import GeotagError, InvalidValueError
from geotag.model.towns import towns_named, towns_within
from geotag.pixels.raster import Pixels
from geotag.place.draft import Draft, pair
from geotag.place.pyramid import as_png
from geotag.place.workspace import Workspace
from geotag.reports.assets import template, town_rows
from geotag.text.wording import printable

_MOST_BODY_BYTES = 4 * 2**20
_MOST_ZOOM, _TOWNS_OFFERED = 30, 6
# The methods of `Workspace` that the page may call.
_ACTIONS = (
    *("refresh", "change", "upload_points", "drag", "drop", "align", "reset_move", "step_back"),
    *("save", "undo", "reload"),
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    # A tile server is told the origin, as OpenStreetMap requires, and never the token.
    "Referrer-Policy": "strict-origin",
    "X-Content-Type-Options": "nosniff",
}


class Access:
    """The secrets of one server.

    `token` starts the path of every request. Other users of the computer can read the address that
    a browser is started with, so the browser gets `ticket`, which leads to the token just once.
    """

    def __init__(self, port: int) -> None:
        self.token = secrets.token_urlsafe(24)
        self.ticket: str | None = None
        suffix = "" if port == 80 else f":{port}"
        self.hosts = (f"127.0.0.1{suffix}", f"localhost{suffix}")
        self.address = f"http://{self.hosts[0]}/{self.token}/"

    def address_for_browser(self) -> str:
        self.ticket = secrets.token_urlsafe(24)
        return f"http://{self.hosts[0]}/{self.ticket}/"


class _Guard:
    """Turns away every request but those of the user's own page, before any route sees it."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await self._answerer(scope)(scope, receive, send_with_headers)

    def _answerer(self, scope: Scope) -> ASGIApp:
        access, headers = self._access, Headers(scope=scope)
        host = headers.get("host")
        given = scope["path"].removeprefix("/").partition("/")[0].encode(errors="replace")
        # A foreign Host is a site whose name was pointed at this computer.
        if host in access.hosts and headers.get("origin") in (None, f"http://{host}"):
            if secrets.compare_digest(given, access.token.encode()):
                return self._app
            if access.ticket and secrets.compare_digest(given, access.ticket.encode()):
                access.ticket = None
                return RedirectResponse(access.address)
        return PlainTextResponse("Open the whole address that geotag place printed.\n", 403)


def _arguments(name: str, body: bytes) -> tuple[Any, ...]:
    """Return the arguments of the action `name`. None of them is ever used as a path."""
    if name == "upload_points":
        return (body,)
    try:
        given = json.loads(body or "{}")
        match name:
            case "change":
                return (Draft.from_json(given),)
            case "drag":
                handle = given["handle"]
                handle = handle if handle in ("image", "turn") else int(handle)
                return handle, pair(given["from"]), pair(given["to"])
            case "drop":
                return pair(given["centre"]), pair(given["edge"])
            case "save":
                return (given["command"],)
    except (
        KeyError,
        TypeError,
        ValueError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise InvalidValueError(getattr(error, "reason", "the request is malformed")) from None
    return ()


def build_app(workspace: Workspace, access: Access) -> Starlette:
    changing = threading.Lock()

    def act(name: str, body: bytes) -> Response:
        arguments = _arguments(name, body)
        with changing:
            try:
                getattr(workspace, name)(*arguments)
            except GeotagError as error:
                workspace.refresh()
                return JSONResponse(workspace.report() | {"error": printable(error.reason)}, 409)
            return JSONResponse(workspace.report())

    async def action(request: Request) -> Response:
        if request.path_params["name"] not in _ACTIONS:
            return PlainTextResponse("There is no such action.\n", 404)
        body = bytearray()
        async for piece in request.stream():
            body += piece
            if len(body) > _MOST_BODY_BYTES:
                raise InvalidValueError(f"that is over the limit of {_MOST_BODY_BYTES >> 20} MiB")
        return await run_in_threadpool(act, request.path_params["name"], bytes(body))

    def page(request: Request) -> Response:
        scripts = ("panes.js", "points.js", "move.js", "panel.js")
        return HTMLResponse("".join(template("place.html", *scripts, served_from="geotag.place")))

    def image_tile(request: Request) -> Response:
        zoom, across, down = _tile_numbers(request)
        return _png(workspace.tile(2**zoom, across, down))

    def map_tile(request: Request) -> Response:
        return _png(workspace.map_tile(request.path_params["which"], *_tile_numbers(request)))

    def towns(request: Request) -> Response:
        try:
            edges = request.query_params.get("box", "").split(",")
            (west, south), (east, north) = pair(edges[:2]), pair(edges[2:])
        except ValueError:
            raise InvalidValueError("box is four numbers") from None
        # The page comes with the largest towns, and those are enough for a continent.
        found = towns_within(west, south, east, north, limit=300) if 0 < east - west < 40 else []
        return JSONResponse(town_rows(found))

    def search(request: Request) -> Response:
        found = towns_named(request.query_params.get("text", ""))[:_TOWNS_OFFERED]
        return JSONResponse(
            [{"label": t.label(with_region=True), "place": t.lonlat} for t in found]
        )

    def download(request: Request) -> Response:
        with changing:
            return Response(workspace.download_points(), media_type="application/octet-stream")

    def refusal(request: Request, error: Exception) -> Response:
        return JSONResponse({"error": printable(getattr(error, "reason", ""))}, 400)

    routes = [
        Route("/", page),
        Route("/do/{name}", action, methods=["POST"]),
        Route("/pixels/{zoom:int}/{across:int}/{down:int}", image_tile),
        Route("/map/{which}/{zoom:int}/{across:int}/{down:int}", map_tile),
        Route("/progress", lambda request: JSONResponse(workspace.progress())),
        Route("/points", download),
        Route("/towns", towns),
        Route("/towns/search", search),
    ]
    return Starlette(
        routes=[Mount(f"/{access.token}", routes=routes)],
        middleware=[Middleware(_Guard, access)],
        exception_handlers={GeotagError: refusal},
    )


def _tile_numbers(request: Request) -> tuple[int, int, int]:
    zoom, across, down = (request.path_params[name] for name in ("zoom", "across", "down"))
    if zoom > _MOST_ZOOM or max(across, down) >> _MOST_ZOOM:
        raise InvalidValueError("there is no such tile")
    return zoom, across, down


def _png(pixels: Pixels | None) -> Response:
    return (
        Response(status_code=204)
        if pixels is None
        else Response(as_png(pixels), media_type="image/png")
    )
