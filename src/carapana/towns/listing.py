"""The list of towns, from a file or a pandas table."""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from carapana.data.sources import OLD_EXCEL, ZIP
from carapana.data.table import split_rows, unwrapped
from carapana.data.words import plain, repaired
from carapana.errors import CarapanaError, shorten, warn
from carapana.files import decode, read_bytes
from carapana.i18n import tr

COLUMNS = ("town", "weather", "observed", "place", "column")
MOST_TOWNS, LARGEST_LIST, LONGEST_NAME = 20_000, 20_000_000, 200
SEVERAL = "|"  # which Windows allows in no file name
_HEADER_WITHIN = 20

Rows = Iterator[tuple[str, Sequence[str]]]  # where each is, and its cells


@dataclass(frozen=True)
class Town:
    name: str
    weather: tuple[str, ...]
    observed: tuple[str, ...]
    place: str
    column: tuple[str, ...]
    fault: str = ""  # why its row cannot be used

    @property
    def cells(self) -> dict[str, str]:
        values = (self.name,), self.weather, self.observed, (self.place,), self.column
        return dict(zip(COLUMNS, map(SEVERAL.join, values), strict=True))

    @property
    def id(self) -> str:
        """Its folder's name: safe on any system, and the same wherever the row stands in the list."""
        return hashlib.sha256(json.dumps([*self.cells.values(), self.fault]).encode()).hexdigest()[:16]


def read_towns(given: Any) -> tuple[list[Town], Path]:
    """The towns, and the folder that their paths start from."""
    if isinstance(given, str | os.PathLike):
        source, base = str(given), Path(given).parent
        header, rows = _from_file(Path(given))
    elif hasattr(given, "itertuples"):
        source, base = tr("table"), Path()
        header, rows = _from_pandas(given)
    else:
        raise CarapanaError(
            tr("cannot read data from a {kind}", kind=shorten(type(given).__name__)),
            mend=tr("Give the path of a CSV file, or a pandas table."),
        )
    names = _column_names(source, header)
    towns = []
    for where, cells in rows:
        towns.append(_town(where, names, cells))
        if len(towns) > MOST_TOWNS:
            problem = tr("the list has more than the limit of {limit} towns", limit=MOST_TOWNS)
            raise CarapanaError(problem, place=source, mend=tr("Split it into smaller files."))
    if not towns:
        raise CarapanaError(tr("the list has no towns"), place=source, mend=tr("Add a row for each town."))
    if repeats := len(towns) - len(set(towns)):
        warn(tr("{source}: {count} row(s) repeat another exactly.", source=source, count=repeats))
    return towns, base


def _from_file(path: Path) -> tuple[Sequence[str], Rows]:
    content = read_bytes(path, LARGEST_LIST)
    if content.startswith((ZIP, OLD_EXCEL)):
        raise CarapanaError(tr("the list must be a CSV file"), place=str(path), mend=tr("Save it as CSV."))
    lines = decode(content).rstrip("\x1a").replace("\x00", "").split("\n")
    bare = unwrapped(lines)
    for text, separator in ((text, separator) for text in (lines, bare) for separator in ",;\t"):
        for line, header in split_rows("", text[:_HEADER_WITHIN], separator):
            if {"town", "weather"} <= set(map(plain, header)):
                rows = split_rows(str(path), [""] * line + text[line:], separator, cell_end="")
                return header, (
                    (f"{path.name}, " + tr("line {number}", number=number), cells)
                    for number, cells in rows
                    if cells != header
                )
    raise _no_header(str(path))


def _from_pandas(frame: Any) -> tuple[Sequence[str], Rows]:
    if "town" in frame.index.names:
        frame = frame.reset_index(drop="town" in frame.columns)
    header = list(map(str, frame.columns))
    if not {"town", "weather"} <= set(map(plain, header)):
        raise _no_header(tr("table"))
    rows = (
        [_text(cell) if plain(name) in COLUMNS else "" for name, cell in zip(header, row, strict=True)]
        for row in frame.itertuples(index=False, name=None)
    )
    return header, ((tr("row {number}", number=i), row) for i, row in enumerate(rows, 1) if any(row))


def _text(cell: Any) -> str:
    import pandas as pd

    if isinstance(cell, list | tuple):
        return SEVERAL.join(map(_text, cell))
    if not (isinstance(cell, os.PathLike) or pd.api.types.is_scalar(cell)):
        raise CarapanaError(
            tr("cannot read data from a {kind}", kind=shorten(type(cell).__name__)),
            place=tr("table"),
            mend=tr("Each cell holds a name, a path or a list of paths."),
        )
    if pd.isna(cell):
        return ""
    # One empty cell makes pandas hold a whole column of codes as floats.
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def _no_header(source: str) -> CarapanaError:
    return CarapanaError(
        tr('the list needs the columns "town" and "weather"'),
        place=source,
        mend=tr("Begin it with a header such as town,weather,observed."),
    )


def _column_names(source: str, header: Sequence[str]) -> list[str]:
    names = list(map(plain, header))
    absent = [name for name in COLUMNS if name not in names]
    others = [shorten(cell) for cell, name in zip(header, names, strict=True) if name and name not in COLUMNS]
    for other in others:
        # A misspelt "observed" would quietly leave every town uncalibrated.
        if close := get_close_matches(plain(other), absent, n=1, cutoff=0.75):
            mend = tr('Did you mean "{name}"?', name=close[0]) + " " + tr("If not, rename it.")
            raise CarapanaError(tr('unknown column "{name}"', name=other), place=source, mend=mend)
    for name in "town", "place":
        if names.count(name) > 1:
            problem = tr('there is more than one column "{name}"', name=name)
            raise CarapanaError(problem, place=source, mend=tr("Keep one of them."))
    if others:
        text = tr(
            "{source}: these columns are not used: {others}. Those read are {names}.",
            source=source,
            others=shorten(", ".join(others), 200),
            names=", ".join(COLUMNS),
        )
        warn(text)
    return names


def _town(where: str, names: Sequence[str], cells: Sequence[str]) -> Town:
    def under(column: str) -> str:
        return SEVERAL.join(cell for name, cell in zip(names, cells, strict=False) if name == column)

    def several(column: str) -> tuple[str, ...]:
        return tuple(filter(None, map(str.strip, under(column).split(SEVERAL))))

    def paths(column: str) -> tuple[str, ...]:
        # Windows' "Copy as path" adds the quotation marks.
        return tuple(path.strip('"').replace("\\", "/") for path in several(column))

    name, error = shorten(repaired(under("town")), LONGEST_NAME).strip(), None
    if any(cell for i, cell in enumerate(cells) if i >= len(names) or (i and not names[i])):
        error = CarapanaError(
            tr("this row has a cell under no heading"),
            place=where,
            mend=tr("Put quotation marks round a cell that holds the separator, or add the heading."),
        )
    elif not name:
        error = CarapanaError(tr("the town has no name"), place=where, mend=tr("Correct that line."))
    return Town(
        name, paths("weather"), paths("observed"), under("place"), several("column"), str(error or "")
    )
