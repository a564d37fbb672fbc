"""Weather cut into the whole years that a plan is scored on."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import numpy as np

from carapana.data.weather import Weather
from carapana.data.weeks import epiweek, weeks_in
from carapana.errors import CarapanaError, warn
from carapana.i18n import tr
from carapana.model.values import Floats


@dataclass(frozen=True)
class WeatherYear:
    label: str
    weeks: tuple[int, ...]  # epidemiological week numbers, in time order
    week_starts: tuple[date, ...]
    weather: Floats  # (weeks, inputs)


def whole_years(weather: Weather, columns: Sequence[str]) -> list[WeatherYear]:
    """Every complete epidemiological year, or else the latest 52 weeks in a row."""
    rows = weather.matrix(columns)
    present = np.flatnonzero(~np.isnan(rows).any(axis=1)).tolist()
    epiweeks = {week: epiweek(weather.week_start(week)) for week in present}

    def year_of(weeks: list[int]) -> WeatherYear:
        label = "-".join(dict.fromkeys(str(epiweeks[week] // 100) for week in weeks))
        numbers = tuple(epiweeks[week] % 100 for week in weeks)
        return WeatherYear(label, numbers, tuple(map(weather.week_start, weeks)), rows[weeks])

    by_year = {year: list(weeks) for year, weeks in groupby(present, lambda week: epiweeks[week] // 100)}
    chosen = [weeks for year, weeks in by_year.items() if len(weeks) == weeks_in(year)]
    if not chosen:
        stretches = [
            [week for _, week in run]
            for _, run in groupby(enumerate(present), lambda pair: pair[1] - pair[0])
        ]
        chosen = [stretch[-52:] for stretch in stretches if len(stretch) >= 52][-1:]
        if not chosen:
            longest = max(stretches, key=len, default=[0])
            raise CarapanaError(
                tr(
                    "a plan needs a whole year of weather, but the longest stretch without a gap is "
                    "{weeks} weeks, from {first} to the week of {last}",
                    weeks=len(longest) if present else 0,
                    first=weather.week_start(longest[0]),
                    last=weather.week_start(longest[-1]),
                ),
                place=weather.source,
                mend=tr("Give at least 52 weeks in a row, with none missing."),
            )
    years = [year_of(weeks) for weeks in chosen]
    if unused := len(present) - sum(map(len, chosen)):
        labels = ", ".join(year.label for year in years)
        warn(
            tr(
                "{source}: only whole years are scored ({years}). {weeks} other week(s) are left out.",
                source=weather.source,
                years=labels,
                weeks=unused,
            )
        )
    return years
