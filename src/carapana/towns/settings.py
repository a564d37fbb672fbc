"""What is asked of every town, checked once and made fit to travel."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from carapana.data.reading import CHOICES, Reading
from carapana.engine.problem import SEED_RANGE
from carapana.engine.setup import set_up
from carapana.errors import CarapanaError, collecting, shorten
from carapana.files import StrPath
from carapana.fitting.fit import STEPS_RANGE, as_date
from carapana.i18n import language, require_whole, tr, unknown
from carapana.library import DEFAULT_PLAN_MODEL, definition_of, suitable_model
from carapana.model.checks import read_definition
from carapana.model.model import Model
from carapana.model.source import Source
from carapana.planning.planner import DRAWS_RANGE, prepare
from carapana.planning.request import Request, read_request
from carapana.planning.seasons import Season, calendar_of
from carapana.towns.listing import Town

_REQUESTED = [name for name in Request.model_fields if name != "format"]
_FOR_FITS = ("train_until", "steps", "draws")
_KEYWORDS = (*_REQUESTED, *_FOR_FITS, "plan_file", "scenario", "params", "init", "seed")
_READING = (*CHOICES, "year", "utc_offset")
_TRIAL_EXAMPLE, _TRIAL_COLUMNS = "porto-alegre", {"rain_mm", "temp_c"}


@dataclass(frozen=True)
class Settings:
    """Plain values only, so that they can be sent, and compared with an earlier run's."""

    model: tuple[str, str] | None  # its file's name and text
    needs_weather: bool
    keywords: Mapping[str, Any]  # of `plan`
    reading: Mapping[str, Any]
    language: str

    def for_town(self, town: Town) -> "Settings":
        if town.observed:
            return self
        return replace(self, keywords={k: value for k, value in self.keywords.items() if k not in _FOR_FITS})

    def load_model(self) -> Model | None:
        return Model(read_definition(Source(*self.model))) if self.model else None


def settle(
    model: Model | StrPath | None, asked: Mapping[str, Any], reading: Mapping[str, Any], towns: Sequence[Town]
) -> Settings:
    """A mistake that would fail every town is raised here, before any work."""
    for names, known in (asked, _KEYWORDS), (reading, _READING):
        for name in names:
            if name not in known:
                raise unknown(tr('unknown setting "{name}"', name=shorten(str(name))), str(name), known)
    reading = {name: value for name, value in reading.items() if value is not None}
    Reading(**reading)
    request = read_request(asked.get("plan_file"), {name: asked.get(name) for name in _REQUESTED})
    definition = None if model is None else definition_of(model)
    needs_weather = definition is None or bool(definition.file.weather)
    keywords = _other_keywords(asked, any(town.observed for town in towns))
    _try_out([model] if model is not None else _default_models(towns), request, keywords)
    if request.year is None:
        # Fixed now, so that towns planned on different days never mix two years.
        opening = Season("", (request.start if request.start < 53 else 1,), np.empty(0), np.empty(0))
        request = request.model_copy(update={"year": calendar_of([opening], not needs_weather, None).year})
    return Settings(
        # By its base name, so that where the model file is kept changes no result.
        None
        if definition is None
        else (definition.source.name.replace("\\", "/").rpartition("/")[2], definition.source.text),
        needs_weather,
        request.model_dump(exclude_defaults=True) | keywords,
        {name: np.asarray(reading[name]).item() for name in sorted(reading)},
        language(),
    )


def _other_keywords(asked: Mapping[str, Any], any_fit: bool) -> dict[str, Any]:
    keywords: dict[str, Any] = {}
    for name, default, low, high in (
        ("seed", 0, *SEED_RANGE),
        ("draws", 100, *DRAWS_RANGE),
        ("steps", None, *STEPS_RANGE),
    ):
        if (value := asked.get(name)) not in (None, default):
            require_whole(name, value, low, high)
            keywords[name] = int(value)
    if until := as_date(asked.get("train_until")):
        keywords["train_until"] = until.isoformat()
    if not any_fit and keywords.keys() & {"train_until", "steps"}:
        raise CarapanaError(
            tr("--train-until and --steps are for fitting"),
            mend=tr('Give the list a column "observed", or leave them out.'),
        )
    if asked.get("scenario") is not None:
        keywords["scenario"] = asked["scenario"]
    for name in "params", "init":
        if values := asked.get(name):
            keywords[name] = {key: np.asarray(value).tolist() for key, value in values.items()}
    return keywords


def _default_models(towns: Sequence[Town]) -> list[str]:
    if not any(town.observed for town in towns):
        return [DEFAULT_PLAN_MODEL]
    return [
        *(suitable_model(has_cases=cases, has_temperature=True) for cases in (False, True)),
        DEFAULT_PLAN_MODEL,
    ]


def _try_out(models: Sequence[Model | StrPath], request: Request, keywords: Mapping[str, Any]) -> None:
    """The planner's own checks, on bundled weather. The settings must suit one of the models in use."""
    errors = []
    for model in models:
        inputs = definition_of(model).file.weather.values()
        if any(entry.default is None and entry.column not in _TRIAL_COLUMNS for entry in inputs):
            return
        values = (keywords.get(name) for name in ("scenario", "params", "init"))
        try:
            with collecting():
                prepare(set_up(model, *values, example=_TRIAL_EXAMPLE if inputs else None), request)  # type: ignore[misc]
        except CarapanaError as error:
            errors.append(error)
        else:
            return
    raise errors[0]
