"""Hours and days gathered into weeks. Longer or uneven periods are never split."""

from typing import NamedTuple

import numpy as np

from carapana.data.parts import A_SUNDAY, DAY, SEVEN_DAYS, WEATHER, Readings, commonest

ENOUGH = 0.8  # of a week's readings
_MEANS = ("temp_c", "humidity_pct", "per_trap")
_FROM_TRAPS = ("caught", "traps", "per_trap")


class Weeks(NamedTuple):
    weeks: Readings  # consecutive, with NaN for what is missing
    cut_total: float | None  # of the part-weeks at the two ends, which are left out, if there are any
    cut_value: float  # those part-weeks together, as one week of weather; NaN if they are too little
    thin: int  # weeks that are kept although they lack some readings


def first_weekday(variables: dict[str, Readings]) -> int:
    """A minute at which weeks start: on Sunday, unless the rows are themselves weeks of another kind."""
    for readings in variables.values():
        weekly = readings.ends - readings.starts == SEVEN_DAYS
        if weekly.mean() >= 0.5:
            return commonest(readings.starts[weekly] % SEVEN_DAYS)
    return A_SUNDAY


def to_weeks(name: str, readings: Readings, span: tuple[int, int], origin: int) -> Weeks | None:
    """None if some reading does not lie within one week."""
    starts, ends, values = readings
    lengths = ends - starts
    # A reading of a few hours that crosses midnight goes with the day that holds its middle.
    middles = np.where(lengths < DAY, starts + lengths // 2, starts)
    week = (middles - origin) // SEVEN_DAYS
    if ((lengths >= DAY) & (ends > origin + (week + 1) * SEVEN_DAYS)).any():
        return None
    first, last = (
        min(week[0], (span[0] - origin) // SEVEN_DAYS),
        max(week[-1], (span[1] - 1 - origin) // SEVEN_DAYS),
    )
    edges = origin + SEVEN_DAYS * np.arange(first, last + 2)
    covered = np.bincount(week - first, lengths, len(edges) - 1)
    weights = lengths / SEVEN_DAYS if name in _MEANS else 1.0
    totals = np.bincount(week - first, values * weights, len(edges) - 1)
    needed = ENOUGH * SEVEN_DAYS if name in WEATHER else 1 if name in _FROM_TRAPS else SEVEN_DAYS
    shares = np.maximum(covered, 1) / SEVEN_DAYS
    weekly = np.where(covered >= needed, totals / shares if name in _MEANS else totals, np.nan)
    if name in WEATHER and (lengths < SEVEN_DAYS).any():
        weekly = np.where(np.bincount(week - first, None, len(weekly)) > 1, weekly.round(9).round(2), weekly)
    # Hourly files end a few hours short of local midnight, which does not make a part-week.
    slack = (1 - ENOUGH) * DAY + 60
    whole = (edges[:-1] >= span[0] - slack) & (edges[1:] <= span[1] + slack) | (name in _FROM_TRAPS)
    cut = covered[~whole].sum() / SEVEN_DAYS
    return Weeks(
        Readings(edges[:-1], edges[1:], weekly).take(whole),
        cut_total=totals[~whole].sum() if cut else None,
        cut_value=totals[~whole].sum() / cut if cut >= ENOUGH else np.nan,
        thin=int(np.count_nonzero(whole & (covered >= needed) & (covered < SEVEN_DAYS))),
    )
