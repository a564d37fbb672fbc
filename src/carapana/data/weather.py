"""Weekly weather, as models read it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
from numpy.typing import NDArray

from carapana.data.gaps import LONGEST_FILLED, MOST_FILLED, bridged, name_weeks, stretches
from carapana.data.weeks import WEEK
from carapana.errors import CarapanaError, warn
from carapana.i18n import tr


@dataclass(frozen=True)
class Weather:
    """Consecutive weeks from `first_day`, with NaN for what is missing."""

    source: str
    first_day: date
    columns: Mapping[str, NDArray[np.float64]]
    notes: tuple[str, ...] = ()  # what was read, dropped and filled
    # The part-weeks left out at the two ends, pooled as one week: where a repeating year's ends meet.
    seam: Mapping[str, float] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def week_start(self, week: int) -> date:
        return self.first_day + week * WEEK

    def matrix(self, columns: Sequence[str]) -> NDArray[np.float64]:
        """One row for each week."""
        return np.column_stack([self.columns[name] for name in columns])

    def covering(self, columns: Sequence[str], days: float) -> NDArray[np.float64]:
        """The rows for a run of this many days."""
        weeks = max(1.0, np.ceil(days / 7 - 1e-9))
        if weeks > len(self):
            raise CarapanaError(
                tr(
                    "the weather covers {covered} days, but the run needs {days}",
                    covered=7 * len(self),
                    days=f"{days:g}",
                ),
                place=self.source,
                mend=tr("Shorten the run with --until, or give more weather."),
            )
        return self.between(columns, 0, int(weeks))

    def between(self, columns: Sequence[str], first_week: int, stop_week: int) -> NDArray[np.float64]:
        """The rows from `first_week` to just before `stop_week`, with short gaps filled and a warning."""
        if not 0 <= first_week <= stop_week <= len(self):
            raise CarapanaError(
                tr(
                    "the weather covers {covered}, but {needed} is needed",
                    covered=name_weeks(self.first_day, [range(len(self))]),
                    needed=name_weeks(self.first_day, [range(first_week, stop_week)]),
                ),
                place=self.source,
                mend=tr("Give more weather."),
            )
        filled = {name: self._filled(name, first_week, stop_week) for name in dict.fromkeys(columns)}
        self.warn_of_filling(columns, range(first_week, stop_week))
        return np.column_stack([filled[name] for name in columns])

    def warn_of_filling(self, columns: Sequence[str], weeks: Sequence[int]) -> None:
        used = np.isin(np.arange(len(self)), weeks)
        for note in filling_notes(
            {name: np.isnan(self.columns[name]) & used for name in columns}, self.first_day
        ):
            warn(f"{self.source}: {note}")

    def _filled(self, name: str, first_week: int, stop_week: int) -> NDArray[np.float64]:
        missing = np.isnan(self.columns[name][first_week:stop_week])
        values = bridged(self.columns[name])[first_week:stop_week]
        if np.isnan(values).any():
            missing = np.isnan(values)
        elif missing.sum() <= most_filled(len(values)):
            return values
        raise CarapanaError(
            tr(
                "{column} is missing for too long to fill: {periods}",
                column=name,
                periods=name_weeks(self.week_start(first_week), stretches(missing)),
            ),
            place=self.source,
            mend=tr(
                "Missing is not zero. Use another station or period, or give more years with "
                "--fill other-years."
            ),
        )


def most_filled(weeks: int) -> float:
    return max(LONGEST_FILLED, MOST_FILLED * weeks)


def filling_notes(filled: Mapping[str, NDArray[np.bool_]], first_day: date) -> list[str]:
    """One for each set of columns that lack the same weeks."""
    columns: dict[str, list[str]] = {}
    for name, weeks in filled.items():
        if gaps := stretches(weeks):
            columns.setdefault(name_weeks(first_day, gaps), []).append(name)
    return [
        tr(
            "{columns}: filled in from the weeks on either side for {periods}.",
            columns=", ".join(names),
            periods=periods,
        )
        for periods, names in columns.items()
    ]
