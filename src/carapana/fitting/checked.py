"""A fit for deciding with: tested on the later data, then fitted again to all of it."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

from carapana.data.reader import ObservedLike, WeatherLike, read_series
from carapana.data.series import Series
from carapana.data.weather import Weather
from carapana.engine.setup import Setup, set_up
from carapana.errors import collecting
from carapana.files import StrPath
from carapana.fitting.fit import DEFAULT_STEPS, fit, model_for, observations
from carapana.fitting.result import Fit
from carapana.fitting.targets import FEWEST_OBSERVATIONS, within
from carapana.library import find_example
from carapana.model.model import Model


def checked_fit(
    model: Model | StrPath | None,
    observed: "ObservedLike | None",
    weather: "WeatherLike | None",
    example: str | None,
    train_until: date | str | None,
    before_fitting: Callable[[Setup], object],
    *,
    steps: int | None,
    **options: Any,
) -> Fit:
    """By default the last year is held out, or the last third of a series under two years long."""
    series = observations(observed, example)
    weather = weather if weather is None or isinstance(weather, Series | Weather) else read_series(weather)
    model = model_for(series, weather) if model is None else model
    with collecting():
        setup = set_up(model, options["scenario"], options["params"], options["init"], weather, example)
        before_fitting(setup)
    if observed is None and example:
        train_until = train_until or find_example(example).train_until
    if train_until is None:
        period = (
            (setup.weather.first_day, setup.weather.week_start(len(setup.weather)))
            if setup.weather
            else (None, None)
        )
        starts = [within(one, *period).starts for one in series]
        first, last = min(days[0] for days in starts).item(), max(days[-1] for days in starts).item()
        cut = last - (timedelta(weeks=52) if (last - first).days >= 721 else (last - first) / 3)
        if all(sum(day <= cut for day in days.tolist()) >= FEWEST_OBSERVATIONS for days in starts):
            train_until = cut

    options |= {
        "observed": series,
        "weather": weather,
        "example": example,
        "steps": DEFAULT_STEPS if steps is None else steps,
    }
    tested = fit(model, train_until=train_until, **options)
    if train_until is None:
        return tested
    with collecting():
        final = fit(model, **options)._record
    evidence = {name: getattr(tested._record, name) for name in ("verdict", "series", "train_until")}
    return Fit(final.model_copy(update=evidence | {"refitted": True}))
