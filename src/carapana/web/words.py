"""Plain words for what files and flags spell in English or in code."""

from collections.abc import Iterable

from carapana.data.reading import CHOICES
from carapana.i18n import tr


def unit(written: str) -> str:
    """Model files give their units in English only."""
    words = {
        "day": tr("day"),
        "week": tr("week"),
        "month": tr("month"),
        "year": tr("year"),
        "person": tr("person"),
        "people": tr("people"),
        "mosquitoes": tr("mosquitoes"),
    }
    return "" if written == "1" else "/".join(words.get(part, part) for part in written.split("/"))


def choices_of(option: str, offered: Iterable[str] | None = None) -> list[tuple[str, str]]:
    """The values of a reading option, each with its meaning. A file's own names stay as they are."""
    meanings = {
        "dmy": tr("day, then month"),
        "mdy": tr("month, then day"),
        "point": tr("point: 1.234 is just over one"),
        "comma": tr("comma: 1,234 is just over one"),
        "metric": tr("mm and °C"),
        "imperial": tr("inches and °F"),
        "tenths": tr("tenths of mm and of °C"),
        "start": tr("first day"),
        "end": tr("last day"),
        "missing": tr("not known"),
        "zero": tr("no cases"),
        "first": tr("keep the first"),
        "last": tr("keep the last"),
        "sum": tr("add them up"),
        "other-years": tr("fill with the mean of the other years"),
    }
    values = CHOICES[option] if offered is None else offered
    return [(value, meanings.get(value, value) if option in CHOICES else value) for value in values]
