"""English and Brazilian Portuguese messages.

Messages are written in English inside `tr(...)`. `pt/` holds one gettext catalogue for each package.
"""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from functools import cache
from numbers import Integral
from pathlib import Path

from carapana.errors import CarapanaError, shorten

LANGUAGES = ("en", "pt")
_LOCALES = {"en": "en_GB", "pt": "pt_BR"}
_chosen: ContextVar[str | None] = ContextVar("language", default=None)


def language() -> str:
    """The language chosen with `speaking`, else CARAPANA_LANG, else the system's."""
    if chosen := _chosen.get():
        return chosen
    for variable in ("CARAPANA_LANG", "LC_ALL", "LC_MESSAGES", "LANG"):
        if setting := os.environ.get(variable):
            return "pt" if setting.lower().startswith("pt") else "en"
    if sys.platform == "win32":
        import ctypes

        primary_language = ctypes.windll.kernel32.GetUserDefaultUILanguage() & 0x3FF
        return "pt" if primary_language == 0x16 else "en"
    return "en"


@contextmanager
def speaking(code: str | None) -> Iterator[None]:
    if code is not None and code not in LANGUAGES:
        raise unknown(tr('unknown language "{name}"', name=shorten(code)), code, LANGUAGES)
    token = _chosen.set(code or _chosen.get())
    try:
        yield
    finally:
        _chosen.reset(token)


@cache
def portuguese() -> dict[str, str]:
    from babel.messages.pofile import read_po

    messages: dict[str, str] = {}
    for path in sorted((Path(__file__).parent / "pt").glob("*.po")):
        with path.open("rb") as file:
            messages |= {
                str(entry.id): str(entry.string) for entry in read_po(file) if entry.id and entry.string
            }
    return messages


def tr(message: str, /, **values: object) -> str:
    """The message in the current language, with its {placeholders} filled."""
    if language() == "pt":
        message = portuguese().get(message, message)
    return message.format(**values)


def number(value: float, pattern: str = ".6g") -> str:
    """A number for prose. Numbers that the user may type back keep their decimal point instead."""
    text = format(value, pattern)
    return text.replace(".", ",") if language() == "pt" else text


def percent(fraction: float) -> str:
    return number(fraction, ".1%")


def day(value: date, pattern: str = "d MMM y") -> str:
    from babel.dates import format_date

    return format_date(value, pattern, locale=_LOCALES[language()])


def suggest(name: str, known: Iterable[str]) -> str:
    """The near miss among the known names, or else the list of them."""
    from difflib import get_close_matches

    names = list(known)
    name = shorten(name)
    same_letters = [other for other in names if other.casefold() == name.casefold()]
    if close := same_letters or get_close_matches(name, names, n=1):
        return tr('Did you mean "{name}"?', name=close[0])
    if not names:
        return tr("There are none to choose from.")
    return tr("Choose from: {names}.", names=shorten(", ".join(names), 400))


def unknown(problem: str, name: str, known: Iterable[str], place: str = "") -> CarapanaError:
    return CarapanaError(problem, place=place, mend=suggest(name, known))


def require_whole(name: str, value: object, low: int, high: int) -> None:
    if not (isinstance(value, Integral) and low <= int(value) <= high):
        raise CarapanaError(
            tr("{name} must be a whole number from {low} to {high}", name=name, low=low, high=high)
        )


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """A small table as indented text, with all columns but the first set to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  " + "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )
