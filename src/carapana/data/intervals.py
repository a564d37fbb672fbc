"""The stretch of time that each row covers: its hour, day, week or month, or an uneven one."""

from typing import NamedTuple

import numpy as np

from carapana.data.columns import Columns
from carapana.data.headings import says_week
from carapana.data.origins import BRASILIA, stamps_in_utc
from carapana.data.parts import A_SUNDAY, DAY, SEVEN_DAYS, Ints, Part, as_days, commonest, day_of, distinct
from carapana.data.reading import Reading
from carapana.data.stamps import NO_SUCH_WEEK, Stamps, key_role, read_stamps, yearly_totals
from carapana.data.table import Table
from carapana.errors import CarapanaError
from carapana.i18n import tr


class Intervals(NamedTuple):
    starts: Ints
    ends: Ints


def read_intervals(table: Table, columns: Columns, part: Part, reading: Reading) -> tuple[Table, Intervals]:
    """The rows that have a place in time, and that place."""
    role = key_role(columns)
    stamps = read_stamps(table, columns, role, part, reading)
    if stamps.span == "week":
        table, days = _real_weeks(table, columns, stamps.days, part)
        return table, Intervals(days, days + SEVEN_DAYS)
    if stamps.span == "month":
        return table, _months(stamps.days)
    if (
        stamps.clock is not None
        and not _has_counts(columns)
        and (hours := _within_days(table, columns, stamps, stamps.clock, part, reading))
    ):
        return table, hours
    if role == "start" and "end" in columns:
        return table, _stated(table, stamps.days, read_stamps(table, columns, "end", part, reading).days)
    if (
        role in ("start", "date")
        and "week" in columns
        and (weeks := _stated_weeks(table, columns, role, stamps.days, part, reading))
    ):
        return table, weeks
    return table, _from_spacing(table, columns, role, stamps.days, part, reading)


def _has_counts(columns: Columns) -> bool:
    return bool(columns.keys() & {"cases", "caught", "per_trap"})


def _real_weeks(table: Table, columns: Columns, days: Ints, part: Part) -> tuple[Table, Ints]:
    real = days != NO_SUCH_WEEK
    counted = next(columns[role] for role in ("cases", "caught", *reversed(columns)) if role in columns)
    for row in np.flatnonzero(~real)[:40].tolist():
        held = table.rows[row][counted[0]]
        text = tr('Week 53 was left out, as its year has only 52. It held "{value}".', value=held[:20])
        if held in ("", "-", "0"):
            part.notes.append(text)
        else:
            part.caution(text, table.at(row))
    return table.keep(real), days[real]


def _months(days: Ints) -> Intervals:
    months = as_days(days).astype("datetime64[M]")
    first, following = (edge.astype("datetime64[D]").astype(np.int64) * DAY for edge in (months, months + 1))
    return Intervals(first, following)


def _within_days(
    table: Table, columns: Columns, stamps: Stamps, clock: Ints, part: Part, reading: Reading
) -> Intervals | None:
    """None if each thing is read once a day, as at a manned station: it then keeps its date."""
    times = stamps.days + clock
    read_once = True
    for role in columns.keys() & {"rain_mm", "temp_c", "humidity_pct", "temp_min", "temp_max"}:
        filled = np.array([cell not in ("", "null") for cell in table.column(columns[role][0])])
        read_once &= len(distinct(times[filled])) == len(distinct(stamps.days[filled]))
    steps = np.diff(distinct(times))
    if not len(steps) or (read_once and commonest(steps) >= 360):
        return None
    offset = 0.0
    if stamps.in_utc or stamps_in_utc(table, part):
        known = (reading.utc_offset, part.hours_to_local, BRASILIA)
        offset = next(hours for hours in known if hours is not None)
        part.notes.append(tr("Hours in UTC were moved to local days, at UTC{offset}.", offset=f"{offset:+g}"))
    ends = times + round(60 * offset)
    return Intervals(ends - commonest(steps), ends)


def _stated(table: Table, starts: Ints, last_days: Ints) -> Intervals:
    # An end is the last day counted, unless it is the next row's start.
    shared = set(starts.tolist()) & set(last_days[last_days > starts].tolist())
    exclusive = (
        2 * len(shared) >= max(1, len(distinct(starts)) - 1) or (last_days - starts == SEVEN_DAYS).all()
    )
    ends = last_days + (0 if exclusive else DAY)
    if (backwards := np.flatnonzero(ends <= starts)).size:
        problem = tr("the row ends before it starts")
        raise CarapanaError(problem, place=table.at(int(backwards[0])), mend=tr("Correct that line."))
    return Intervals(starts, ends)


def _stated_weeks(
    table: Table, columns: Columns, role: str, days: Ints, part: Part, reading: Reading
) -> Intervals | None:
    """The weeks that the rows name, where their dates are merely days in them, or have a few slips."""
    try:
        named = read_stamps(table, columns, "week", Part(""), reading).days
    except CarapanaError:  # the dates are enough
        return None
    by_trap = "trap" in columns and "caught" in columns
    if (named == NO_SUCH_WEEK).any() or not (by_trap or len(distinct(named)) == len(distinct(days))):
        return None
    into_week = (days - A_SUNDAY) % SEVEN_DAYS
    if role == "start" or (days - into_week != named).any():
        slips = days != named
        if slips.mean() >= 0.5 or (into_week[slips] == 0).any():
            return None
        if slips.any():
            text = tr(
                "{count} date(s) do not open the week that their row names. The week is used.",
                count=slips.sum(),
            )
            part.caution(text, table.at(int(slips.argmax())))
    return Intervals(named, named + SEVEN_DAYS)


def _from_spacing(
    table: Table, columns: Columns, role: str, days: Ints, part: Part, reading: Reading
) -> Intervals:
    dates = distinct(days)
    steps = np.diff(dates) // DAY
    weekly = says_week(table.header[columns[role][0]])
    dated = reading.dated or (role if role in ("start", "end") else None)
    if not weekly and _are_months(
        dates, steps, role == "month" or ("month" in columns and "day" not in columns)
    ):
        if len(steps) and steps.min() >= 365:
            raise yearly_totals(table.source)
        return _months(days)
    if (steps % 7 == 0).all() and (weekly or len(steps)):
        length = SEVEN_DAYS if weekly or len(steps) < 3 else int(steps.min()) * DAY
        if dated is None and (dates[0] + DAY - A_SUNDAY) % SEVEN_DAYS == 0:
            dated = "end"
            part.notes.append(tr("Each date is a Saturday, and is taken to close its week."))
        starts = days + DAY - length if dated == "end" else days
        return Intervals(starts, starts + length)
    if "cases" in columns and (reading.dated or _is_uneven(table, columns["cases"][0], steps, reading)):
        return _uneven(days, dates, dated, part)
    if len(steps) and not _has_counts(columns) and (weekly or commonest(steps) == 7):
        grid = commonest(dates % SEVEN_DAYS)
        row = int(np.argmax(days % SEVEN_DAYS != grid))
        first = day_of(dates[dates % SEVEN_DAYS == grid][0])
        raise CarapanaError(
            tr("{day} is not a whole number of weeks after {first}", day=day_of(days[row]), first=first),
            place=table.at(row),
            mend=tr("Give one row for each week, with the week's total rain."),
        )
    return Intervals(days, days + DAY)


def _are_months(dates: Ints, steps: Ints, named: bool) -> bool:
    starts, ends = _months(dates)
    same_day = len(distinct(dates - starts)) == 1 or len(distinct(ends - dates)) == 1
    return bool(same_day and (steps >= 28).all() and (named or len(steps) > 1 or (steps % 7).any()))


def _is_uneven(table: Table, column: int, steps: Ints, reading: Reading) -> bool:
    """Reports at changing intervals, rather than days with some left out."""
    cells = {cell.removesuffix(".0") for cell in table.column(column)}
    if not len(steps) or reading.absent:
        return False
    steady = (steps[2:] >= 7) & (steps[2:] == steps[1:-1]) & (steps[2:] == steps[:-2])
    lists_only_cases = "0" not in cells and "1" in cells and commonest(steps) < 7
    return bool((steady.any() or commonest(steps) > 1) and not lists_only_cases)


def _uneven(days: Ints, dates: Ints, dated: str | None, part: Part) -> Intervals:
    if len(dates) < 2:
        return Intervals(days, days + DAY)
    position = np.searchsorted(dates, days)
    if dated == "start":
        part.notes.append(tr("The rows are unevenly spaced. Each counts the days until the next."))
        return Intervals(days, np.append(dates[1:], 2 * dates[-1] - dates[-2])[position])
    text = tr("The rows are unevenly spaced. Each counts the days since the row before.")
    if dated is None:
        part.caution(text + " " + tr("If not, give --dated start, or --absent missing for single days."))
    else:
        part.notes.append(text)
    return Intervals(np.append(2 * dates[0] - dates[1], dates[:-1])[position] + DAY, days + DAY)
