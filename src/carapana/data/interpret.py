"""One table, from text to dated values."""

from dataclasses import replace

from carapana.data.columns import Columns, choose_columns
from carapana.data.intervals import read_intervals
from carapana.data.measurements import read_measurements
from carapana.data.origins import GHCN, HIDROWEB, TABNET, identify
from carapana.data.parts import WEATHER, Part
from carapana.data.places import is_called, one_place
from carapana.data.reading import NoTable, Reading
from carapana.data.stamps import dated_rows
from carapana.data.table import Table, period_columns
from carapana.data.words import is_total, mentions, plain
from carapana.i18n import tr


def interpret(table: Table, reading: Reading) -> Part:
    part = identify(table)
    if part.layout == HIDROWEB:
        from carapana.data.hidroweb import daily_rows

        table = daily_rows(table, part, reading)
    elif part.layout == GHCN and {"date", "element"} <= set(map(plain, table.header)):
        from carapana.data.ghcn import by_day

        table, reading = by_day(table), replace(reading, units=reading.units or "tenths")
    elif part.layout == TABNET or period_columns(table.header):
        from carapana.data.crosstab import unstacked, without_year_rows

        table = without_year_rows(table)
        if period_columns(table.header):
            table = unstacked(table, part, reading)
    columns = choose_columns(_with_rows(table), part, reading)
    table = _of_place(_with_rows(dated_rows(table, columns, part)), columns, part, reading)
    table, times = read_intervals(_with_rows(table), columns, part, reading)
    _with_rows(table)
    if columns.keys() & {*WEATHER, "temp_min", "temp_max"}:
        read_measurements(table, columns, times, part, reading)
    if columns.keys() & {"cases", "caught", "per_trap"}:
        from carapana.data.tallies import read_tallies

        read_tallies(table, columns, times, part, reading)
    asked = reading.place
    if asked is not None and (
        is_called(part.place, asked)
        or any(mentions(text, asked) for text in (part.place, table.source[-200:], *table.title_lines()))
    ):
        reading.matched.add(asked)
    return part


def _with_rows(table: Table) -> Table:
    if not table.rows:
        raise NoTable(
            tr("there is no table with dates or weeks here"),
            place=table.source,
            mend=tr("It needs a header, such as date,rain_mm or epiweek,cases, and rows under it."),
        )
    return table


def _of_place(table: Table, columns: Columns, part: Part, reading: Reading) -> Table:
    """A town's traps are added over its districts, unless one district is asked for."""
    places, districts = columns.get("place", []), columns.get("district", [])
    if "caught" not in columns:
        places = sorted(places + districts)
    else:
        groups, asked = districts + columns.get("trap", []), reading.place
        totals = {cell for i in groups for cell in set(table.column(i)) if is_total(cell)}
        table = table.keep(totals.isdisjoint(row) for row in table.rows) if totals else table
        if asked is not None and (
            not places or any(is_called(cell, asked) for i in districts for cell in set(table.column(i)))
        ):
            places = sorted(places + districts)
    return one_place(table, places, part, reading) if places and table.rows else table
