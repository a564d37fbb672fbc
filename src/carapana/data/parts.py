"""What one table holds, once read: values over intervals of local time, and remarks on them."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Times are minutes since the start of 1970, local time.
DAY = 1440
SEVEN_DAYS = 7 * DAY
A_SUNDAY = 3 * DAY
_EPOCH = date(1970, 1, 1)

WEATHER = ("rain_mm", "temp_c", "humidity_pct")
COUNTS = ("cases", "caught", "traps")
VARIABLES = (*WEATHER, *COUNTS, "per_trap")


def minute_of(day: date) -> int:
    return (day - _EPOCH).days * DAY


def day_of(minute: int | np.int64) -> date:
    return _EPOCH + timedelta(days=int(minute) // DAY)


def as_days(minutes: Ints) -> NDArray[np.datetime64]:
    return (minutes // DAY).astype("datetime64[D]")


def distinct(values: Ints) -> Ints:
    """Sorted. `np.unique` would import masked arrays, which a quick run has no time for."""
    return np.array(sorted(set(values.tolist())), dtype=np.int64)


def commonest(values: Ints) -> int:
    candidates = distinct(values)
    return int(candidates[np.bincount(np.searchsorted(candidates, values)).argmax()])


class Readings(NamedTuple):
    """Each value holds from its start to just before its end. NaN is a row that has no value."""

    starts: Ints
    ends: Ints
    values: Floats

    def take(self, which: Mask | Ints) -> "Readings":
        return Readings(self.starts[which], self.ends[which], self.values[which])

    def plus(self, *others: "Readings") -> "Readings":
        starts, ends, values = zip(self, *others, strict=True)
        return Readings(np.concatenate(starts), np.concatenate(ends), np.concatenate(values))

    def present(self) -> "Readings":
        return self.take(~np.isnan(self.values))

    def in_order(self) -> "Readings":
        return self.take(np.lexsort((self.ends, self.starts)))

    def new_intervals(self) -> Mask:
        """Of ordered readings, those whose interval is not the one before."""
        fresh = np.ones(len(self.starts), dtype=bool)
        fresh[1:] = (np.diff(self.starts) != 0) | (np.diff(self.ends) != 0)
        return fresh

    def summed(self) -> "Readings":
        """One total for each interval."""
        ordered = self.in_order()
        fresh = ordered.new_intervals()
        totals = np.bincount(np.cumsum(fresh) - 1, ordered.values).astype(np.float64)
        return ordered.take(fresh)._replace(values=totals)

    def at(self, starts: Ints) -> Floats:
        """Of ordered readings, the values that start at these times, or NaN."""
        if not len(self.starts):
            return np.full(len(starts), np.nan)
        nearest = np.minimum(np.searchsorted(self.starts, starts), len(self.starts) - 1)
        return np.where(self.starts[nearest] == starts, self.values[nearest], np.nan)


@dataclass
class Part:
    source: str
    layout: str = ""
    place: str = ""
    station: str = ""  # what must be the same in files that are joined
    hours_to_local: float | None = None  # from UTC, where the file tells
    variables: dict[str, Readings] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)  # notes that are also warnings

    def caution(self, text: str, place: str = "") -> None:
        self.cautions.append(f"{place or self.source}: {text}")
