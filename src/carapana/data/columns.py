"""Which column of a table is read for each thing."""

import math
from collections.abc import Sequence

from carapana.data.headings import TIME_ROLES, Meaning, heading_words, meaning
from carapana.data.labels import is_date, label
from carapana.data.numbers import is_number, number
from carapana.data.origins import GHCN, TABNET
from carapana.data.parts import VARIABLES, Part
from carapana.data.places import is_called
from carapana.data.reading import Ambiguity, NoTable, Reading
from carapana.data.table import Table
from carapana.data.words import is_total, plain
from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr, unknown

VALUE_ROLES = (*VARIABLES, "temp_min", "temp_max")
_UNNAMED_COUNTS = {"value", "valor", "count", "counts", "n", "total", "frequencia", "quantidade", "freq"}
_DEAD_OR_ALIVE = {"m", "v", "mortas", "vivas", "muertas", "dead", "live", "alive"}

Columns = dict[str, list[int]]  # by role; several counts under one role are added


def choose_columns(table: Table, part: Part, reading: Reading) -> Columns:
    meanings = [meaning(cell) for cell in table.header]
    reading.headings.update(dict.fromkeys(table.name(i) for i, cell in enumerate(table.header) if cell))
    chosen = _asked_for(table, meanings, reading)
    taken = {i for columns in chosen.values() for i in columns}
    meanings = [Meaning("other") if i in taken else found for i, found in enumerate(meanings)]
    chosen |= {} if "date" in chosen or "week" in chosen else _time_columns(table, meanings, chosen)
    for role in ("year", "hour"):
        chosen |= {} if role in chosen else _first(role, _candidates(table, meanings, role))
    for role in ("place", "district"):
        chosen.setdefault(role, [i for i, found in enumerate(meanings) if found.role == role])
    chosen |= {} if "trap" in chosen else _first("trap", _candidates(table, meanings, "trap"))
    if part.layout == TABNET and "cases" not in chosen:
        chosen["cases"] = _unnamed(table, chosen, part, reading)
    for role in VALUE_ROLES:
        if role not in chosen and (found := _candidates(table, meanings, role)):
            if len(found) > 1 and not (role == "caught" and _dead_and_alive(table, found)):
                if role in ("temp_min", "temp_max") and "temp_c" in chosen:
                    continue
                raise _several(table, found, role)
            chosen[role] = found
    if chosen.keys().isdisjoint(set(VALUE_ROLES) - {"traps"}):
        chosen["caught" if "traps" in chosen else "cases"] = _unnamed(table, chosen, part, reading)
    if part.layout == GHCN or not chosen.keys() & {"caught", "per_trap"}:
        chosen.pop("traps", None)
    return {role: columns for role, columns in chosen.items() if columns}


def _first(role: str, found: list[int]) -> Columns:
    return {role: found[:1]} if found else {}


def _candidates(table: Table, meanings: Sequence[Meaning], role: str) -> list[int]:
    """The best-ranked columns for a role, among those that hold something of its kind."""

    def fits(cell: str) -> bool:
        if role == "hour":
            return cell[:1].isdigit()
        if role in TIME_ROLES:
            found = label(cell)
            return bool(found and (role != "year" or found.kind == "year"))
        value = number(cell)
        return value is None or not math.isnan(value) or (cell == "-" and role == "cases")

    found = [
        i for i, one in enumerate(meanings) if one.role == role and any(fits(row[i]) for row in table.rows)
    ]
    best = min((meanings[i].rank for i in found), default=0)
    return [i for i in found if meanings[i].rank == best]


def _time_columns(table: Table, meanings: Sequence[Meaning], chosen: Columns) -> Columns:
    found: Columns = {}
    for role in ("start", "end", "date", "week", "month", "day", "doy"):
        candidates = _candidates(table, meanings, role)
        if role == "date" and len(candidates) > 1:
            first, second = (table.column(i) for i in candidates[:2])
            if first != second and "start" not in found:
                raise _several(table, candidates, "date")
        found |= _first(role, candidates)
    if not found.keys() & {"start", "end", "date"}:
        unnamed = [i for i, one in enumerate(meanings) if one.role in ("", "day", "week", "month")]
        found |= _first("date", [i for i in unnamed if any(is_date(row[i]) for row in table.rows[:5])])
    if "date" in found and "hour" not in chosen:  # "time" beside "date" is the hour
        clocks = [i for i, cell in enumerate(table.header) if heading_words(cell)[:1] == ("time",)]
        found |= _first("hour", [i for i in clocks if i not in found["date"]])
    return {role: columns for role, columns in found.items() if role not in chosen}


def _asked_for(table: Table, meanings: Sequence[Meaning], reading: Reading) -> Columns:
    """Each request is NAME, NAME+NAME or ROLE=NAME."""
    chosen: Columns = {}
    names = [plain(cell) for cell in table.header]
    roles = (*VALUE_ROLES, *TIME_ROLES, "place")
    for asked in reading.column:
        role, _, text = ("", "", asked) if plain(asked) in names else asked.rpartition("=")
        if role and role not in roles:
            raise unknown(tr('"{value}" is not allowed', value=shorten(role)), role, roles, "--column")
        found = [_named(table, piece) for piece in ([text] if plain(text) in names else text.split("+"))]
        if any(len(columns) > 1 for columns in found):
            problem = tr('exactly one column must be named "{name}"', name=shorten(text))
            raise CarapanaError(problem, place=table.source, mend=tr("Rename or remove the others."))
        if all(found):
            reading.matched.add(asked)
            role = role or meanings[found[0][0]].role
            if role not in roles:
                role = "caught" if any(one.role in ("caught", "traps") for one in meanings) else "cases"
            if len(found) > 1 and role not in ("cases", "caught", "traps"):
                raise CarapanaError(tr("only counts can be added"), place="--column", quote=asked)
            chosen[role] = list(dict.fromkeys([*chosen.get(role, []), *(columns[0] for columns in found)]))
            if len(chosen[role]) > len(found):
                problem = tr("two columns were given for {role}", role=role)
                raise CarapanaError(problem, place="--column", mend=tr("Keep one, or add counts as A+B."))
    return chosen


def _named(table: Table, name: str) -> list[int]:
    """By the whole heading, or else by the heading without its unit."""
    whole = [
        i
        for i, cell in enumerate(table.header)
        if cell and plain(name) in (plain(cell), plain(table.name(i)))
    ]
    return whole or [
        i for i, cell in enumerate(table.header) if cell and plain(cell.split("(")[0]) == plain(name)
    ]


def _dead_and_alive(table: Table, found: list[int]) -> bool:
    said = [heading_words(table.header[i]) for i in found]
    return len({one[:-1] for one in said}) == 1 and {one[-1] for one in said} <= _DEAD_OR_ALIVE


def _several(table: Table, found: list[int], role: str) -> Ambiguity:
    return Ambiguity(
        tr("several columns could be {role}", role=role),
        option="column",
        choices=map(table.name, found),
        place=table.source,
    )


def _unnamed(table: Table, chosen: Columns, part: Part, reading: Reading) -> list[int]:
    """The counts, when no heading says that it holds them."""
    times = {i for role in TIME_ROLES for i in chosen.get(role, ())}
    found = [
        i
        for i, cell in enumerate(table.header)
        if cell
        and i not in times
        and (part.layout == TABNET or meaning(cell).role in ("", "other"))
        and any(is_number(row[i]) or row[i] == "-" for row in table.rows)
        and i not in chosen["place"]
    ]
    if reading.place is not None and (
        here := [i for i in found if is_called(table.header[i], reading.place)]
    ):
        if len(here) == 1:
            reading.matched.add(reading.place)
            part.place = part.station = table.name(here[0])
            return here
        found = here
    if part.layout == TABNET:
        kinds = [i for i in found if not is_total(table.header[i])] or found
        if len(kinds) == 1:
            return kinds
    elif len(likely := [i for i in found if plain(table.header[i]) in _UNNAMED_COUNTS]) == 1:
        part.caution(
            tr(
                '"{column}" is taken to hold counts. If it does not, say what it is, as in '
                "--column rain_mm={column}.",
                column=table.name(likely[0]),
            )
        )
        return likely
    if not found:
        raise NoTable(
            tr("no column holds weather, cases or trap catches"),
            place=table.source,
            mend=tr("It needs a header, such as date,rain_mm or epiweek,cases, and rows under it."),
        )
    if unmatched := [asked for asked in reading.column if asked not in reading.matched]:
        raise reading.no_column(unmatched[0], table.source)
    raise Ambiguity(
        tr("no heading says which column to read"),
        option="column",
        choices=map(table.name, found),
        place=table.source,
        hint=tr("A name alone is read as cases; otherwise write rain_mm=NAME, temp_c=NAME or caught=NAME."),
    )
