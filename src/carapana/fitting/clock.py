"""Dates on a model's time axis, with the weather and warm-up that go with them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from carapana.data.weather import Weather
from carapana.engine.problem import Timeline
from carapana.errors import CarapanaError
from carapana.model.values import Floats

Days = NDArray[np.datetime64]

WARM_UP_WEEKS = 104


@dataclass(frozen=True)
class Clock:
    """t = 0 is `start`. The warm-up takes the negative times."""

    start: date
    days_per_unit: float
    weather: Floats | None = None  # (weeks, inputs), from the first week of the warm-up
    warm_up_weeks: int = 0
    repeated_weeks: int = 0  # of the warm-up, those that had to borrow the weather of a year later

    @property
    def first_day(self) -> date:
        return self.start - timedelta(weeks=self.warm_up_weeks)

    @property
    def end(self) -> date | None:
        return None if self.weather is None else self.first_day + timedelta(weeks=len(self.weather))

    @property
    def first_weather(self) -> Floats:
        return np.empty(0) if self.weather is None else self.weather[0]

    def times(self, days: Days) -> Floats:
        return np.asarray((days - np.datetime64(self.start)).astype(float) / self.days_per_unit)

    def timeline(self, days: Days) -> Timeline:
        """With outputs at the first day and at each of these."""
        first = np.datetime64(self.first_day)
        times = self.times(np.unique(np.append(days, first)))
        if self.weather is None:
            return Timeline(times)
        ends = self.times(first + 7 * np.arange(1, len(self.weather)))
        return Timeline(times, self.weather[np.newaxis], np.append(ends, np.inf))


def clock_on(
    weather: Weather, columns: Sequence[str], days_per_unit: float, first: date, last: date, warm_up: int
) -> Clock:
    """From the weather week that holds `first` to the weather's end, or at least through `last`."""
    opening, closing = ((day - weather.first_day).days // 7 for day in (first, last))
    # A long gap matters only between the observations, so shrink the two ends until none is met.
    leads = sorted({min(weeks, warm_up, opening) for weeks in (warm_up, 52, 26, 8, 0)}, reverse=True)
    spans = [(lead, stop) for stop in (len(weather), closing + 1) for lead in leads]
    for lead, stop in spans:
        try:
            rows = weather.between(columns, opening - lead, stop)
            break
        except CarapanaError:
            if (lead, stop) == (0, closing + 1):
                raise
    repeated = warm_up - lead if len(rows) >= 52 else 0
    rows = np.concatenate([rows[np.arange(-repeated, 0) % 52], rows])
    return Clock(weather.week_start(opening), days_per_unit, rows, lead + repeated, repeated)
