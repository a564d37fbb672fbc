"""The repeating years that schedules are scored on, each cut into the slots in which a round can start."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from epiweeks import Week

from carapana.data.weeks import weeks_in
from carapana.engine.problem import Timeline
from carapana.engine.setup import Setup
from carapana.errors import CarapanaError
from carapana.i18n import tr
from carapana.model.values import Floats
from carapana.planning.years import whole_years


@dataclass(frozen=True)
class Season:
    label: str
    numbers: tuple[int, ...]  # of the weeks or months, from the one that opens the plan year
    edges: Floats  # the times at which the slots begin, and the last one ends
    weather: Floats  # (slots, inputs)

    @property
    def length(self) -> float:
        return float(self.edges[-1] - self.edges[0])

    def timeline(self, times: Floats) -> Timeline:
        return Timeline(times, self.weather[np.newaxis], np.append(self.edges[1:-1], np.inf))


@dataclass(frozen=True)
class Calendar:
    """The plan year: epidemiological weeks, or months for a seasonal model without weather."""

    by_month: bool
    year: int
    numbers: tuple[int, ...]  # those that every season has

    @property
    def slots_followed(self) -> int:
        return 12 if self.by_month else 52

    def first_day(self, position: int) -> date:
        number = self.numbers[position]
        year = self.year + (number < self.numbers[0])
        if self.by_month:
            return date(year, number, 1)
        # A year without week 53 ends with week 52.
        return Week(year, min(number, weeks_in(year))).startdate()

    def last_day(self, position: int) -> date:
        first = self.first_day(position)
        following = (
            (first + timedelta(days=31)).replace(day=1) if self.by_month else first + timedelta(days=7)
        )
        return following - timedelta(days=1)

    def slot(self, position: int) -> dict[str, int]:
        """Its keys in JSON. A month's `week` is the one in which it begins."""
        if not self.by_month:
            return {"week": self.numbers[position]}
        return {"week": Week.fromdate(self.first_day(position)).week, "month": self.numbers[position]}


def seasons_of(setup: Setup, start: int, warmer: float, wetter: float) -> list[Season]:
    """`start` is the week or month that opens the plan year."""
    columns, file = setup.weather_columns, setup.definition.file
    for amount, column, flag in (warmer, "temp_c", "--warmer"), (wetter, "rain_mm", "--wetter"):
        if amount and column not in columns:
            problem = tr(
                "{model} does not use {column}, so this would change nothing", model=file.name, column=column
            )
            raise CarapanaError(problem, place=flag, mend=tr("Leave it out, or choose a model that does."))
    if not setup.weather:
        month = 365.25 / 12 / setup.definition.days_per_unit
        return [
            Season(
                "", _rotated(range(1, 13), start), (start - 1 + np.arange(13.0)) * month, np.empty((12, 0))
            )
        ]
    shift = [warmer * (column == "temp_c") for column in columns]
    factor = [1 + wetter / 100 * (column == "rain_mm") for column in columns]
    seasons = []
    for year in whole_years(setup.weather, columns):
        numbers = _rotated(year.weeks, start)
        rows = year.weather[[year.weeks.index(number) for number in numbers]] * factor + shift
        seasons.append(
            Season(year.label, numbers, (numbers[0] - 1 + np.arange(len(rows) + 1.0)) * setup.week, rows)
        )
    return seasons


def calendar_of(seasons: list[Season], by_month: bool, year: int | None) -> Calendar:
    """By default, the next plan year to open."""
    numbers = tuple(
        number for number in seasons[0].numbers if all(number in season.numbers for season in seasons)
    )
    if year is None:
        today = date.today()
        year = next(
            one
            for one in range(today.year, today.year + 3)
            if Calendar(by_month, one, numbers).first_day(0) >= today
        )
    return Calendar(by_month, year, numbers)


def _rotated(numbers: "range | tuple[int, ...]", start: int) -> tuple[int, ...]:
    return tuple(sorted(numbers, key=lambda number: (number < start, number)))
