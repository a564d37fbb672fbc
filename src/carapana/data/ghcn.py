"""NOAA's station files, which have a row for each day and element."""

from dataclasses import replace

from carapana.data.reading import NoTable
from carapana.data.table import Table
from carapana.data.words import plain
from carapana.i18n import tr

_ELEMENTS = ("PRCP", "TAVG", "TMIN", "TMAX")


def by_day(table: Table) -> Table:
    """In tenths, as filed. Values that failed NOAA's quality checks are missing."""
    names = [plain(cell) for cell in table.header]
    when, element = names.index("date"), names.index("element")
    if element + 1 == len(names):
        raise NoTable(tr("no column holds weather, cases or trap catches"), place=table.source)
    flag = names.index("q flag") if "q flag" in names else None
    rows, lines = [], []
    for row, line in zip(table.rows, table.lines, strict=True):
        if row[element] in _ELEMENTS and not (flag is not None and row[flag]):
            values = (row[element + 1] if name == row[element] else "" for name in _ELEMENTS)
            rows.append((row[0], row[when], *values))
            lines.append(line)
    return replace(table, header=("STATION", "DATE", *_ELEMENTS), rows=rows, lines=lines)
