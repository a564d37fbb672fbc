"""The time that each row is filed under."""

import re
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from carapana.data.columns import VALUE_ROLES, Columns
from carapana.data.headings import TIME_ROLES, meaning
from carapana.data.labels import Label, is_date, label, split_clock
from carapana.data.numbers import is_number
from carapana.data.origins import BDMEP, INMET
from carapana.data.parts import DAY, Ints, Part, distinct, minute_of
from carapana.data.reading import Ambiguity, Reading
from carapana.data.table import Table
from carapana.data.weeks import week_start, weeks_in
from carapana.data.words import is_total, is_unknown, plain, words
from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr

NO_SUCH_WEEK = np.iinfo(np.int64).min


class Stamps(NamedTuple):
    days: Ints  # midnight of each row's date, or of its week's or month's first day
    span: str  # day, week or month
    clock: Ints | None = None  # minutes after midnight
    in_utc: bool = False


def key_role(columns: Columns) -> str:
    """The column that tells rows of data from titles, totals and footers."""
    by_parts = ("day",) if "month" in columns else ()
    order = ("start", "date", "end", *by_parts, "doy", "week", "month", "year")
    return next((role for role in order if role in columns), "")


def dated_rows(table: Table, columns: Columns, part: Part) -> Table:
    if not (role := key_role(columns)):
        raise CarapanaError(
            tr("no column gives the date or the week"),
            place=table.source,
            mend=tr("Name it with --column date=NAME or --column week=NAME."),
        )
    key = columns[role][0]
    values = [i for name in VALUE_ROLES for i in columns.get(name, ())]
    dated = {text: bool(label(text)) for text in set(table.column(key))}
    table = _first_table(table, key, values, dated, part)
    if "year" in columns and (sums := set(filter(is_total, set(table.column(columns["year"][0]))))):
        table = table.keep(row[columns["year"][0]] not in sums for row in table.rows)
    cells = table.column(key)
    totals, undated = 0, []
    for position, row in enumerate(table.rows):
        if dated[row[key]]:
            if len(row) > len(table.header) and any(map(is_number, row[len(table.header) :])):
                raise CarapanaError(
                    tr("the row has more cells than the header"),
                    place=table.at(position),
                    mend=tr("With decimal commas, separate the columns with semicolons."),
                )
        elif any(is_number(row[i]) for i in values):
            if any(map(is_total, row)):
                totals += 1
            elif not row[key] or is_unknown(row[key]):
                undated.append(position)
            elif ":" not in row[0] or row[0][:1].isdigit():  # else a note, such as "Source: ..., 2022"
                raise unreadable(table, position, key)
    if totals:
        part.notes.append(tr("Rows of totals were left out."))
    if undated:
        held = ", ".join(table.rows[position][values[0]] for position in undated[:5])
        text = tr(
            "{count} row(s) with no date were left out ({values}).", count=len(undated), values=shorten(held)
        )
        part.caution(text, table.at(undated[0]))
    return table.keep(map(dated.__getitem__, cells))


def _first_table(table: Table, key: int, values: list[int], dated: dict[str, bool], part: Part) -> Table:
    """Open-Meteo puts its daily table under its hourly one, with other columns."""
    headings = {text for text, is_dated in dated.items() if not is_dated and meaning(text).role in TIME_ROLES}
    for position, row in enumerate(table.rows if headings else ()):
        is_header = row[key] in headings and sum(map(bool, row)) > 1 and not any(map(label, row))
        differs = is_header and any(plain(row[i]) != plain(table.header[i]) for i in values)
        if differs and any(dated[later[key]] for later in table.rows[position : position + 3]):
            part.caution(tr("Another table starts here, and was left out."), table.at(position))
            return table.keep(i < position for i in range(len(table.rows)))
    return table


def unreadable(table: Table, row: int, column: int) -> CarapanaError:
    return CarapanaError(
        tr('cannot read the date "{text}"', text=shorten(table.rows[row][column])),
        place=table.at(row),
        mend=tr("Write a date as 2022-01-30, or a week as 202205."),
    )


def read_stamps(table: Table, columns: Columns, role: str, part: Part, reading: Reading) -> Stamps:
    column = columns[role][0]
    cells = table.column(column)
    split = {text: split_clock(text) for text in dict.fromkeys(cells)}
    texts = [split[text][0] for text in cells]
    if role in ("week", "month"):  # 20221 is no spreadsheet's day number here
        texts = [
            f"{text[:4]}-{text[4]}"
            if len(text) == 5 and text[:2] in ("19", "20") and text.isdigit()
            else text
            for text in texts
        ]
    labels = {text: label(text) or Label("") for text in dict.fromkeys(texts)}
    kinds = {found.kind for found in labels.values()}
    if kinds <= {"day", "either"}:
        days = _dates(table, column, texts, labels, columns, part, reading)
        if role in ("week", "month") and is_date(cells[0]):
            return Stamps(days, "day")
    elif (kinds == {"year"} and role != "week") or role == "year":
        raise yearly_totals(table.source)
    elif role in ("day", "doy"):
        days = _from_parts(table, columns, role, reading)
    else:
        return _weeks_or_months(table, columns, role, [labels[text] for text in texts], reading)
    in_utc = any(found[2] for found in split.values())
    if "hour" in columns and role != "end":
        return Stamps(days, "day", _hours(table, columns["hour"][0]), in_utc)
    clock = np.array([split[text][1] or 0 for text in cells], dtype=np.int64)
    return Stamps(days, "day", clock if clock.any() else None, in_utc)


def yearly_totals(source: str) -> CarapanaError:
    return CarapanaError(
        tr("it holds yearly totals only, which say nothing of weeks or months"),
        place=source,
        mend=tr("Download it again by epidemiological week or by month, one year at a time."),
    )


def _minute(year: int, month: int, day: int) -> int | None:
    try:
        return minute_of(date(year, month, day))
    except ValueError:
        return None


def _dates(
    table: Table,
    column: int,
    texts: list[str],
    labels: dict[str, Label],
    columns: Columns,
    part: Part,
    reading: Reading,
) -> Ints:
    def read_as(order: str) -> dict[str, int | None]:
        return {
            text: _minute(year, b, a) if kind == "either" and order == "dmy" else _minute(year, a, b)
            for text, (kind, year, a, b) in labels.items()
        }

    either = any(found.kind == "either" for found in labels.values())
    orders = [reading.date_order] if reading.date_order else ["dmy", "mdy"] if either else ["dmy"]
    ways = {order: read_as(order) for order in orders}
    bad = {order: [text for text, day in way.items() if day is None] for order, way in ways.items()}
    if all(bad.values()):
        raise unreadable(table, texts.index(min(bad.values(), key=len)[0]), column)
    valid = {order: np.array([ways[order][text] for text in texts]) for order in orders if not bad[order]}
    if len(valid) == 2 and (valid["dmy"] != valid["mdy"]).any():
        likely = [order for order, days in valid.items() if _is_borne_out(days, table, columns)]
        if len(likely) == 2 and part.layout in (INMET, BDMEP):  # a station's days are consecutive
            likely = [min(likely, key=lambda order: int(np.ptp(valid[order])))]
        if len(likely) != 1:
            row = int(np.argmax(valid["dmy"] != valid["mdy"]))
            raise Ambiguity(
                tr('"{text}" may have the day or the month first', text=shorten(texts[row])),
                option="date_order",
                place=table.at(row),
            )
        valid = {likely[0]: valid[likely[0]]}
    order, days = next(iter(valid.items()))
    if either:
        part.notes.append(
            tr("Dates are day/month/year.") if order == "dmy" else tr("Dates are month/day/year.")
        )
    return days.astype(np.int64)


def _is_borne_out(days: Ints, table: Table, columns: Columns) -> bool:
    """By a column of months, or by steps that are all days, all weeks or all months."""
    months = (days // DAY).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    if "month" in columns:
        stated = [label(cell) for cell in table.column(columns["month"][0])]
        return bool([found and found.first for found in stated] == months.tolist())
    steps = np.diff(distinct(days)) // DAY
    is_even = (steps == 1).all() or (steps == 7).all() or ((steps >= 28) & (steps <= 31)).all()
    return bool(len(steps) >= 2 and is_even)


def _years(table: Table, columns: Columns, reading: Reading) -> list[int]:
    """Each row's year: from a column, whose merged cells are blank after the first, or from the title."""
    if "year" not in columns:
        return [_title_year(table, reading)] * len(table.rows)
    column, years = columns["year"][0], [0]
    for position, row in enumerate(table.rows):
        found = label(row[column])
        years.append(found.year if found and found.kind == "year" else 0 if row[column] else years[-1])
        if not years[-1]:
            raise unreadable(table, position, column)
    return years[1:]


def _title_year(table: Table, reading: Reading) -> int:
    lines = [plain(line) for line in table.title_lines()]
    lines += re.findall(r" \[(\d{4})\]$", table.source)
    # TabNet's filter on the year of onset narrows its period.
    for prefixes in (("ano ",), ("periodo", "perodo"), ("",)):
        chosen = " ".join(line for line in lines if line.startswith(prefixes))
        years = sorted(set(re.findall(r"\b(?:19|20)\d\d\b", chosen)))
        if len(years) > 1 and prefixes != ("",):
            raise CarapanaError(
                tr("each week or month adds up the years {first} to {last}", first=years[0], last=years[-1]),
                place=table.source,
                mend=tr("Download one year at a time, or with the years as columns."),
            )
        if len(years) == 1 and (prefixes != ("",) or reading.year is None):
            return int(years[0])
    if reading.year is None:
        raise Ambiguity(tr("the table does not say its year"), option="year", place=table.source)
    return reading.year


def _from_parts(table: Table, columns: Columns, role: str, reading: Reading) -> Ints:
    years, column = _years(table, columns, reading), columns[role][0]
    months = table.column(columns["month"][0]) if role == "day" else ["1"] * len(years)
    rows = list(zip(years, months, table.column(column), strict=True))
    known: dict[tuple[int, str, str], int] = {}
    for key in dict.fromkeys(rows):
        year, month, day = key[0], label(key[1]), label(key[2])
        minute = None
        if month and day and day.kind == "number" and month.kind in ("number", "month"):
            if role == "day":
                minute = _minute(year, month.first, day.first)
            elif (found := date(year, 1, 1) + timedelta(days=day.first - 1)).year == year:
                minute = minute_of(found)
        if minute is None:
            raise unreadable(table, rows.index(key), column)
        known[key] = minute
    return np.array([known[key] for key in rows], dtype=np.int64)


def _span(table: Table, column: int, role: str, labels: list[Label]) -> str:
    kinds = {found.kind for found in labels}
    if named := [span for span in ("week", "month") if span in kinds] or {role} & {"week", "month"}:
        return next(iter(named))
    if kinds != {"pair"}:
        odd = (row for row, found in enumerate(labels) if found.kind not in ("day", "either"))
        raise unreadable(table, next(odd), column)
    if any(found.first > 12 for found in labels):
        return "week"
    if len({found.year for found in labels}) > 1 or (
        role == "date" and words(table.header[column])[:1] != ("periodo",)
    ):
        return "month"
    raise Ambiguity(
        tr('"{text}" may be a week or a month', text=shorten(table.rows[0][column])),
        option="column",
        choices=[f"{span}={table.name(column)}" for span in ("week", "month")],
        place=table.at(0),
    )


def _weeks_or_months(
    table: Table, columns: Columns, role: str, labels: list[Label], reading: Reading
) -> Stamps:
    column = columns[role][0]
    span = _span(table, column, role, labels)
    if span == "week" and any("iso" in word[:3] for word in words(table.header[column])):
        raise CarapanaError(
            tr("these are ISO weeks, which are not epidemiological weeks"),
            place=table.source,
            mend=tr("Add a column with the date on which each week starts."),
        )
    years = [found.year for found in labels]
    if not all(years):
        if "year" not in columns:
            _require_one_year(table, [found.first for found in labels], 52 if span == "week" else 12)
        stated = _years(table, columns, reading)
        years = [own or other for own, other in zip(years, stated, strict=True)]
    known: dict[tuple[int, Label], int] = {}
    for row, key in enumerate(zip(years, labels, strict=True)):
        if key not in known:
            year, (kind, _, number, _) = key
            if kind not in (span, "pair", "number") or not 1 <= number <= (53 if span == "week" else 12):
                raise unreadable(table, row, column)
            if span == "month":
                known[key] = minute_of(date(year, number, 1))
            else:
                known[key] = minute_of(week_start(year, number)) if number <= weeks_in(year) else NO_SUCH_WEEK
    return Stamps(np.array([known[key] for key in zip(years, labels, strict=True)], dtype=np.int64), span)


def _require_one_year(table: Table, numbers: list[int], last: int) -> None:
    """A season listed from October to March would otherwise be folded into one year."""
    drops = [row for row in range(1, len(numbers)) if numbers[row] < numbers[row - 1]]
    if len(drops) == 1 and numbers[drops[0]] == 1 and numbers[drops[0] - 1] >= last:
        raise CarapanaError(
            tr("a new year seems to start here, but no column gives the year"),
            place=table.at(drops[0]),
            mend=tr("Add a column with the year."),
        )


def _hours(table: Table, column: int) -> Ints:
    """13:00, 1300 UTC or 13. A spreadsheet turns 0100 into 100, and 0000 into 0."""
    cells, known = table.column(column), {}
    for text in dict.fromkeys(cells):
        minute = split_clock(text)[1]
        if minute is None and (
            found := re.fullmatch(r"(\d{1,4})(?:\.0)? ?(?:utc|h)?", text.lower(), re.ASCII)
        ):
            hour, rest = divmod(int(found[1]), 100) if len(found[1]) > 2 else (int(found[1]), 0)
            minute = 60 * hour + rest if hour <= 24 and rest < 60 else None
        if minute is None:
            raise CarapanaError(
                tr('cannot read the hour "{text}"', text=shorten(text)),
                place=table.at(cells.index(text)),
                mend=tr("Write it as 13:00."),
            )
        known[text] = minute
    return np.array([known[text] for text in cells], dtype=np.int64)
