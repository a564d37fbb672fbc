"""The rows of one place, in a table that may hold several."""

import re
from collections.abc import Sequence

from carapana.data.parts import Part
from carapana.data.reading import Ambiguity, Reading
from carapana.data.table import Table
from carapana.data.words import is_total, plain, repaired
from carapana.errors import shorten
from carapana.i18n import tr


def is_called(label: str, asked: str) -> bool:
    """Whether "312090 Curvelo" or "CURVELO - MG" is the place asked for, by name or by code."""
    name, asked = plain(label), plain(asked)
    bare = plain(re.split(r" - |[,/(]", label)[0]) if re.search(r"(?: - |[,/(] ?)[A-Z]{2}\b", label) else name
    code, _, rest = bare.partition(" ")
    if not re.search(r"\d", code):
        return asked in (name, bare)
    # IBGE's codes come with or without a seventh, check digit.
    same_town = code.isdigit() and {len(code), len(asked)} == {6, 7} and code[:6] == asked[:6]
    return same_town or asked.lstrip("0") in (name.lstrip("0"), code.lstrip("0")) or asked == rest


def one_place(table: Table, columns: Sequence[int], part: Part, reading: Reading) -> Table:
    keys = [tuple(row[i] for i in columns) for row in table.rows]
    places = {key: _shown(key) for key in dict.fromkeys(keys)}
    asked = reading.place
    if asked is None:
        found = [key for key in places if not any(map(is_total, key))] or list(places)
    else:
        found = [key for key, name in places.items() if any(is_called(c, asked) for c in (*key, name))]
        # TabNet indents towns under a region, which often bears a town's name.
        found = [key for key in found if key[0].startswith("..")] or found
        if found:
            reading.matched.add(asked)
        elif len(places) == 1:
            found = list(places)
        else:
            raise _not_here(asked, list(places.values()), table.source)
    # A spelling may change from row to row, but two indented towns are two towns.
    if len({plain(places[key]) for key in found}) > 1:
        raise Ambiguity(
            tr('"{column}" holds {count} places', column=table.name(columns[0]), count=len(found)),
            option="place",
            choices=[places[key] for key in (places if asked is None else found)],
            place=table.source,
        )
    if (name := shorten(places[found[0]], 80)) not in ("", "0") and (len(places) > 1 or not part.place):
        part.place = part.station = name
    return table.keep(map(set(found).__contains__, keys))


def _shown(key: tuple[str, ...]) -> str:
    return " ".join(repaired(cell).lstrip(". ") for cell in key if cell)


def _not_here(asked: str, names: list[str], source: str) -> Ambiguity:
    from difflib import get_close_matches

    known = {plain(name).lstrip("0123456789 "): name for name in names[:20_000]}
    close = get_close_matches(plain(asked), known, n=1)
    return Ambiguity(
        tr('nothing here names the place "{name}"', name=shorten(asked)),
        option="place",
        choices=names,
        place=source,
        hint=tr('Did you mean "{name}"?', name=shorten(known[close[0]])) if close else "",
    )
