"""The cases and trap catches in a table."""

import numpy as np

from carapana.data.columns import Columns
from carapana.data.headings import meaning
from carapana.data.intervals import Intervals
from carapana.data.numbers import DASHES, counts, measures
from carapana.data.origins import INFODENGUE, TABNET
from carapana.data.parts import (
    COUNTS,
    DAY,
    SEVEN_DAYS,
    Floats,
    Mask,
    Part,
    Readings,
    as_days,
    day_of,
    distinct,
)
from carapana.data.reading import Ambiguity, Reading
from carapana.data.table import Table
from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr

_LARGEST_COUNT = 1e10
_SET_OR_NOT = {
    **dict.fromkeys(("sim", "s", "yes", "y", "sí", "si", "true", "verdadeiro"), 1.0),
    **dict.fromkeys(("não", "nao", "n", "no", "false", "falso"), 0.0),
}


def read_tallies(table: Table, columns: Columns, times: Intervals, part: Part, reading: Reading) -> None:
    found = {
        role: _values(table, columns[role], role, part, reading)
        for role in (*COUNTS, "per_trap")
        if role in columns
    }
    keep = _first_copies(table, columns, part, reading)
    found = {role: np.where(keep, values, np.nan) for role, values in found.items()}
    if "cases" in found:
        cases = _one_each(table, Readings(*times, found["cases"]), reading)
        part.variables["cases"] = _with_absent(cases, part, reading)
        if part.layout == INFODENGUE:
            part.caution(
                tr("The last weeks before the download are incomplete, because notifications come late.")
            )
    if found.keys() & {"caught", "per_trap"}:
        _read_traps(table, columns, times, found, part, reading)


def _values(table: Table, columns: list[int], role: str, part: Part, reading: Reading) -> Floats:
    total = np.zeros(len(table.rows))
    dash_is_zero = part.layout == TABNET or reading.absent == "zero"
    spelled = (dict.fromkeys(DASHES, 0.0) if dash_is_zero else {}) | (_SET_OR_NOT if role == "traps" else {})
    for column in columns:
        if role == "per_trap":
            values = measures(table, column)
        else:
            decimal = reading.decimal or (
                "comma" if part.layout == TABNET and _pointed(table, column) else None
            )
            values = counts(table, column, decimal, spelled)
        if (impossible := (values < 0) | (values > _LARGEST_COUNT)).any():
            row = int(impossible.argmax())
            raise CarapanaError(
                tr(
                    '"{text}" in "{column}" is not a possible count',
                    text=shorten(table.rows[row][column]),
                    column=table.name(column),
                ),
                place=table.at(row),
                mend=tr("Correct it, or leave the cell empty if it is missing."),
            )
        if not dash_is_zero and "-" in (cells := table.column(column)):
            text = tr('"-" is taken as missing. If it means zero, give --absent zero.')
            part.caution(text, table.at(cells.index("-")))
        total += values
    if role != "per_trap" and (broken := total % 1 > 0).any():
        part.caution(
            tr("{name} has values that are not whole numbers.", name=role), table.at(int(broken.argmax()))
        )
    if (heading := '" + "'.join(map(table.name, columns))) != role:
        part.notes.append(tr('{name} is "{column}".', name=role, column=heading))
    return total


def _pointed(table: Table, column: int) -> bool:
    return any(cell[-4:-3] == "." for cell in table.column(column))


def _first_copies(table: Table, columns: Columns, part: Part, reading: Reading) -> Mask:
    """All but the rows pasted twice. Two traps, or two groups of people, may well have equal rows."""
    first: dict[tuple[str, ...], int] = {}
    keep = np.array([first.setdefault(row, i) == i for i, row in enumerate(table.rows)])
    copies = len(keep) - len(first)
    if "caught" in columns and columns.keys() & {"trap", "district"}:
        are_slips = (
            "trap" in columns and meaning(table.header[columns["trap"][0]]).rank < 2
        )  # traps have names
    else:
        are_slips = reading.overlap != "sum" and copies <= max(1, len(keep) / 20)
    if not (copies and are_slips):
        return np.ones(len(keep), dtype=bool)
    text = tr("{count} row(s) that repeat another exactly were left out.", count=copies)
    part.caution(text, table.at(int(keep.argmin())))
    return keep


def _one_each(table: Table, readings: Readings, reading: Reading) -> Readings:
    """Rows for one period may be revisions or groups to be added, and only the user knows which."""
    rows = np.flatnonzero(~np.isnan(readings.values))
    rows = rows[np.lexsort((readings.ends[rows], readings.starts[rows]))]
    fresh = readings.take(rows).new_intervals()
    if fresh.all():
        return readings
    if reading.overlap is None:
        row = int(rows[fresh.argmin()])
        raise Ambiguity(
            tr("more than one row counts the period that starts on {day}", day=day_of(readings.starts[row])),
            option="overlap",
            place=table.at(row),
        )
    if reading.overlap == "sum":
        return readings.take(rows).summed()
    return readings.take(rows[fresh if reading.overlap == "first" else np.roll(fresh, -1)])


def _with_absent(cases: Readings, part: Part, reading: Reading) -> Readings:
    """Zeros for the periods with no row, where the table lists only those that had cases."""
    if reading.absent == "missing" or not len(values := cases.present().values):
        return cases
    lengths, first, last = cases.ends - cases.starts, cases.starts.min(), cases.ends.max()
    daily = (lengths == DAY).all()
    if daily or ((lengths == SEVEN_DAYS).all() and len(distinct(cases.starts % SEVEN_DAYS)) == 1):
        edges = np.arange(first, last + 1, lengths[0])
    else:
        months = as_days(np.array([first, last])).astype("datetime64[M]")
        edges = np.arange(months[0], months[1] + 1).astype("datetime64[D]").astype(np.int64) * DAY
    periods = Readings(edges[:-1], edges[1:], np.zeros(len(edges) - 1))
    listed = set(zip(cases.starts.tolist(), cases.ends.tolist(), strict=True))
    unlisted = [period not in listed for period in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)]
    absent = periods.take(np.array(unlisted, dtype=bool))
    if not len(absent.starts) or len(absent.starts) + len(listed) != len(periods.starts):
        return cases
    text = tr("{count} period(s) with no row are taken to have had no cases.", count=len(absent.starts))
    if reading.absent == "zero" or part.layout == TABNET:
        part.notes.append(text)
    elif daily and values.min() == 1:
        part.caution(
            text + " " + tr("The table lists no day with 0. If they are unknown, give --absent missing.")
        )
    else:
        return cases
    return cases.plus(absent)


def _read_traps(
    table: Table, columns: Columns, times: Intervals, found: dict[str, Floats], part: Part, reading: Reading
) -> None:
    role = "caught" if "caught" in found else "per_trap"
    values, traps = found[role], found.get("traps")
    if traps is not None and (unset := traps == 0).any():
        part.notes.append(tr("{count} row(s) with no trap set are not observations.", count=unset.sum()))
        if (odd := unset & (values > 0)).any():
            part.caution(tr("A catch with no trap set was left out."), table.at(int(odd.argmax())))
        values = np.where(unset, np.nan, values)
    in_groups = role == "caught" and bool(columns.keys() & {"trap", "district"})
    repeats = len(distinct(times.starts)) < len(times.starts)
    if traps is None and role == "caught" and "trap" in columns and repeats:
        traps = np.ones(len(values))
        part.notes.append(tr("Each row is one trap, so traps is the number of rows with a catch recorded."))
    seen = ~np.isnan(values)
    if role == "per_trap" and reading.overlap == "sum" and repeats:
        raise CarapanaError(tr("only counts can be added"), place=table.source)
    for name, column in ((role, values), ("traps", traps)):
        if column is not None:
            readings = Readings(*times, column).take(seen)
            part.variables[name] = readings.summed() if in_groups else _one_each(table, readings, reading)
    if "traps" in part.variables and "caught" in part.variables:
        caught, set_out = part.variables["caught"].in_order(), part.variables["traps"].in_order()
        if (empty := caught.starts[(caught.values == 0) & (set_out.at(caught.starts) >= 100)]).size:
            days = shorten(", ".join(str(day_of(start)) for start in empty), 200)
            part.notes.append(
                tr("A hundred or more traps caught nothing, so check they were inspected: {days}.", days=days)
            )
