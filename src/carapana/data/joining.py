"""Several tables as one series, with their disagreements brought out."""

import re
from collections.abc import Sequence

import numpy as np

from carapana.data.parts import COUNTS, DAY, VARIABLES, WEATHER, Ints, Mask, Part, Readings, day_of
from carapana.data.places import is_called
from carapana.data.reading import Ambiguity, Reading
from carapana.data.words import plain
from carapana.i18n import tr


def join(
    parts: Sequence[Part], reading: Reading
) -> tuple[list[Part], dict[str, Readings], dict[str, tuple[int, int]]]:
    """The parts used; each variable's values in order; and the time its rows span, blank ones included."""
    used: dict[int, Part] = {}
    variables, spans = {}, {}
    for name in VARIABLES:
        holders = [
            part for part in parts if name in part.variables and len(part.variables[name].present().starts)
        ]
        if name in WEATHER:  # a station's own readings beat the weather that comes with case counts
            holders = [part for part in holders if part.variables.keys() <= set(WEATHER)] or holders
        if holders := _one_station(holders, reading):
            used |= {id(part): part for part in holders}
            variables[name] = _merge(name, holders, reading)
            rows = [part.variables[name] for part in holders]
            spans[name] = (
                min(int(one.starts.min()) for one in rows),
                max(int(one.ends.max()) for one in rows),
            )
    kept = [part for part in parts if id(part) in used]
    for part in parts:
        if kept and not any(len(one.present().starts) for one in part.variables.values()):
            kept[0].caution(tr("it has no values, and was left out."), part.source)
    return kept, {name: one for name, one in variables.items() if len(one.starts)}, spans


def _one_station(parts: list[Part], reading: Reading) -> list[Part]:
    def stations(among: list[Part]) -> dict[str, str]:
        return {plain(part.station).lstrip("0"): part.place for part in among if part.station}

    if len(stations(parts)) > 1 and (asked := reading.place) is not None:
        here = stations([part for part in parts if is_called(part.place, asked)])
        parts = [part for part in parts if plain(part.station).lstrip("0") in here] or parts
        if len({re.sub(r"\D", "", code)[:6] for code in here} - {""}) <= 1 and here:
            return parts  # one town, with its code in some years and without in others
    names = list(stations(parts).values())
    if len(names) > 1:
        problem = tr("the files are from different stations or places: {names}", names="; ".join(names[:8]))
        if reading.overlap is None:
            hint = tr("To join them all the same, give --overlap first or --overlap last.")
            raise Ambiguity(
                problem, option="place", choices=names, place=parts[0].source + ", ...", hint=hint
            )
        parts[0].caution(problem + ".")
    elif names:
        for part in parts:
            if not part.station:
                part.caution(tr("it names no station or place, and is joined to {name}.", name=names[0]))
    return parts


def _merge(name: str, parts: list[Part], reading: Reading) -> Readings:
    pieces = [_consistent(name, part, reading) for part in parts]
    whole = Readings.plus(*pieces)
    owners = np.repeat(np.arange(len(pieces)), [len(piece.starts) for piece in pieces])
    adding = reading.overlap == "sum" and name in COUNTS
    merged = whole.summed() if adding else whole.take(_without_copies(whole))
    if not (clashes := _clashes(merged)).any():
        return merged
    at = int(clashes.argmax())
    involved = owners[(whole.starts <= merged.starts[at + 1]) & (whole.ends > merged.starts[at + 1])]
    first, second = parts[involved.min()].source, parts[involved.max()].source
    problem = tr(
        "{name} disagrees with {other} from {day}", name=name, other=first, day=day_of(merged.starts[at + 1])
    )
    if reading.overlap not in ("first", "last"):
        choices = ("first", "last", "sum") if name in COUNTS and not adding else ("first", "last")
        raise Ambiguity(problem, option="overlap", choices=choices, place=second)
    kept, *others = pieces if reading.overlap == "first" else pieces[::-1]
    for piece in others:
        following = np.searchsorted(kept.ends, piece.starts, side="right")
        free = np.append(kept.starts, np.iinfo(np.int64).max)[following] >= piece.ends
        kept = kept.plus(piece.take(free)).in_order()
    choice = (
        tr("The first file given is kept.")
        if reading.overlap == "first"
        else tr("The last file given is kept.")
    )
    parts[0].caution(f"{problem}. {choice}", second)
    return kept


def _without_copies(readings: Readings) -> Ints:
    """Positions in time order, with one of each set of equal readings."""
    rows = np.lexsort((readings.ends, readings.starts))
    ordered = readings.take(rows)
    differs = ordered.new_intervals()
    differs[1:] |= abs(np.diff(ordered.values)) > 1e-9
    return rows[differs]


def _clashes(ordered: Readings) -> Mask:
    """Whether each reading but the first starts before an earlier one ends."""
    return ordered.starts[1:] < np.maximum.accumulate(ordered.ends)[:-1]


def _consistent(name: str, part: Part, reading: Reading) -> Readings:
    """One table's readings. A station's odd repeated day is set aside, since neither can be trusted."""
    readings = part.variables[name].present()
    repeated = 1 - readings.in_order().new_intervals().mean()
    readings = readings.take(_without_copies(readings))
    if not (clashes := _clashes(readings)).any():
        return readings
    day = day_of(readings.starts[clashes.argmax() + 1])
    problem = tr("two rows disagree about {name} on {day}", name=name, day=day)
    fresh = readings.new_intervals()
    if reading.overlap in ("first", "last"):
        readings = readings.take(fresh if reading.overlap == "first" else np.roll(fresh, -1))
        clashes = _clashes(readings)
    elif name not in WEATHER or (readings.ends - readings.starts > DAY).any() or repeated > 0.1:
        hint = tr("If the rows are for different hours or places, the table needs a column that says so.")
        raise Ambiguity(problem, option="overlap", choices=("first", "last"), place=part.source, hint=hint)
    doubtful = np.append(clashes, False) | np.append(False, clashes)
    if doubtful.any():
        part.caution(f"{problem}. " + tr("{count} such reading(s) are missing.", count=doubtful.sum()))
    return readings.take(~doubtful)
