"""From weather, and traps or cases if there are any, to a schedule of control."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from carapana.data.reader import ObservedLike, WeatherLike
from carapana.engine.problem import SEED_RANGE
from carapana.engine.progress import progress_bar
from carapana.engine.setup import Calibrated, ModelLike, Setup, set_up
from carapana.errors import CarapanaError
from carapana.files import StrPath
from carapana.i18n import require_whole, tr
from carapana.library import DEFAULT_PLAN_MODEL, definition_of, find_example
from carapana.model.model import Definition, Model
from carapana.model.schema import Action
from carapana.planning.request import Request, actions_for, read_request
from carapana.planning.result import Plan
from carapana.planning.rules import Rules, Schedule, rules_for
from carapana.planning.scoring import Scorer, nothing_to_plan_mend
from carapana.planning.seasons import Calendar, Season, calendar_of, seasons_of
from carapana.planning.study import STAGES, study

if TYPE_CHECKING:
    from carapana.fitting.result import Fit

DRAWS_RANGE = 2, 1000


def plan(
    model: ModelLike | None = None,
    *,
    weather: "WeatherLike | None" = None,
    observed: "ObservedLike | None" = None,
    example: str | None = None,
    fit: "Fit | StrPath | None" = None,
    plan_file: StrPath | None = None,
    objective: str | None = None,
    rounds: int | None = None,
    budget: float | None = None,
    actions: str | Sequence[str] | Mapping[str, Mapping[str, float]] | None = None,
    spacing: int | None = None,
    barred: Sequence[int] | None = None,
    start: int | None = None,
    year: int | None = None,
    schedule: Sequence[int | Mapping[str, Any]] | None = None,
    warmer: float | None = None,
    wetter: float | None = None,
    scenario: str | None = None,
    params: Mapping[str, ArrayLike] | None = None,
    init: Mapping[str, float] | None = None,
    train_until: date | str | None = None,
    draws: int = 100,
    seed: int = 0,
    steps: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Plan:
    """Choose the rounds of control that do most good, or score the `schedule` given.

    With `observed`, a model is first fitted, tested on the later data, and fitted again to all of it.
    With `fit`, that is used. With neither, the plan is uncalibrated, and the default model is `aedes-rain`.
    The keywords from `objective` to `wetter` are also the keys of a `plan_file`, and override it.
    """
    settings: dict[str, Any] = {
        "objective": objective,
        "rounds": rounds,
        "budget": budget,
        "actions": actions,
        "spacing": spacing,
        "barred": barred,
    }
    settings |= {"start": start, "year": year, "schedule": schedule, "warmer": warmer, "wetter": wetter}
    request = read_request(plan_file, settings)
    require_whole("draws", draws, *DRAWS_RANGE)
    require_whole("seed", seed, *SEED_RANGE)
    params, init = dict(params or {}), dict(init or {})
    if isinstance(model, Calibrated):
        fit = fit or _as_fit(model, None)
        model = None
    if fit is not None and (observed is not None or scenario):
        raise CarapanaError(
            tr("a fit has its own data and scenario"),
            mend=tr("Leave out --observed and --scenario, or --fit."),
        )

    fitted = None if fit is None else _as_fit(fit, model)
    has_data = observed is not None or bool(example and model is None and find_example(example).observed)
    if fitted is None and has_data:
        from carapana.fitting.checked import checked_fit

        inputs: dict[str, Any] = {
            "scenario": scenario,
            "params": params,
            "init": init,
            "seed": seed,
            "steps": steps,
            "threads": threads,
            "progress": progress,
        }
        fitted = checked_fit(
            model, observed, weather, example, train_until, lambda setup: prepare(setup, request), **inputs
        )
        weather, example, params, init = None, None, {}, {}
    elif train_until or steps:
        raise CarapanaError(
            tr("--train-until and --steps are for fitting"),
            mend=tr("Add --observed FILE, or leave them out."),
        )

    if fitted:
        setup = fitted._with_draws(params, init, weather, example, draws, seed)
    else:
        model = DEFAULT_PLAN_MODEL if model is None else model
        _require_plannable(definition_of(model))
        setup = set_up(model, scenario, params, init, weather, example)
    chosen, seasons, calendar, rules, given = prepare(setup, request)
    with progress_bar(tr("Planning"), STAGES, progress) as advance:
        scorer = Scorer(setup, chosen, seasons, calendar, threads, advance)
        if request.objective not in scorer.objectives:
            raise CarapanaError(
                tr("the model has no cases without control, so there are none to avert"),
                mend=nothing_to_plan_mend(setup),
            )
        findings = study(scorer, rules, given, request.objective, advance)
    return Plan(setup, request, chosen, tuple(seasons), calendar, rules, findings, fitted, params | init)


def _as_fit(fit: "Calibrated | StrPath", model: "Model | StrPath | None") -> "Fit":
    from carapana.fitting.result import fit_of

    return fit_of(fit, model)


def prepare(
    setup: Setup, request: Request
) -> tuple[dict[str, Action], list[Season], Calendar, Rules, Schedule | None]:
    definition = setup.definition
    _require_plannable(definition)
    if request.objective == "cases" and not (definition.file.plan and definition.file.plan.cases):
        raise CarapanaError(
            tr("this model has no cases"),
            place=definition.source.name,
            mend=tr("Choose another objective, or a transmission model such as dengue-climate."),
        )
    actions = actions_for(definition, request)
    seasons = seasons_of(setup, request.start, request.warmer, request.wetter)
    calendar = calendar_of(seasons, setup.weather is None, request.year)
    return actions, seasons, calendar, *rules_for(request, calendar, actions)


def _require_plannable(definition: Definition) -> None:
    file = definition.file
    is_yearly = abs((file.period or 0) * definition.days_per_unit - 365.25) < 0.3
    if not (file.plan and file.actions and (file.weather or is_yearly)):
        raise CarapanaError(
            tr(
                "a plan needs a model with [actions] and [plan], and either [weather] or a period of one year"
            ),
            place=definition.source.name,
            mend=tr("Use {model}, or add those sections to the model file.", model=DEFAULT_PLAN_MODEL),
        )
