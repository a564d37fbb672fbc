"""Rows of text, with the header found among the titles."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress, islice

from carapana.data.headings import TIME_ROLES, meaning
from carapana.data.labels import is_date, label
from carapana.data.reading import NoTable
from carapana.data.words import repaired, words
from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr

MOST_ROWS, MOST_COLUMNS, MOST_CELLS = 2_000_000, 5_000, 30_000_000
_HEADER_WITHIN = 100
_UNITS = {"mm", "cm", "in", "inch", "inches", "c", "f", "celsius", "fahrenheit"}

Row = tuple[str, ...]
Numbered = tuple[int, Row]


@dataclass(frozen=True)
class Table:
    source: str
    titles: Sequence[Row]
    header: Row
    rows: Sequence[Row]  # each at least as long as the header
    lines: Sequence[int]

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    def name(self, index: int) -> str:
        return shorten(repaired(self.header[index]))

    def at(self, row: int) -> str:
        return self.source + ", " + tr("line {number}", number=self.lines[row])

    def keep(self, wanted: Iterable[object]) -> "Table":
        wanted = list(wanted)
        return replace(self, rows=list(compress(self.rows, wanted)), lines=list(compress(self.lines, wanted)))

    def title_lines(self) -> list[str]:
        return [repaired(" ".join(filter(None, row))) for row in self.titles]


class _Trimmed(dict[str, str]):
    """Trims each distinct cell once and shares it, which saves most of the time and memory."""

    def __missing__(self, cell: str) -> str:
        text = " ".join(cell.replace("\ufeff", "").replace("\u200b", "").split())
        text = text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")
        self[cell] = text if text.strip(",;") else ""
        return self[cell]


def too_large(source: str) -> CarapanaError:
    return CarapanaError(
        tr(
            "the table is beyond the limit of {rows} rows, {columns} columns or {cells} cells",
            rows=MOST_ROWS,
            columns=MOST_COLUMNS,
            cells=MOST_CELLS,
        ),
        place=source,
        mend=tr("Split it into smaller files."),
    )


def table_from_text(source: str, text: str, *, unwrap: bool = True) -> Table:
    if text.count("\n") > MOST_ROWS or max(map(text.count, ";\t,|")) > MOST_CELLS:
        raise too_large(source)
    lines = text.split("\n")
    head = [line[:100_000] for line in lines[: 3 * _HEADER_WITHIN]]
    for separators in (";\t,|", " "):
        scores = {
            separator: _find_header(list(islice(split_rows("", head, separator), _HEADER_WITHIN)))[0]
            for separator in separators
            if any(separator in line for line in head)
        }
        if scores and max(scores.values()) > (0, 0, 0):
            separator = max(scores, key=scores.__getitem__)
            return _assemble(source, split_rows(source, lines, separator))
        if unwrap and separators != " " and any(re.match(r'"[^"]*[,;]', line) for line in head):
            return table_from_text(source, "\n".join(unwrapped(lines)), unwrap=False)
    raise _no_table(source)


def unwrapped(lines: list[str]) -> list[str]:
    """A spreadsheet that took each line for one cell has saved it inside quotes."""
    return [re.sub(r'^"(.*)"[,;]*$', r"\1", line).replace('""', '"') for line in lines]


def table_from_cells(source: str, cells: Sequence[Sequence[str]]) -> Table:
    trim = _Trimmed().__getitem__
    rows = [(line, row) for line, raw in enumerate(cells, 1) if any(row := tuple(map(trim, raw)))]
    if _find_header(rows[:_HEADER_WITHIN])[0] > (0, 0, 0):
        return _assemble(source, iter(rows))
    # A CSV that was opened with the wrong separator.
    return table_from_text(source, "\n".join(",".join(row).rstrip(",") for row in cells))


def period_columns(header: Row) -> list[int]:
    """The columns headed by a week, month, year or date, as in a cross-table."""
    found = {i: named for i, cell in enumerate(header) if i and (named := label(cell))}
    numbers = [named.first for named in found.values() if named.kind == "number"]
    if len(numbers) >= 12 and numbers == list(range(1, len(numbers) + 1)):
        return list(found)
    return [] if numbers else list(found)


def _no_table(source: str) -> NoTable:
    return NoTable(
        tr("there is no table with dates or weeks here"),
        place=source,
        mend=tr("It needs a header, such as date,rain_mm or epiweek,cases, and rows under it."),
    )


def split_rows(source: str, lines: list[str], separator: str, cell_end: str = r"\d") -> Iterator[Numbered]:
    """With no `source` this is a trial, which stops quietly at what it cannot split.

    Inside quotation marks, a new line with `cell_end` before a separator is a row that they have swallowed.
    """
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    trim, line = _Trimmed().__getitem__, 1
    try:
        for cells in reader:
            if len(cells) > MOST_COLUMNS:
                if source:
                    raise too_large(source)
                return
            swallowed = reader.line_num > line and any(
                re.search(rf"\n[^\n]*{cell_end}{re.escape(separator)}", cell[:2000]) for cell in cells
            )
            if swallowed and source:
                raise csv.Error
            if any(row := tuple(map(trim, cells))):
                yield line, row
            line = reader.line_num + 1
    except csv.Error:
        if source:
            raise CarapanaError(
                tr("a cell is too long, or its quotation mark is never closed"),
                place=source + ", " + tr("line {number}", number=line),
                mend=tr("Correct that line."),
            ) from None


def _find_header(rows: Sequence[Numbered]) -> tuple[tuple[int, int, int], int]:
    """The score and position of the row that best explains those under it."""
    best = ((0, 0, 0), 0)
    for position, (_, row) in enumerate(rows):
        filled = [cell for cell in row if cell]
        below = [cells for _, cells in rows[position + 1 : position + 5]]
        if not filled or len(row) < 2 or not below:
            continue
        periods = period_columns(row)
        if any(label(cell) for cell in filled) and (not periods or label(row[0])):
            continue
        roles = [meaning(cell).role if cell.strip("0123456789.,-") else "" for cell in row]
        timed = any(
            label(cell) if role in TIME_ROLES else not periods and is_date(cell)
            for cells in below
            for role, cell in zip(roles, cells, strict=False)
        )
        if timed and (len(filled) > 1 or not row[0]):
            score = (2, sum(map(bool, roles)), len(filled))
            if score > best[0]:
                best = (score, position)
        elif len(periods) > 1 and best[0] < (1, 0, len(periods)):
            best = ((1, 0, len(periods)), position)
    return best


def _assemble(source: str, rows: Iterator[Numbered]) -> Table:
    head = list(islice(rows, _HEADER_WITHIN))
    score, position = _find_header(head)
    if not any(score):
        raise _no_table(source)
    header, under = head[position][1], head[position + 1][1]
    if not any(map(label, under)) and any(_UNITS.intersection(words(cell)) for cell in under):
        units = chain(under, [""] * len(header))
        header = tuple(f"{name} {unit}".strip() for name, unit in zip(header, units, strict=False))
        del head[position + 1]
    width = max(i for i, cell in enumerate(header, 1) if cell)
    body, lines = [], []
    for line, row in chain(head[position + 1 :], rows):
        body.append(row if len(row) >= width else row + ("",) * (width - len(row)))
        lines.append(line)
        if len(body) * width > MOST_CELLS:
            raise too_large(source)
    return Table(source, [row for _, row in head[:position]], header[:width], body, lines)
