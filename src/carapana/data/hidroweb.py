"""ANA's rain gauges: a row for each month, and a column for each day."""

import re
from dataclasses import replace

import numpy as np

from carapana.data.headings import heading_words
from carapana.data.labels import label
from carapana.data.numbers import is_number
from carapana.data.parts import Part
from carapana.data.places import one_place
from carapana.data.reading import NoTable, Reading
from carapana.data.stamps import unreadable
from carapana.data.table import Table
from carapana.i18n import tr

_DOUBTFUL = {"2", "3", "4"}  # estimated, doubtful, or several days' rain together


def daily_rows(table: Table, part: Part, reading: Reading) -> Table:
    where = {"".join(heading_words(cell)): i for i, cell in enumerate(table.header)}
    if "data" not in where:
        raise NoTable(tr("no column gives the date or the week"), place=table.source)
    days = {int(found[1]): i for name, i in where.items() if (found := re.fullmatch(r"chuva(\d\d)", name))}
    when = where["data"]
    table = table.keep(
        label(row[when]) or any(is_number(row[i]) for i in days.values()) for row in table.rows
    )
    if "estacaocodigo" in where and table.rows:
        table = one_place(table, [where["estacaocodigo"]], part, reading)
    months = [_month(table, row, when) for row in range(len(table.rows))]
    levels = table.column(where["nivelconsistencia"]) if "nivelconsistencia" in where else ["1"] * len(months)
    checked = {month for month, level in zip(months, levels, strict=True) if level.startswith("2")}
    rows, lines, doubtful = [], [], 0
    for row, line, month, level in zip(table.rows, table.lines, months, levels, strict=True):
        if month in checked and not level.startswith("2"):
            continue
        length = ((np.datetime64(month) + 1).astype("datetime64[D]") - np.datetime64(month, "D")).astype(int)
        for day, column in days.items():
            if 1 <= day <= length:
                rows.append((f"{month}-{day:02}", row[column]))
                lines.append(line)
                status = where.get(f"chuva{day:02}status")
                doubtful += status is not None and row[status] in _DOUBTFUL
    part.notes.append(
        tr(
            "{checked} of {months} months are at consistency level 2; the rest are raw.",
            checked=len(checked),
            months=len(set(months)),
        )
    )
    if doubtful:
        part.notes.append(
            tr("{count} day(s) marked estimated, doubtful or accumulated are kept as filed.", count=doubtful)
        )
    return replace(table, header=("Data", "Chuva"), rows=rows, lines=lines)


def _month(table: Table, row: int, column: int) -> str:
    """Each row is dated the first of its month, whichever way round a spreadsheet has put it."""
    found = label(table.rows[row][column])
    if found and found.year:
        day, month = sorted((found.first, found.second))
        if day <= 1 <= month <= 12:
            return f"{found.year}-{month:02}"
    raise unreadable(table, row, column)
