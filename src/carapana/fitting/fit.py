"""Calibrate a model to observed traps or cases."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
from numpy.typing import ArrayLike

from carapana._version import __version__
from carapana.data.observed import Observed
from carapana.data.reader import ObservedLike, WeatherLike, read_observed, read_series
from carapana.data.series import Series
from carapana.data.weather import Weather
from carapana.engine.problem import SEED_RANGE
from carapana.engine.progress import progress_bar
from carapana.engine.setup import Setup, set_up
from carapana.errors import CarapanaError, shorten, warn
from carapana.files import StrPath
from carapana.fitting.clock import WARM_UP_WEEKS, Clock, clock_on
from carapana.fitting.estimates import by_lag, by_posterior
from carapana.fitting.forecast import Forecaster
from carapana.fitting.noise import Noise
from carapana.fitting.predictor import Predictor
from carapana.fitting.priors import FreeLike, free_parameters
from carapana.fitting.record import Record, SeriesRecord, Verdict, WeatherRecord, fingerprint
from carapana.fitting.result import Fit
from carapana.fitting.sampling import RUNS, SEARCH_GENERATIONS
from carapana.fitting.targets import Target, target_for, within
from carapana.i18n import require_whole, tr, unknown
from carapana.library import find_example, suitable_model
from carapana.model.model import Model

METHODS = ("posterior", "lag")
STEPS_RANGE = 20, 50_000
DEFAULT_STEPS = 3000


def fit(
    model: Model | StrPath | None = None,
    *,
    observed: "ObservedLike | None" = None,
    weather: "WeatherLike | None" = None,
    example: str | None = None,
    train_until: date | str | None = None,
    since: date | str | None = None,
    through: date | str | None = None,
    free: FreeLike | None = None,
    observable: str | None = None,
    noise: str | None = None,
    scale: float | None = None,
    warm_up: int = WARM_UP_WEEKS,
    method: str = "posterior",
    scenario: str | None = None,
    params: Mapping[str, ArrayLike] | None = None,
    init: Mapping[str, float] | None = None,
    seed: int = 0,
    steps: int = DEFAULT_STEPS,
    threads: int | None = None,
    progress: bool | None = None,
) -> Fit:
    """Fit a model to the observations from `since` through `through`, holding out those after `train_until`.

    `free` names the parameters and starting values to fit, as a list or with (low, high) bounds.
    With no model, one that suits the data is chosen. A seed gives the same fit on any number of threads.
    """
    if method not in METHODS:
        raise unknown(tr('unknown method "{name}"', name=shorten(str(method))), str(method), METHODS)
    for name, value, low, high in (
        ("seed", seed, *SEED_RANGE),
        ("steps", steps, *STEPS_RANGE),
        ("warm_up", warm_up, 0, 5200),
    ):
        require_whole(name, value, low, high)
    if observed is None and example and (bundled := find_example(example)).observed:
        train_until = train_until or bundled.train_until
    series = observations(observed, example)
    weather = weather if weather is None or isinstance(weather, Series | Weather) else read_series(weather)
    if model is None:
        model = model_for(series, weather, method)
    train_until, since, through = (as_date(day) for day in (train_until, since, through))
    params, init = dict(params or {}), dict(init or {})
    setup = set_up(model, scenario, params, init, weather, example)

    clock, series, notes = _align(setup, series, since, through, warm_up)
    if len(series) > 1 and (observable or scale or method == "lag"):
        raise CarapanaError(
            tr("--observable, --scale and --method lag take one series"),
            mend=tr("Give traps or cases, not both."),
        )
    targets = [target_for(setup.definition, one, train_until, observable, noise, scale) for one in series]
    if train_until and all(target.trained == len(target.values) for target in targets):
        problem = tr("no observation comes after {day}, so there is nothing to score", day=train_until)
        raise CarapanaError(problem, mend=tr("Give an earlier --train-until, or leave it out."))

    if method == "lag":
        if free or noise:
            raise CarapanaError(
                tr("--method lag fits only a lag and a scale"), mend=tr("Leave out --free and --noise.")
            )
        targets = [_as_index(targets[0])]
        predictor = Predictor(setup, clock, [targets[0].observable])
        estimation = by_lag(predictor, targets[0])
    else:
        chosen = free_parameters(setup.values, free, [*params, *init], clock.first_weather)
        predictor = Predictor(
            setup.with_room_for({one.name: one.centre for one in chosen}, params, init),
            clock,
            [target.observable for target in targets],
        )
        with progress_bar(tr("Fitting"), RUNS * (SEARCH_GENERATIONS + steps), progress) as advance:
            estimation = by_posterior(predictor, chosen, targets, seed, steps, threads, advance)

    forecaster = Forecaster(predictor, targets, estimation, seed)
    records, stored_weather = forecaster.series(), WeatherRecord.of(setup.weather) if setup.weather else None
    parameters = setup.definition.file.parameters
    record = Record(
        version=__version__,
        verdict=_verdict(records),
        model_text=setup.definition.source.text,
        scenario=setup.values.scenario,
        params={name: np.asarray(value, dtype=float).tolist() for name, value in params.items()},
        init=init,
        scaling={
            name: value
            for name, value in setup.values.parameters().items()
            if parameters[name].value is None and isinstance(value, float)
        },
        method="lag" if method == "lag" else "posterior",
        seed=seed,
        start=clock.start,
        warm_up_weeks=warm_up,
        lag_weeks=estimation.lag_weeks,
        train_until=train_until,
        estimates=estimation.estimates,
        sampling=estimation.sampling,
        series=records,
        predictions=forecaster.weekly(),
        weather=stored_weather,
        notes=list(dict.fromkeys(notes)),
        fingerprint=fingerprint(records, stored_weather),
    )
    return Fit(record)


def observations(observed: "ObservedLike | None", example: str | None) -> list[Observed]:
    if observed is not None:
        return read_observed(observed)
    if not (example and (path := (bundled := find_example(example)).observed)):
        raise CarapanaError(
            tr("a fit needs traps or cases"), mend=tr("Give --observed FILE, or try --example porto-alegre.")
        )
    # An example's first note is the package's own path.
    return [replace(one, source=bundled.observed_by, notes=one.notes[1:]) for one in read_observed(path)]


def model_for(series: Sequence[Observed], weather: Series | Weather | None, method: str = "posterior") -> str:
    columns = weather._weekly if isinstance(weather, Series) else weather.columns if weather else ["temp_c"]
    has_cases = any(one.kind == "cases" for one in series)
    return suitable_model(has_cases=has_cases, has_temperature="temp_c" in columns and method != "lag")


def as_date(given: date | str | None) -> date | None:
    if given is None or isinstance(given, date):
        return given.date() if isinstance(given, datetime) else given
    try:
        return date.fromisoformat(given)
    except (TypeError, ValueError):
        problem = tr('cannot read the date "{text}"', text=shorten(str(given)))
        raise CarapanaError(problem, mend=tr("Write it as year-month-day: 2022-01-30.")) from None


def _align(
    setup: Setup, series: list[Observed], since: date | None, through: date | None, warm_up: int
) -> tuple[Clock, list[Observed], list[str]]:
    """The clock, the observations that it covers, and notes on the data."""
    weather, definition = setup.weather, setup.definition
    series = [
        within(one, since, min(through, date(9999, 1, 1)) + timedelta(days=1) if through else None)
        for one in series
    ]
    notes = [*(weather.notes if weather else ()), *(note for one in series for note in one.notes)]
    if weather:
        covered = [within(one, weather.first_day, weather.week_start(len(weather))) for one in series]
        if lost := sum(len(one.values) for one in series) - sum(len(one.values) for one in covered):
            notes.append(tr("{count} observation(s) lie outside the weather and are left out.", count=lost))
            warn(notes[-1])
        series = covered
    first = min(one.starts[0] for one in series).item()
    if not weather:
        # A seasonal model counts its time from the new year.
        start = date(first.year, 1, 1) if definition.file.period else since or first
        return Clock(start, definition.days_per_unit), series, notes
    last = (max(one.ends[-1] for one in series) - 1).item()
    clock = clock_on(weather, setup.weather_columns, definition.days_per_unit, first, last, warm_up)
    if clock.repeated_weeks:
        notes.append(
            tr(
                "The weather starts late, so {weeks} week(s) of the warm-up repeat its first year.",
                weeks=clock.repeated_weeks,
            )
        )
    elif clock.warm_up_weeks < min(warm_up, 26):
        notes.append(
            tr(
                "Only {weeks} week(s) of weather precede the observations, so the starting values "
                "still show.",
                weeks=clock.warm_up_weeks,
            )
        )
        warn(notes[-1])
    return clock, series, notes


def _as_index(target: Target) -> Target:
    """The paper compares catches for each trap, by least squares."""
    index = target.values / target.effort
    return replace(
        target, values=index, exposure=None, noise=Noise("normal", float(index[: target.trained].mean()))
    )


def _verdict(series: list[SeriesRecord]) -> Verdict:
    scores = [one.scores for one in series if one.scores]
    if not scores:
        return "not_validated"
    return (
        "beats_baseline"
        if all(one.model.mae < one.baseline.mae for one in scores)
        else "does_not_beat_baseline"
    )
