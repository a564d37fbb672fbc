"""A fit as it is stored: versioned JSON that needs no other file."""

import hashlib
import json
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from carapana.data.weather import Weather
from carapana.errors import CarapanaError, shorten
from carapana.files import decode, read_bytes, refuse_newer_format
from carapana.fitting.noise import NoiseName
from carapana.i18n import tr
from carapana.model.schema import Words

FORMAT = 1
LARGEST_FILE = 50_000_000
MOST_R_HAT, FEWEST_EFFECTIVE_DRAWS = 1.05, 400  # for a fit to count as converged

Verdict = Literal["beats_baseline", "does_not_beat_baseline", "not_validated"]


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _same_length(*columns: object) -> None:
    if len({len(column) for column in columns if isinstance(column, list)}) > 1:
        raise ValueError("columns of different lengths")


class Skill(Stored):
    mae: float
    correlation: float | None
    wis: float
    coverage_90: float | None


class Scores(Stored):
    """On the held-out observations, for each trap where traps are known."""

    count: int
    model: Skill
    baseline: Skill


class Band(Stored):
    """What an observation might be, noise included, for each trap where traps are known."""

    starts: Annotated[list[date], Field(min_length=1)]
    median: list[float]
    lower_90: list[float]
    upper_90: list[float]

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        _same_length(*dict(self).values())
        return self


class SeriesRecord(Band):
    kind: Literal["cases", "traps"]
    source: Words
    observable: Words
    noise: NoiseName
    ends: list[date]
    values: list[float]
    exposure: list[Annotated[float, Field(gt=0)]] | None
    residuals: list[float]
    baseline: list[float | None]  # for the held-out ones
    trained: int
    independent_share: float
    scores: Scores | None


class Estimate(Stored):
    best: float  # in the single most probable draw
    draws: Annotated[list[float], Field(min_length=1)]
    bounds: tuple[float, float] | None = None
    pinned_down: bool = True
    at_bound: bool = False
    r_hat: float | None = None
    effective_draws: float | None = None


class Sampling(Stored):
    converged: bool
    runs: int
    steps: int
    lost_searches: int
    solves: int
    failed_solves: int


class WeatherRecord(Stored):
    source: Words
    first_day: date
    columns: Annotated[dict[str, list[float | None]], Field(min_length=1)]
    seam: dict[str, float]

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        _same_length(*self.columns.values())
        return self

    @classmethod
    def of(cls, weather: Weather) -> Self:
        columns = {
            name: [None if np.isnan(x) else x for x in values.tolist()]
            for name, values in weather.columns.items()
        }
        seam = {name: value for name, value in weather.seam.items() if np.isfinite(value)}
        return cls(source=weather.source, first_day=weather.first_day, columns=columns, seam=seam)

    def weather(self) -> Weather:
        columns = {name: np.array(values, dtype=float) for name, values in self.columns.items()}
        return Weather(self.source, self.first_day, columns, seam=self.seam)


class Record(Stored):
    kind: Literal["carapana-fit"] = "carapana-fit"
    format: Literal[1] = 1
    version: Words
    verdict: Verdict
    model_text: str
    scenario: str | None
    params: dict[str, float | list[float]]  # set by the user
    init: dict[str, float]
    scaling: dict[str, float]  # parameters that were taken from the weather
    method: Literal["posterior", "lag"]
    seed: int
    start: date  # t = 0
    warm_up_weeks: Annotated[int, Field(ge=0, le=5200)]
    lag_weeks: int
    train_until: date | None
    refitted: bool = False  # `series` is from the fit that held data out; the rest, from a fit to all of it
    estimates: dict[str, Estimate]  # the model's, and KIND.scale and KIND.spread
    sampling: Sampling | None
    series: Annotated[list[SeriesRecord], Field(min_length=1)]
    predictions: dict[str, Band]
    weather: WeatherRecord | None
    notes: list[Words]
    fingerprint: str

    @model_validator(mode="after")
    def _whole(self) -> Self:
        _same_length(*(estimate.draws for estimate in self.estimates.values()))
        if not self.estimates or set(self.predictions) != {series.kind for series in self.series}:
            raise ValueError("estimates or predictions are missing")
        if self.fingerprint != fingerprint(self.series, self.weather):
            raise ValueError("the data do not match their fingerprint")
        return self


def fingerprint(series: list[SeriesRecord], weather: WeatherRecord | None) -> str:
    """Of the observations and weather themselves, whatever their files were called."""
    data = [
        one.model_dump(mode="json", include={"kind", "starts", "ends", "values", "exposure"})
        for one in series
    ]
    data += [weather.model_dump(mode="json", include={"first_day", "columns"})] if weather else []
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def read_record(path: Path) -> Record:
    place, again = str(path), tr("Give a file written by `carapana fit --out`, unedited.")
    try:
        content = json.loads(decode(read_bytes(path, LARGEST_FILE)))
    except CarapanaError:
        raise
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or content.get("kind") != "carapana-fit":
        raise CarapanaError(tr("this is not a saved fit, or it is cut short"), place=place, mend=again)
    refuse_newer_format(content.get("format"), FORMAT, place)
    try:
        return Record.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        where = shorten(".".join(map(str, first["loc"])) or first["msg"], 100)
        raise CarapanaError(
            tr("the saved fit is damaged ({where})", where=where), place=place, mend=again
        ) from None
