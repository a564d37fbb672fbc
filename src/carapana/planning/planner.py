"""Rank the weeks of the year for one round of control."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from carapana.data.reader import WeatherLike
from carapana.engine.setup import set_up
from carapana.errors import CarapanaError, shorten
from carapana.files import StrPath
from carapana.i18n import tr, unknown
from carapana.library import DEFAULT_PLAN_MODEL, definition_of
from carapana.model.model import Model
from carapana.planning.result import OBJECTIVES, Plan
from carapana.planning.scoring import Scorer
from carapana.planning.years import whole_years


def plan(
    model: Model | StrPath | None = None,
    *,
    weather: "WeatherLike | None" = None,
    example: str | None = None,
    objective: str = "absolute",
    rounds: int = 1,
    action: str | None = None,
    scenario: str | None = None,
    params: Mapping[str, ArrayLike] | None = None,
    init: Mapping[str, float] | None = None,
) -> Plan:
    """Score a round of control in each week of the year, and choose the best under `objective`.

    Each whole year of the weather is taken to repeat, with the population on its settled cycle.
    The model is `aedes-rain` unless another is given, and the action is the model's first.
    """
    definition = definition_of(DEFAULT_PLAN_MODEL if model is None else model)
    file, place = definition.file, definition.source.name
    if objective not in OBJECTIVES:
        raise unknown(
            tr('unknown objective "{name}"', name=shorten(str(objective))), str(objective), OBJECTIVES
        )
    if rounds != 1:
        raise CarapanaError(tr("only a single round can be planned"), mend=tr("Give --rounds 1."))
    if not (file.plan and file.actions and file.weather):
        mend = tr("Use {model}, or add those sections to the model file.", model=DEFAULT_PLAN_MODEL)
        raise CarapanaError(
            tr("a plan needs a model with [weather], [actions] and [plan]"), place=place, mend=mend
        )
    action = next(iter(file.actions)) if action is None else action
    if action not in file.actions:
        raise unknown(
            tr('unknown action "{name}"', name=shorten(str(action))), str(action), file.actions, place
        )

    setup = set_up(Model(definition), scenario, params, init, weather, example)
    assert setup.weather
    years = whole_years(setup.weather, setup.weather_columns)
    scorer = Scorer(setup, file.plan.target, action)
    return Plan(setup, tuple(years), tuple(map(scorer.benefits, years)), objective, action)
