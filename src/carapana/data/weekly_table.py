"""Weather from a plain table with one row for each week."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from carapana.data.weather import Weather
from carapana.errors import CarapanaError, shorten, warn
from carapana.files import StrPath, decode, read_bytes
from carapana.i18n import suggest, tr

if TYPE_CHECKING:
    import pandas as pd

WeatherLike: TypeAlias = "StrPath | Sequence[StrPath] | pd.DataFrame"

LARGEST_FILE = 5_000_000
_POSSIBLE = {"rain_mm": (0, 5000), "temp_c": (-60, 60), "humidity_pct": (0, 100)}
_MISSING = {"", "na", "nan", "n/a", "null", "#n/a", "#n/d"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_DATE = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)([ T]00:00(:00)?)?")


class _Row(NamedTuple):
    day: date
    values: tuple[float | None, ...]
    place: str


def read_weather(given: WeatherLike, columns: Sequence[str]) -> Weather:
    if isinstance(given, str | PathLike):
        given = [given]
    if isinstance(given, Sequence):
        source = ", ".join(map(str, given))
        tables = [(str(path), decode(read_bytes(path, LARGEST_FILE))) for path in _files(given)]
    else:
        source = tr("weather table")
        tables = [(source, given.to_csv(index=given.index.name == "week_start"))]
    rows = [row for name, text in tables for row in _rows(name, text, columns)]
    if not rows:
        raise _no_weather(source, columns)
    return _join(source, rows, columns)


def _files(paths: Iterable[StrPath]) -> Iterator[Path]:
    for path in map(Path, paths):
        if path.is_dir():
            yield from sorted(entry for entry in path.iterdir() if entry.suffix.lower() == ".csv")
        else:
            yield path


def _no_weather(source: str, columns: Sequence[str]) -> CarapanaError:
    mend = tr(
        "It needs the header {header} and one row for each week.", header=",".join(["week_start", *columns])
    )
    return CarapanaError(tr("there is no weekly weather here"), place=source, mend=mend)


def _rows(source: str, text: str, columns: Sequence[str]) -> Iterator[_Row]:
    heading = re.search(r"^.*\bweek_start\b.*$", text, re.MULTILINE | re.IGNORECASE)
    if not heading:
        raise _no_weather(source, columns)
    skipped = text.count("\n", 0, heading.start())
    reader = csv.reader(io.StringIO(text[heading.start() :]), delimiter=max(",;\t|", key=heading[0].count))
    try:
        header = [cell.strip().lower() for cell in next(reader)]
        for name in ("week_start", *columns):
            if header.count(name) != 1:
                problem = tr('exactly one column must be named "{name}"', name=name)
                raise CarapanaError(problem, place=source, quote=heading[0], mend=suggest(name, header))
        for cells in reader:
            place = source + ", " + tr("line {number}", number=skipped + reader.line_num)
            if not "".join(cells).strip():
                continue
            if "".join(cells[len(header) :]).strip():
                mend = tr("With decimal commas, separate the columns with semicolons.")
                raise CarapanaError(tr("the row has more cells than the header"), place=place, mend=mend)
            named = dict(zip(header, map(str.strip, cells), strict=False))
            values = tuple(_value(name, named.get(name, ""), place) for name in columns)
            yield _Row(_day(named.get("week_start", ""), place), values, place)
    except csv.Error:
        raise _no_weather(source, columns) from None


def _day(text: str, place: str) -> date:
    try:
        if (found := _DATE.fullmatch(text)) and 1800 <= int(found[1]) <= 2300:
            return date(int(found[1]), int(found[2]), int(found[3]))
    except ValueError:
        pass
    problem = tr('cannot read the date "{text}"', text=shorten(text))
    raise CarapanaError(problem, place=place, mend=tr("Write it as year-month-day: 2022-01-30."))


def _value(column: str, text: str, place: str) -> float | None:
    if text.lower() in _MISSING:
        return None
    value = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan
    low, high = _POSSIBLE[column]
    if not low <= value <= high:
        problem = tr(
            '{column} is "{text}", not a number from {low} to {high}',
            column=column,
            text=shorten(text),
            low=low,
            high=high,
        )
        raise CarapanaError(
            problem, place=place, mend=tr("Correct it, or leave the cell empty if it is missing.")
        )
    return value


def _join(source: str, rows: list[_Row], columns: Sequence[str]) -> Weather:
    first_day = min(row.day for row in rows)
    weeks: dict[int, _Row] = {}
    for row in rows:
        week, spare_days = divmod((row.day - first_day).days, 7)
        if spare_days:
            problem = tr("{day} is not a whole number of weeks after {first}", day=row.day, first=first_day)
            raise CarapanaError(
                problem, place=row.place, mend=tr("Give one row for each week, with the week's total rain.")
            )
        if weeks.setdefault(week, row).values != row.values:
            problem = tr("the week of {day} disagrees with {other}", day=row.day, other=weeks[week].place)
            raise CarapanaError(problem, place=row.place, mend=tr("Keep one of the two rows."))
    table = np.full((len(columns), max(weeks) + 1), np.nan)
    for week, row in weeks.items():
        table[:, week] = [np.nan if value is None else value for value in row.values]
    if np.isnan(table).all(axis=1).any():
        raise _no_weather(source, columns)
    if first_day.isoweekday() != 7:
        warn(
            tr(
                "{source}: the weeks do not start on Sunday. Each is numbered as the epidemiological "
                "week that holds most of it.",
                source=source,
            )
        )
    return Weather(source, first_day, dict(zip(columns, table, strict=True)))
