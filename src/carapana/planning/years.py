"""Weather cut into the whole years that a plan is scored on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, islice

import numpy as np

from carapana.data.gaps import fillable, name_weeks, stretches
from carapana.data.weather import Weather, most_filled
from carapana.data.weeks import epiweek
from carapana.errors import CarapanaError, collecting, warn
from carapana.i18n import tr
from carapana.model.values import Floats


@dataclass(frozen=True)
class WeatherYear:
    label: str
    weeks: tuple[int, ...]  # epidemiological week numbers, in time order
    weather: Floats  # (weeks, inputs)


def whole_years(weather: Weather, columns: Sequence[str]) -> list[WeatherYear]:
    """Every complete epidemiological year, or else the latest 52 weeks in a row. Short gaps are filled."""
    weather = _closed(weather, columns)
    usable = fillable([weather.columns[name] for name in columns])
    missing = np.isnan(weather.matrix(columns))
    epiweeks = [epiweek(weather.week_start(week)) for week in range(len(weather))]

    def can_score(weeks: Sequence[int]) -> bool:
        return bool(usable[weeks].all() and missing[weeks].sum(axis=0).max() <= most_filled(len(weeks)))

    def year_of(weeks: list[int]) -> WeatherYear:
        label = "-".join(dict.fromkeys(str(epiweeks[week] // 100) for week in weeks))
        numbers = tuple(epiweeks[week] % 100 for week in weeks)
        rows = weather.between(columns, weeks[0], weeks[-1] + 1)
        return WeatherYear(label, numbers, rows)

    by_year = {
        year: list(weeks) for year, weeks in groupby(range(len(weather)), lambda w: epiweeks[w] // 100)
    }
    # A download that ends on 31 December cuts a week 53 short, and the other 52 still make a year.
    whole = [weeks for weeks in by_year.values() if len(weeks) >= 52 and epiweeks[weeks[0]] % 100 == 1]
    chosen = list(filter(can_score, whole))
    if not chosen:
        latest_first = (list(range(stop - 52, stop)) for stop in range(len(weather), 51, -1))
        chosen = list(islice(filter(can_score, latest_first), 1))
    if not chosen:
        weather.between(columns, 0, len(weather))  # raises if gaps are the cause, and names them
        raise CarapanaError(
            tr(
                "a plan needs a whole year of weather, but the longest stretch without a gap is "
                "{weeks} weeks, from {first} to the week of {last}",
                weeks=len(weather),
                first=weather.first_day,
                last=weather.week_start(len(weather) - 1),
            ),
            place=weather.source,
            mend=tr("Give at least 52 weeks in a row, with none missing."),
        )
    with collecting():  # a gap over the new year is one gap, not two
        years = [year_of(weeks) for weeks in chosen]
    weather.warn_of_filling(columns, [week for weeks in chosen for week in weeks])
    if unused := len(weather) - sum(map(len, chosen)):
        text = tr(
            "{source}: only whole years are scored ({years}). {weeks} other week(s) are left out.",
            source=weather.source,
            years=", ".join(year.label for year in years),
            weeks=unused,
        )
        if gaps := stretches(~usable):
            periods = name_weeks(weather.first_day, gaps)
            text += " " + tr("Weather is missing for {periods}, which is left out.", periods=periods)
        warn(text)
    return years


def _closed(weather: Weather, columns: Sequence[str]) -> Weather:
    """Most calendar years hold 51 whole weeks. The year repeats, so its two ends make the 52nd."""
    seam = {name: weather.seam.get(name, np.nan) for name in columns}
    unbroken = fillable([weather.columns[name] for name in columns]).all()
    if len(weather) != 51 or not unbroken or np.isnan(list(seam.values())).any():
        return weather
    week = 51 if epiweek(weather.first_day) % 100 == 1 else -1
    warn(
        tr(
            "{source}: the week of {day} is incomplete. Its weather is the average of the part-weeks at "
            "the year's two ends.",
            source=weather.source,
            day=weather.week_start(week),
        )
    )
    values = {name: np.insert(weather.columns[name], max(week, 0), value) for name, value in seam.items()}
    return replace(weather, first_day=weather.week_start(min(week, 0)), columns=values)
