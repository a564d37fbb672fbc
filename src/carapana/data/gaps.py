"""Missing weeks of weather: finding them, naming them and filling them."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from carapana.data.parts import Floats, Mask
from carapana.data.weeks import WEEK
from carapana.i18n import tr

LONGEST_FILLED = 2  # weeks in a row
MOST_FILLED = 0.1  # of the weeks used
_WEEKS_IN_YEAR = 365.25 / 7
_NAMED = 6


def stretches(marked: Mask) -> list[range]:
    if not marked.any():  # the usual case, and every run asks
        return []
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).tolist()
    return [range(first, stop) for first, stop in zip(edges[::2], edges[1::2], strict=True)]


def name_periods(periods: Sequence[tuple[date, date]]) -> str:
    """The longest few, in order, each from its first day to its last."""
    longest = sorted(sorted(periods, key=lambda period: period[0] - period[1])[:_NAMED])
    text = ", ".join(tr("{first} to {last}", first=first, last=last) for first, last in longest)
    more = len(periods) - len(longest)
    return tr("{periods} and {count} more", periods=text, count=more) if more else text


def name_weeks(first_day: date, gaps: Sequence[range]) -> str:
    one_day = timedelta(days=1)
    return name_periods(
        [(first_day + gap.start * WEEK, first_day + gap.stop * WEEK - one_day) for gap in gaps]
    )


def bridged(values: Floats) -> Floats:
    """Short gaps on the straight line between their neighbours, or level with the only one."""
    missing = np.isnan(values)
    filled = values.copy()
    known = np.flatnonzero(~missing)
    for gap in stretches(missing):
        if len(gap) <= LONGEST_FILLED and known.size:
            filled[gap.start : gap.stop] = np.interp(gap, known, values[known])
    return filled


def fillable(columns: Sequence[Floats]) -> Mask:
    """The weeks that are in no long gap of any column."""
    return np.asarray(~np.isnan([bridged(values) for values in columns]).any(axis=0))


def from_other_years(values: Floats) -> Floats:
    """Each week of a long gap as the mean of that time of year in the other years."""
    filled = values.copy()
    years = int(len(values) / _WEEKS_IN_YEAR) + 1
    shifts = np.round(_WEEKS_IN_YEAR * np.arange(-years, years + 1)).astype(int)
    for week in np.flatnonzero(np.isnan(bridged(values))):
        others = week + shifts
        known = values[others[(others >= 0) & (others < len(values))]]
        if (known := known[~np.isnan(known)]).size:
            filled[week] = known.mean()
    return filled
