"""The app: its pages, and the calls that the explorer and the papers make."""

import asyncio
import mimetypes
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.requests import ClientDisconnect

from carapana.data.sources import LARGEST_FILE as LARGEST_UPLOAD
from carapana.errors import CarapanaError, shorten
from carapana.i18n import language, tr
from carapana.model.source import LARGEST_FILE as LARGEST_MODEL
from carapana.web import explorer, town_routes
from carapana.web.asking import Exploring
from carapana.web.catalogue import first_model, models
from carapana.web.guard import Guard, refused
from carapana.web.papers import checked_papers
from carapana.web.rendering import html
from carapana.web.scripts import vega_bundle
from carapana.web.services import Services, Shared

router = APIRouter()


def create_app() -> FastAPI:
    """It speaks the current language wherever an address names none."""
    app = FastAPI(lifespan=_lifespan, openapi_url=None)
    app.state.vega = vega_bundle()
    app.add_middleware(Guard, language=language())
    app.add_exception_handler(CarapanaError, _mistake)
    app.add_exception_handler(RequestValidationError, _malformed)
    app.add_exception_handler(ClientDisconnect, lambda *_: Response(status_code=400))
    app.include_router(router)
    app.include_router(town_routes.router)
    mimetypes.add_type("text/javascript", ".js")  # Windows may say text/plain, which browsers will not run
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[dict[str, Services]]:
    services, first = Services(), Exploring(model=first_model())
    # The workers import their libraries while the user reads the first page.
    warming = asyncio.gather(
        services.quick.run(explorer.answer, "curves", first),
        services.slow.run(explorer.answer, "analysis", first),
        return_exceptions=True,
    )
    try:
        yield {"services": services}
    finally:
        services.close()
        await warming


async def _mistake(request: Request, error: Exception) -> Response:
    """Status 200, since the page shows it: a user's slip is no fault of the request."""
    line = re.search(", " + tr("line {number}", number=r"(\d+)") + "(,|$)", getattr(error, "place", ""))
    return JSONResponse({"error": str(error), "line": int(line[1]) if line else None})


async def _malformed(request: Request, error: Exception) -> Response:
    assert isinstance(error, RequestValidationError)
    field = ".".join(map(str, error.errors()[0]["loc"][1:]))
    return refused(tr('cannot read "{text}"', text=shorten(field)), 422)


@router.get("/")
async def home() -> HTMLResponse:
    return HTMLResponse(html("home.html"))


@router.get("/plan")
async def plan_page() -> HTMLResponse:
    return HTMLResponse(html("town.html", largest=LARGEST_UPLOAD))


@router.get("/explore")
async def explore_page() -> HTMLResponse:
    return HTMLResponse(html("explore.html", models=models(), first=first_model(), largest=LARGEST_MODEL))


@router.get("/papers")
async def papers_page() -> HTMLResponse:
    return HTMLResponse(html("papers.html"))


@router.get("/static/vega.js")
async def vega(request: Request) -> Response:
    # Its address names the version, so a browser may keep it, and its compiled form.
    headers = {"Cache-Control": "max-age=31536000"}
    return Response(request.app.state.vega, media_type="text/javascript", headers=headers)


@router.get("/static/headline.css")
async def headline_style() -> Response:
    return Response(html("plan_headline.css"), media_type="text/css")


@router.post("/api/explore/{part}")
async def explore(part: str, asked: Exploring, services: Shared) -> JSONResponse:
    if part not in explorer.PARTS:
        raise HTTPException(404)
    pool = services.quick if part in ("controls", "curves") else services.slow
    return JSONResponse(await pool.run(explorer.answer, part, asked))


@router.get("/api/papers")
async def papers(services: Shared) -> dict[str, Any]:
    if language() not in services.papers:
        services.papers[language()] = await services.slow.run(checked_papers)
    return {"html": services.papers[language()]}
