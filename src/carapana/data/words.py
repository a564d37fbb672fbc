"""Text compared without regard to case, accents or a wrong code page."""

import re
import unicodedata
from contextlib import suppress
from functools import lru_cache

_LONGEST = 300
_TOTALS = {"total", "totais", "totales", "totals", "subtotal", "soma", "suma", "sum"}
_AVERAGES = {"media", "mean", "average", "promedio"}


def repaired(text: str) -> str:
    """UTF-8 that was once opened as a Western code page, put right."""
    for page in ("cp1252", "latin-1"):
        with suppress(UnicodeError):
            return text.encode(page).decode()
    return text


def words(text: str) -> tuple[str, ...]:
    """Lower-case words. A letter that was lost ("m?xima") closes up, rather than splitting its word."""
    return _words(text[:_LONGEST])


@lru_cache(4096)
def _words(text: str) -> tuple[str, ...]:
    text = repaired(text).replace("º", " ").replace("ª", " ")
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W_]+", "".join(c for c in letters if c not in "\ufffd?").casefold()))


def plain(text: str) -> str:
    return " ".join(words(text))


def mentions(text: str, name: str) -> bool:
    return bool(plain(name)) and f" {plain(name)} " in f" {plain(text)} "


def is_total(text: str) -> bool:
    found = words(text)
    return not _TOTALS.isdisjoint(found[:2]) or not _AVERAGES.isdisjoint(found[:1])


def is_unknown(text: str) -> bool:
    """TabNet's label for cases with no date."""
    return any(word.startswith(("ign", "branco", "unknown", "desconoc")) for word in words(text)[:3])
