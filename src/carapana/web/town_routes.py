"""The calls that the planning page makes."""

from typing import Annotated, Any
from uuid import UUID

from fastapi import APIRouter, Depends, HTTPException, Request, Response

from carapana.errors import CarapanaError
from carapana.fitting.fit import DEFAULT_STEPS
from carapana.i18n import language, tr
from carapana.library import EXAMPLES, find_example
from carapana.model.model import time_units
from carapana.planning.wording import assumed_effects, leaning
from carapana.web import town_tasks
from carapana.web.asking import DataChoices, FitChoices, Name, PlanChoices, Role
from carapana.web.catalogue import built_in, town_models
from carapana.web.rendering import html
from carapana.web.services import Services, Shared
from carapana.web.town_tasks import Seen
from carapana.web.towns import Job, Town, Work
from carapana.web.words import choices_of, unit
from carapana.web.workers import Listener

router = APIRouter(prefix="/api/towns/{key}")


async def _town(key: UUID, services: Shared) -> Town:
    return services.towns.get(key)


ThisTown = Annotated[Town, Depends(_town)]


@router.get("")
async def show(key: UUID, town: ThisTown, services: Shared) -> dict[str, Any]:
    """Each step of the page, as it now stands."""
    seen = await _prepared(town, services)
    results, models = town.results, town_models()
    model = models.get(seen.model or "")
    content = {
        "town": town,
        "seen": seen,
        "job": results.job,
        "fit_html": results.fit_html.get(language(), ""),
        "planned": results.planned,
        "downloads": results.downloads(),
        "address": f"/api/towns/{key}/downloads/",
        "examples": EXAMPLES,
        "models": models,
        "model": model,
        "units": time_units(model.time_unit) if model else "",
        "choices_of": choices_of,
        "unit": unit,
        "assumed_effects": assumed_effects,
        "default_steps": DEFAULT_STEPS,
        "leaning": leaning,
    }
    steps = {name: html(f"step_{name}.html", **content) for name in ("data", "fit", "actions", "result")}
    return {
        "steps": steps,
        "data": town.data.model_dump(),
        "running": bool(results.job and results.job.running),
    }


async def _prepared(town: Town, services: Services) -> Seen:
    """Have the files read and the fit described. Either may be replaced while a worker is at it."""
    while not town.is_empty:
        results, fitted, shown = town.results, town.results.fitted, town.results.fit_html
        if language() not in results.seen:
            try:
                results.seen[language()] = await services.slow.run(town_tasks.look, town.inputs())
            except CarapanaError as error:  # the page must still offer to remove the file
                return Seen(html("town_question.html", question=None, error=str(error)))
        elif fitted and language() not in shown:
            shown[language()] = await services.slow.run(town_tasks.show_fit, town.inputs(), fitted)
        else:
            return results.seen[language()]
    return Seen("")


@router.put("/data")
async def choose(town: ThisTown, choices: DataChoices) -> dict[str, Any]:
    if choices.model:
        built_in(choices.model)
    if choices.example and find_example(choices.example).observed:
        choices = DataChoices(example=choices.example)  # beside a named model, `plan` would not fit it
    town.choose(choices)
    return {}


@router.put("/files/{role}")
async def upload(
    town: ThisTown, role: Role, name: Name, request: Request, services: Shared
) -> dict[str, Any]:
    services.towns.require_room(town, int(request.headers.get("content-length", 0)))
    await town.add(role, name, request.stream())
    return {}


@router.delete("/files/{role}")
async def remove(town: ThisTown, role: Role, name: Name) -> dict[str, Any]:
    town.remove(role, name)
    return {}


@router.post("/fit")
async def fit(town: ThisTown, choices: FitChoices, services: Shared) -> dict[str, Any]:
    await _require_data(town, services)
    town.fitting, results, inputs = choices, town.results, town.inputs()
    results.fitted, results.fit_html = None, {}

    async def work(listener: Listener) -> None:
        results.fitted = await services.jobs.run(town_tasks.fit, inputs, choices, listener=listener)

    return _start(town, "fit", work)


@router.post("/plan")
async def plan(town: ThisTown, choices: PlanChoices, services: Shared) -> dict[str, Any]:
    seen = await _require_data(town, services)
    results, inputs = town.results, town.inputs()
    if seen.has_observations and not results.fitted:
        raise CarapanaError(tr("Fit the model first."))
    if not choices.actions:
        raise CarapanaError(tr("Choose at least one action."))
    town.planning = choices

    async def work(listener: Listener) -> None:
        results.planned = await services.jobs.run(
            town_tasks.plan, inputs, results.fitted, choices, listener=listener
        )

    return _start(town, "plan", work)


async def _require_data(town: Town, services: Services) -> Seen:
    if not (seen := await _prepared(town, services)).model:
        raise CarapanaError(tr("Give the weather first, or pick an example."))
    return seen


def _start(town: Town, kind: str, work: Work) -> dict[str, Any]:
    results, job = town.results, Job(kind)
    results.cancel()
    results.planned, results.job = None, job
    job.start(work)
    return {}


@router.get("/job")
async def progress(town: ThisTown) -> dict[str, Any]:
    job = town.results.job
    return {"running": bool(job and job.running), "progress": job and job.progress}


@router.delete("/job")
async def cancel(town: ThisTown) -> dict[str, Any]:
    town.results.cancel()
    return {}


@router.get("/downloads/{name}")
async def download(town: ThisTown, name: str) -> Response:
    if name not in (downloads := town.results.downloads()):
        raise HTTPException(404)
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(downloads[name], media_type="application/octet-stream", headers=headers)
