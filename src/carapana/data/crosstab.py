"""Tables with weeks, months or years across the top, as TabNet makes them, turned into plain rows."""

from dataclasses import replace

from carapana.data.headings import TIME_ROLES, meaning, says_week
from carapana.data.labels import label
from carapana.data.numbers import is_number
from carapana.data.origins import POWER, TABNET
from carapana.data.parts import VARIABLES, Part
from carapana.data.places import one_place
from carapana.data.reading import Ambiguity, Reading
from carapana.data.stamps import yearly_totals
from carapana.data.table import Row, Table, period_columns
from carapana.data.words import is_total, is_unknown
from carapana.errors import CarapanaError
from carapana.i18n import tr


def without_year_rows(table: Table) -> Table:
    """TabNet's months may sit under a row that holds their year and its subtotal."""
    labels = [label(row[0]) for row in table.rows]
    if not {"year", "month"} <= {found.kind for found in labels if found}:
        return table
    year, rows = 0, []
    for row, found in zip(table.rows, labels, strict=True):
        year = found.year if found and found.kind == "year" else year
        lacks_year = found and found.kind == "month" and not found.year and year
        rows.append((f"{row[0]}/{year}", *row[1:]) if lacks_year else row)
    return replace(table, rows=rows).keep(not found or found.kind != "year" for found in labels)


def unstacked(table: Table, part: Part, reading: Reading) -> Table:
    periods = period_columns(table.header)
    kinds = {found.kind for i in periods if (found := label(table.header[i]))}
    if kinds > {"year"}:  # a year's subtotal beside its months
        periods = [i for i in periods if (found := label(table.header[i])) and found.kind != "year"]
    sides = [i for i in range(len(table.header)) if i not in periods and not is_total(table.header[i])]
    time = next((i for i in sides if meaning(table.header[i]).role in TIME_ROLES), None)
    table = table.keep(any(is_number(row[i]) or row[i] == "-" for i in periods) for row in table.rows)
    if part.layout == POWER:
        problem = tr("it holds monthly averages, which say nothing of weeks")
        raise CarapanaError(problem, place=table.source, mend=tr("Download the daily data."))
    if time is None and kinds == {"year"}:
        raise yearly_totals(table.source)
    if time is not None and (kinds == {"year"}) == (meaning(table.header[time]).role == "year"):
        raise CarapanaError(
            tr("both the rows and the columns are periods, and they do not make one calendar"),
            place=table.source,
            mend=tr("Download it again by epidemiological week or by month, one year at a time."),
        )
    names = [i for i in sides if i != time and not is_unknown(table.header[i])]
    names = [i for i in names if i == 0 or meaning(table.header[i]).role in ("place", "district")]
    if names and table.rows:
        table = one_place(table, names, part, reading)
    for i, cell in enumerate(table.header):
        if is_unknown(cell) and (
            held := [row[i] for row in table.rows if is_number(row[i]) and row[i] != "0"]
        ):
            part.caution(
                tr(
                    "{count} row(s) with no date were left out ({values}).",
                    count=len(held),
                    values=", ".join(held[:5]),
                )
            )
    if time is not None:
        table = table.keep(not is_total(row[time]) for row in table.rows)
    across = "year" if kinds == {"year"} else _period_role(table, kinds, len(periods))
    header: Row = (across, _quantity(table, part, reading), *([] if time is None else [table.header[time]]))
    rows = [
        (table.header[i], row[i], *([] if time is None else [row[time]]))
        for row in table.rows
        for i in periods
    ]
    return replace(table, header=header, rows=rows, lines=[line for line in table.lines for _ in periods])


def _period_role(table: Table, kinds: set[str], count: int) -> str:
    if kinds & {"day", "either"}:
        return "date"
    weekly = "week" in kinds or ("month" not in kinds and any(map(says_week, table.title_lines())))
    if kinds == {"number"} and not weekly and count not in (12, 52, 53):
        return "column"  # perhaps the days of a month: the plain table then says that it has no dates
    if weekly or (kinds == {"number"} and count > 12):
        return "week"
    return "periodo" if kinds == {"pair"} else "month"


def _quantity(table: Table, part: Part, reading: Reading) -> str:
    """The cells have no heading, so the title or the user must say what they are."""
    if asked := [name for name in reading.column if name in VARIABLES]:
        reading.matched.add(asked[0])
        return asked[0]
    said = [line for line in (*table.title_lines(), table.header[0]) if meaning(line).role in VARIABLES]
    if part.layout == TABNET:
        return "cases"
    if len({meaning(line).role for line in said}) == 1:
        return said[0]
    raise Ambiguity(
        tr("nothing says what the table's cells hold"),
        option="column",
        choices=("cases", "caught", "per_trap", "rain_mm", "temp_c"),
        place=table.source,
    )
