"""Serves the page and its data. Only our own page, under our own name, may read or command."""

import asyncio
import ipaddress
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from aiohttp import web

from bms import names
from packwarden.errors import BadInput
from packwarden.panel.feed import Feed

_PAGE = Path(__file__).parent / "page"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_JOB_S = 15

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


def is_our_name(host: str, listening_on: str) -> bool:
    """Any name could be pointed at us by someone else's DNS, so only ours and plain addresses count."""
    try:
        name = urlsplit(f"//{host}").hostname or ""
        if name in ("localhost", listening_on):
            return True
        address = ipaddress.ip_address(name)
        return address.is_loopback or ipaddress.ip_address(listening_on).is_unspecified
    except ValueError:
        return False


def application(feed: Feed, listening_on: str) -> web.Application:
    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        origin = request.headers.get("Origin")
        response: web.StreamResponse
        if not is_our_name(request.host, listening_on):
            response = web.json_response({"error": "refused: unknown host name"}, status=403)
        elif origin not in (None, f"http://{request.host}"):
            response = web.json_response({"error": "refused: another origin"}, status=403)
        elif request.method == "POST" and request.content_type != "application/json":
            response = web.json_response({"error": "refused: commands are application/json"}, status=415)
        else:
            try:
                response = await handler(request)
            except BadInput as error:
                response = web.json_response({"error": str(error)}, status=400)
        response.headers.update(_HEADERS)
        return response

    async def on_feed(job: Callable[[], Any]) -> web.Response:
        try:
            result = await asyncio.wait_for(asyncio.wrap_future(feed.submit(job)), _JOB_S)
        except BadInput:
            raise
        except Exception as error:
            return web.json_response({"error": f"the pack does not answer: {error}"}, status=503)
        return web.json_response({"result": result})

    async def state(request: web.Request) -> web.Response:
        return web.json_response(feed.view())

    async def post_request(request: web.Request) -> web.Response:
        name = (await _body(request)).get("name")
        if name not in names.REQUESTS[1:]:
            raise BadInput(f"name must be one of {', '.join(names.REQUESTS[1:])}")
        return await on_feed(partial(feed.request, name))

    async def control(request: web.Request) -> web.Response:
        return await on_feed(partial(feed.control, await _body(request)))

    async def blackbox(request: web.Request) -> web.Response:
        number = request.match_info.get("number")
        return await on_feed(partial(feed.records, int(number) if number else None))

    async def health(request: web.Request) -> web.Response:
        return await on_feed(feed.health)

    async def index(request: web.Request) -> web.FileResponse:
        return web.FileResponse(_PAGE / "index.html")

    app = web.Application(middlewares=[guard], client_max_size=10_000)
    app.add_routes(
        [
            web.get("/", index),
            web.get("/api/state", state),
            web.post("/api/request", post_request),
            web.post("/api/control", control),
            web.get("/api/health", health),
            web.get("/api/blackbox", blackbox),
            web.get(r"/api/blackbox/{number:[0-9]{1,9}}", blackbox),
            web.static("/page", _PAGE),
        ]
    )
    return app


async def _body(request: web.Request) -> dict[str, Any]:
    try:
        body = await request.json()
    except (ValueError, LookupError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise BadInput("the body must be a JSON object")
    return body
