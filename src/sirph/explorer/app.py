"""The explorer's routes."""

import asyncio
import json
import math
from collections.abc import Mapping
from importlib.resources import files
from pathlib import PurePath

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from sirph.explorer.folder import Folder
from sirph.explorer.guard import Guard
from sirph.explorer.jobs import Question
from sirph.explorer.opening import Opening
from sirph.explorer.sliders import MAX_SLIDERS
from sirph.explorer.worker import Worker, refused
from sirph.studies.load import catalog
from sirph.views.report.markup import style_sheet

MAX_REQUEST = 2_000_000
_LONGEST_NAME = 255
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def application(opening: Opening, workers: Mapping[str, Worker], seconds: float) -> Starlette:
    """`workers` are by job. `seconds` is how long a request may take to arrive."""
    start = json.dumps({"name": opening.name, "text": opening.text, "values": opening.values, "catalog": catalog()})

    async def ask(request: Request) -> Response:
        if (job := request.path_params["job"]) not in workers:
            raise HTTPException(404, "There is no such job.")
        question = _question(await _body(request, seconds), opening.folder)
        status, answer = await workers[job].ask(job, question, request.is_disconnected)
        return Response(answer, status, media_type="application/json")

    return Starlette(
        routes=[*_files(), _fixed("/start", start, "application/json"), Route("/ask/{job}", ask, methods=["POST"])],
        middleware=[Middleware(Guard)],
        exception_handlers={HTTPException: _refuse},
    )


def _files() -> list[Route]:
    """Each file has a route of its own, so that no path from a request reaches the disk."""
    static = files("sirph.explorer").joinpath("static")
    found = [entry for folder in (static, static.joinpath("uplot")) for entry in folder.iterdir()]
    texts = {e.name: e.read_text(encoding="utf-8") for e in found if PurePath(e.name).suffix in _TYPES}
    texts |= {name: style_sheet(name) for name in ("page.css", "blocks.css")}
    return [_fixed("/" + n.removesuffix("index.html"), text, _TYPES[PurePath(n).suffix]) for n, text in texts.items()]


def _fixed(path: str, content: str, kind: str) -> Route:
    async def give(request: Request) -> Response:
        return Response(content, media_type=kind)

    return Route(path, give)


async def _refuse(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    status, answer = refused(error.status_code, error.detail)
    return Response(answer, status, media_type="application/json")


async def _body(request: Request, seconds: float) -> bytearray:
    body = bytearray()
    try:
        async with asyncio.timeout(seconds):
            async for piece in request.stream():
                body += piece
                if len(body) > MAX_REQUEST:
                    raise HTTPException(413, f"The text is larger than the limit of {MAX_REQUEST / 1e6:g} MB.")
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, "The request did not arrive in time.") from None
    return body


def _question(body: bytearray, folder: Folder) -> Question:
    try:
        asked = json.loads(body, parse_int=float)
    except (ValueError, RecursionError):
        asked = None
    match asked:
        case {"name": str(name), "text": str(text), "edition": str(edition), "values": dict(values)} if (
            len(name) <= _LONGEST_NAME
            and len(values) <= MAX_SLIDERS
            and all(isinstance(value, float) and math.isfinite(value) for value in values.values())
        ):
            return Question(name, text.encode(errors="replace").decode(), edition, values, folder)
    raise HTTPException(400, "A request is JSON with a name, a text, an edition and finite values.")
