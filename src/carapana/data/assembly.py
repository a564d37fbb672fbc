"""The parts that were read, made into a series with its account of what was done."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from carapana.data.gaps import from_other_years, name_periods, name_weeks, stretches
from carapana.data.joining import join
from carapana.data.parts import A_SUNDAY, WEATHER, Part, Readings, day_of
from carapana.data.reading import Reading
from carapana.data.series import Origin, Series
from carapana.data.weekly import first_weekday, to_weeks
from carapana.errors import CarapanaError
from carapana.i18n import number, tr


def assemble(source: str, parts: Sequence[Part], skipped: Sequence[str], reading: Reading) -> Series:
    parts, variables, spans = join(parts, reading)
    if not variables:
        raise CarapanaError(
            tr("every value is missing"), place=source, mend=tr("Check that it is the right file.")
        )
    whole = Part(source, cautions=list(skipped))
    origin = first_weekday(variables)
    periods, seam, weekly = {}, {}, set()
    for name, readings in variables.items():
        found = to_weeks(name, readings, spans[name], origin)
        if found is None or not len(found.weeks.starts):
            periods[name] = readings
            if found is None:
                whole.notes.append(
                    tr("{name} is not in whole weeks, so each row keeps its own dates.", name=name)
                )
            continue
        weekly.add(name)
        periods[name], seam[name] = found.weeks, found.cut_value
        if found.cut_total is not None:
            whole.notes.append(tr("Part-weeks at the ends were left out."))
            if name == "cases" and found.cut_total:
                whole.notes.append(tr("They held {count} case(s).", count=number(found.cut_total, ".12g")))
        if found.thin and name == "rain_mm":
            text = tr(
                "{count} week(s) lack up to 20% of their rain readings, and hold the sum of the rest.",
                count=found.thin,
            )
            whole.notes.append(text)
        if reading.fill and name in WEATHER:
            periods[name] = _filled(name, found.weeks, whole)
    if weekly and origin != A_SUNDAY:
        whole.caution(
            tr(
                "the weeks do not start on Sunday. Each is numbered as the epidemiological week that holds "
                "most of it."
            )
        )
    gaps = {name: _gaps(one) for name, one in periods.items()}
    for dates in filter(None, dict.fromkeys(gaps.values())):
        names = ", ".join(name for name in gaps if gaps[name] == dates)
        whole.notes.append(tr("Missing {names}: {periods}.", names=names, periods=dates))
    if {"caught", "traps"} <= periods.keys():
        _add_index(variables, periods, weekly, whole)
    return Series(
        source,
        tuple(Origin(part.source, part.layout, part.place) for part in parts),
        variables,
        periods,
        frozenset(weekly),
        seam,
        reading.fill is not None,
        tuple(dict.fromkeys(note for part in (*parts, whole) for note in part.notes)),
        tuple(dict.fromkeys(text for part in (*parts, whole) for text in part.cautions)),
    )


def _filled(name: str, weeks: Readings, whole: Part) -> Readings:
    values = from_other_years(weeks.values)
    if gaps := stretches(np.isnan(weeks.values) & ~np.isnan(values)):
        whole.caution(
            tr(
                "{name} is the mean of the other years, not a measurement, for {periods}.",
                name=name,
                periods=name_weeks(day_of(weeks.starts[0]), gaps),
            )
        )
    return weeks._replace(values=values)


def _add_index(
    variables: dict[str, Readings], periods: dict[str, Readings], weekly: set[str], whole: Part
) -> None:
    caught = periods["caught"]
    traps = periods["traps"].at(caught.starts)
    unknown = variables["caught"].starts[np.isnan(variables["traps"].at(variables["caught"].starts))]
    if unknown.size:
        traps[np.searchsorted(caught.starts, unknown, side="right") - 1] = np.nan
        whole.caution(
            tr("{count} catch(es) have no number of traps, and cannot be fitted.", count=unknown.size)
        )
    periods["per_trap"] = caught._replace(values=(caught.values / traps).round(4))
    weekly |= {"per_trap"} if "caught" in weekly else set()


def _gaps(periods: Readings) -> str:
    known = periods.present()
    after, before = np.append(periods.starts[0], known.ends), np.append(known.starts, periods.ends[-1])
    gaps = [(day_of(a), day_of(b) - timedelta(days=1)) for a, b in zip(after, before, strict=True) if b > a]
    return name_periods(gaps)
