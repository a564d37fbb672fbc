"""One cell that names a time: a date, a week, a month or a year, in its usual spellings."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from carapana.data.reading import FIRST_YEAR, LAST_YEAR
from carapana.data.words import words

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan janeiro january ene enero",
            "fev feb fevereiro february febrero",
            "mar marco maro march marzo",
            "abr apr abril april",
            "mai may maio mayo",
            "jun junho june junio",
            "jul julho july julio",
            "ago aug agosto august",
            "set sep sept setembro september septiembre setiembre",
            "out oct outubro october octubre",
            "nov novembro november noviembre",
            "dez dec dic dezembro december diciembre",
        ),
        1,
    )
    for name in names.split()
}
_WEEK_WORDS = {"semana", "sem", "se", "s", "week", "w", "wk", "ew", "epiweek"}
_FILLERS = {"de", "del", "of", "st", "nd", "rd", "th", "epi", "epidemiologica", "feira"}
_WEEKDAYS = (
    *("sun", "mon", "tue", "wed", "thu", "fri", "sat"),
    *("dom", "seg", "ter", "qua", "qui", "sex", "sab", "lun", "martes", "mie", "jue", "vie"),
)
_CLOCK = re.compile(
    r"(?:^|[ T,]+)(\d\d?):(\d\d)(?::\d\d(?:\.\d+)?)? ?([AaPp][Mm])? ?(Z|UTC|GMT|[+-]\d\d:?\d*)?$"
)
_SPREADSHEET_EPOCH = date(1899, 12, 30)


class Label(NamedTuple):
    """`kind` is day, week, month, year, or what the cell alone leaves open:

    either (01/02/2022: day or month first), pair (2022-01: week or month), number (7).
    """

    kind: str
    year: int = 0
    first: int = 0  # the month of a day; else the week, month or number
    second: int = 0


def split_clock(text: str) -> tuple[str, int | None, bool]:
    """The date's text, the minute of the day if there is one, and whether that is in UTC."""
    if ":" not in text or len(text) > 60 or not (found := _CLOCK.search(text)):
        return text, None, False
    hour, minute = int(found[1]), int(found[2])
    if hour > 24 or minute > 59:
        return text, None, False
    if found[3]:
        hour = hour % 12 + 12 * (found[3].lower() == "pm")
    in_utc = found[4] in ("Z", "UTC", "GMT", "+00", "+00:00", "+0000")
    return text[: found.start()], 60 * hour + minute, in_utc


def label(text: str) -> Label | None:
    return _label(split_clock(text)[0]) if 0 < len(text) <= 60 else None


def is_date(text: str) -> bool:
    """A whole date that no number could be mistaken for."""
    found = label(text)
    return bool(found and found.kind in ("day", "either") and not re.fullmatch(r"\d*[.,]?\d*", text))


@lru_cache(4096)
def _label(text: str) -> Label | None:
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", text)
    if re.fullmatch(r"-.*|\d*[.,]\d", text):  # a spreadsheet shows week 2022.10 as 2022.1
        return None
    pieces = re.findall(r"[0-9]+|[^0-9 ]+", " ".join(words(text)))
    numbers = [piece for piece in pieces if piece.isascii() and piece.isdigit()]
    names = [piece for piece in pieces if piece not in numbers and piece not in _FILLERS]
    if len(numbers) > 1:
        names = [name for name in names if not name.startswith(_WEEKDAYS)]
    if not names:
        return _from_numbers(numbers)
    if len(names) == 1 and names[0] in _MONTHS:
        return _with_month(_MONTHS[names[0]], numbers)
    if len(names) == 1 and names[0] in _WEEK_WORDS and (found := _from_numbers(numbers)):
        return found._replace(kind="week") if found.kind in ("pair", "number") else None
    return None


def _is_year(text: str) -> bool:
    return len(text) == 4 and FIRST_YEAR <= int(text) <= LAST_YEAR


def _full_year(text: str) -> int:
    if len(text) == 2:
        return int(text) + (2000 if int(text) < 50 else 1900)
    return int(text) if _is_year(text) else 0


def _from_numbers(numbers: list[str]) -> Label | None:
    match numbers:
        case [one] if len(one) <= 3:
            return Label("number", 0, int(one))
        case [one] if _is_year(one):
            return Label("year", int(one))
        case [one] if len(one) == 5:
            day = _SPREADSHEET_EPOCH + timedelta(days=int(one))
            return Label("day", day.year, day.month, day.day)
        case [one] if len(one) in (6, 8) and _is_year(one[:4]):
            return _from_numbers([piece for piece in (one[:4], one[4:6], one[6:]) if piece])
        case [_, _]:
            other, year = sorted(numbers, key=len)
            return Label("pair", int(year), int(other)) if _is_year(year) and len(other) <= 2 else None
        case [year, month, day] if _is_year(year) and len(month) <= 2 and len(day) <= 2:
            return Label("day", int(year), int(month), int(day))
        case [first, second, year] if _full_year(year) and len(first) <= 2 and len(second) <= 2:
            return Label("either", _full_year(year), int(first), int(second))
    return None


def _with_month(month: int, numbers: list[str]) -> Label | None:
    match numbers:
        case []:
            return Label("month", 0, month)
        case [year] if _full_year(year):
            return Label("month", _full_year(year), month)
        case [year, day] if _is_year(year) and len(day) <= 2:
            return Label("day", int(year), month, int(day))
        case [day, year] if _full_year(year) and len(day) <= 2:
            return Label("day", _full_year(year), month, int(day))
    return None
