"""What was read from the user's files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carapana.charts.display import Displayable
from carapana.data.parts import DAY, SEVEN_DAYS, VARIABLES, Readings, as_days, day_of
from carapana.data.weeks import epiweek
from carapana.errors import shorten
from carapana.i18n import number, tr

if TYPE_CHECKING:
    import altair as alt
    import pandas as pd

_FILES_LISTED = 12


class Origin(NamedTuple):
    file: str
    format: str
    place: str


@dataclass(frozen=True, repr=False, eq=False)
class Series(Displayable):
    """Weather, cases or trap catches, as `read_series` read them. `str()` says what was read."""

    _source: str
    _origins: tuple[Origin, ...]
    _readings: Mapping[str, Readings]  # as observed
    _periods: Mapping[str, Readings]  # gathered into weeks where they can be
    _weekly: frozenset[str]
    _seam: Mapping[str, float]
    _filled: bool  # from other years
    _notes: tuple[str, ...]
    _cautions: tuple[str, ...]

    @property
    def notes(self) -> tuple[str, ...]:
        """Columns, units, gaps, and all that was dropped or filled."""
        return self._notes + self._cautions

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each week: week_start, epiweek, then the values, with NaN for what is missing.

        Months and uneven periods have `start` and `end` (the last day counted) instead.
        """
        import pandas as pd

        return pd.DataFrame(self._columns())

    def chart(self) -> "alt.TopLevelMixin":
        """A panel for each column, with its gaps shaded."""
        from carapana.charts.records import records_chart

        panels = {
            name: (as_days(one.starts), as_days(one.ends), one.values)
            for name in VARIABLES
            if (one := self._periods.get(name)) is not None
        }
        formats = ", ".join(dict.fromkeys(origin.format for origin in self._origins if origin.format))
        files = ", ".join(one.file.replace("\\", "/").rpartition("/")[2] for one in self._origins)
        period = (
            tr("{period}, by week", period=self._period())
            if self._weekly >= panels.keys()
            else self._period()
        )
        filled = tr("Long gaps hold the mean of the other years.") if self._filled else ""
        return records_chart(
            panels, title=shorten(self._places() or files, 80), subtitle=[formats, period, filled]
        )

    def _columns(self) -> dict[str, NDArray[Any]]:
        periods = {name: self._periods[name] for name in VARIABLES if name in self._periods}
        if self._weekly >= periods.keys():
            starts = np.arange(*self._span(), SEVEN_DAYS)
            numbers = np.array([epiweek(day_of(start)) for start in starts])
            values = {name: one.at(starts) for name, one in periods.items()}
            return {"week_start": as_days(starts), "epiweek": numbers, **values}
        known = {
            name: dict(zip(zip(one.starts.tolist(), one.ends.tolist(), strict=True), one.values, strict=True))
            for name, one in periods.items()
        }
        rows = sorted({row for one in known.values() for row in one})
        values = {name: np.array([one.get(row, np.nan) for row in rows]) for name, one in known.items()}
        starts, ends = np.array(rows).T
        if ((starts % DAY != 0) | (ends % DAY != 0)).any():
            return {"start": starts.astype("datetime64[m]"), "end": ends.astype("datetime64[m]"), **values}
        return {"start": as_days(starts), "end": as_days(ends - DAY), **values}

    def _plain(self) -> dict[str, Any]:
        """Everything, as JSON can hold it."""
        table = {
            name: [None if value != value else value for value in column.tolist()]
            if column.dtype.kind != "M"
            else column.astype(str).tolist()
            for name, column in self._columns().items()
        }
        first, stop = self._span()
        return {
            "sources": [origin._asdict() for origin in self._origins],
            "first_day": str(day_of(first)),
            "last_day": str(day_of(stop - 1)),
            "notes": list(self._notes),
            "warnings": list(self._cautions),
            "table": table,
        }

    def _span(self, names: Sequence[str] = ()) -> tuple[int, int]:
        periods = [self._periods[name] for name in names or self._periods]
        return min(int(one.starts[0]) for one in periods), max(int(one.ends[-1]) for one in periods)

    def _places(self) -> str:
        return shorten("; ".join(dict.fromkeys(one.place for one in self._origins if one.place)), 120)

    def _period(self) -> str:
        first, stop = self._span()
        return tr("{first} to {last}", first=day_of(first), last=day_of(stop - 1))

    def _sources(self) -> list[str]:
        lines = [
            tr("Read {file} ({format})", file=shorten(one.file, 300), format=one.format or tr("plain table"))
            for one in self._origins[:_FILES_LISTED]
        ]
        if (more := len(self._origins) - len(lines)) > 0:
            lines.append(tr("and {count} more files", count=more))
        return lines + ([tr("Place: {place}", place=self._places())] if self._places() else [])

    def _summary(self, *, cautions: bool = True) -> str:
        lines = [*self._sources(), tr("Period: {period}", period=self._period()), ""]
        lines += [f"  {self._about(name)}" for name in VARIABLES if name in self._periods]
        notes = self.notes if cautions else self._notes
        return "\n".join([*lines, "", *(f"- {note}" for note in notes)]).rstrip()

    def _about(self, name: str) -> str:
        values = self._periods[name].values
        known = values[~np.isnan(values)]
        if name in self._weekly:
            text = tr("{name}: {known} of {count} weeks", name=name, known=len(known), count=len(values))
        else:
            text = tr("{name}: {count} periods", name=name, count=len(known))
        if known.size:
            low, high = (number(round(value, 2), ".10g") for value in (known.min(), known.max()))
            text += tr(", from {low} to {high}", low=low, high=high)
            if name in ("rain_mm", "cases", "caught"):
                text += tr(", {total} in all", total=number(round(known.sum(), 1), ".12g"))
        return text
