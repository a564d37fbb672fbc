"""Weekly weather, as models read it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from carapana.data.weeks import WEEK
from carapana.errors import CarapanaError
from carapana.i18n import tr


@dataclass(frozen=True)
class Weather:
    """Consecutive weeks from `first_day`, with NaN for what is missing."""

    source: str
    first_day: date
    columns: Mapping[str, NDArray[np.float64]]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def week_start(self, week: int) -> date:
        return self.first_day + week * WEEK

    def matrix(self, columns: Sequence[str]) -> NDArray[np.float64]:
        """One row for each week."""
        return np.column_stack([self.columns[name] for name in columns])

    def covering(self, columns: Sequence[str], days: float) -> NDArray[np.float64]:
        """The rows for a run of this many days, which must all be there."""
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
        rows = self.matrix(columns)[: int(weeks)]
        if (missing := np.argwhere(np.isnan(rows))).size:
            week, column = map(int, missing[0])
            raise CarapanaError(
                tr(
                    "{column} is missing for the week of {day}",
                    column=columns[column],
                    day=self.week_start(week),
                ),
                place=self.source,
                mend=tr(
                    "Fill in that week (missing is not zero), or end the run within {days} days.",
                    days=7 * week,
                ),
            )
        return rows
