"""A column of text as numbers, with either decimal mark."""

import math
import re

import numpy as np

from carapana.data.parts import Floats
from carapana.data.reading import Ambiguity
from carapana.data.table import Table
from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr

DASHES = ("-", "–", "—")
_MISSING = {
    *("", "na", "nan", "n/a", "null", "none", "<na>", "#n/a", "#n/d", "nd", "n/d", "s/d", "sd", "s/i"),
    *(".", "..", "...", "…", "--", "---", "////", "sem dados", "sem dado", "sin datos", *DASHES),
}
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '\u2019])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", re.ASCII)
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}", re.ASCII)


def number(text: str) -> float | None:
    """NaN for a missing value, and None for text. A lone point or comma is the decimal mark."""
    text = text.lower().replace("−", "-").rstrip(",;")
    if text in _MISSING:
        return math.nan
    if len(text) > 40:
        return None
    text = re.sub(r" ?(mm|[°º] ?c|%)$", "", text)
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    return None


def is_number(text: str) -> bool:
    value = number(text)
    return value is not None and not math.isnan(value)


def measures(table: Table, column: int, known: dict[str, float] | None = None) -> Floats:
    """`known` holds the cells whose value is already settled."""
    cells = table.column(column)
    values = dict(known or {})
    for text in dict.fromkeys(cells):
        if text not in values:
            if (value := number(text)) is None:
                raise CarapanaError(
                    tr(
                        '"{text}" in "{column}" is not a number',
                        text=shorten(text),
                        column=table.name(column),
                    ),
                    place=table.at(cells.index(text)),
                    mend=tr("Correct it, or leave the cell empty if it is missing."),
                )
            values[text] = value
    return np.fromiter(map(values.__getitem__, cells), np.float64, len(cells))


def counts(table: Table, column: int, decimal: str | None, spelled: dict[str, float]) -> Floats:
    """Counts are whole, so 1.234 beside 987 is above a thousand. No weather reading is.

    `spelled` gives the values of words and signs.
    """
    cells = table.column(column)
    texts = dict.fromkeys(cells)
    known = {text: spelled[text.lower()] for text in texts if text.lower() in spelled}
    if doubtful := [text for text in texts if _TWO_WAYS.fullmatch(text)]:
        mark = {"point": ".", "comma": ","}.get(decimal or "")
        others = [text for text in texts if is_number(text) and not _TWO_WAYS.fullmatch(text)]
        if mark is None:
            shown = (
                re.fullmatch(r"(?:\d*|.*[., ]\d{3})([.,])(\d{1,2}|\d{4,})|0([.,])\d+", t) for t in others
            )
            mark = next((found[1] or found[3] for found in shown if found), None)
        if mark is None and not others:
            raise Ambiguity(
                tr('in "{text}", the mark may be for decimals or for thousands', text=doubtful[0]),
                option="decimal",
                place=table.at(cells.index(doubtful[0])),
                hint=tr("Say which is the file's decimal mark."),
            )
        known |= {text: float(text[:-4] + text[-3:]) for text in doubtful if text[-4] != mark}
    return measures(table, column, known)
