"""The one way in for weather, cases and trap catches."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from carapana.data.assembly import assemble
from carapana.data.gaps import fillable, name_weeks
from carapana.data.interpret import interpret
from carapana.data.parts import SEVEN_DAYS, Part, as_days, day_of
from carapana.data.reading import NoTable, Reading
from carapana.data.series import Series
from carapana.data.sources import Carried, find_tables
from carapana.data.weather import Weather, filling_notes
from carapana.errors import CarapanaError, shorten, warn
from carapana.files import StrPath
from carapana.i18n import number, tr

if TYPE_CHECKING:
    import pandas as pd

    from carapana.data.observed import Observed

Tables: TypeAlias = "StrPath | pd.DataFrame | Sequence[StrPath | pd.DataFrame]"
WeatherLike: TypeAlias = "Tables | Series | Weather"
ObservedLike: TypeAlias = "Tables | Series | Observed | Sequence[StrPath | pd.DataFrame | Series | Observed]"


def read_series(
    data: "Tables",
    *,
    place: str | int | None = None,
    column: str | Sequence[str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    units: str | None = None,
    year: int | None = None,
    utc_offset: float | None = None,
    dated: str | None = None,
    absent: str | None = None,
    overlap: str | None = None,
    fill: str | None = None,
) -> Series:
    """Read weather, cases or trap catches from files, folders or pandas tables, as one series.

    The format is detected from the content. The keywords settle what a file leaves open:

    - `place`: a name or code, where there are several places, stations or sheets.
    - `column`: "NAME", "A+B" to add counts, or "rain_mm=NAME" to say what a column is; or a list of these.
    - `date_order`: "dmy" or "mdy". `decimal`: "point" or "comma".
    - `units`: "metric", "imperial" or "tenths", for columns that state none.
    - `year`: for weeks or months that have none. `utc_offset`: local hours from UTC, such as -4.
    - `dated`: whether a row's date is the "start" or the "end" of its period.
    - `absent`: whether cases with no row, or a dash, are "missing" or "zero".
    - `overlap`: keep the "first" or "last" of rows or files that disagree, or "sum" their counts.
    - `fill`: "other-years" fills long gaps in weather with the mean of the other years.
    """
    reading = Reading(
        place=None if place is None else str(place),
        column=tuple(map(str, _listed(() if column is None else column))),
        date_order=date_order,
        decimal=decimal,
        units=units,
        year=year,
        utc_offset=utc_offset,
        dated=dated,
        absent=absent,
        overlap=overlap,
        fill=fill,
    )
    return _read_together([data], reading)[0]


def read_groups(groups: Sequence[Sequence[Any] | None], reading: Reading) -> list[Series | None]:
    """A series for each group of files, or None for an empty one. A choice need only apply to one group."""
    found = _read_together([group for group in groups if group], reading)
    return [found.pop(0) if group else None for group in groups]


def _read_together(groups: Sequence[Any], reading: Reading) -> list[Series]:
    found = [_read(_listed(group), reading) for group in groups]
    if found:
        reading.require_matched(", ".join(series._source for series in found))
    for series in found:
        for text in series._cautions:
            warn(text)
    return found


def with_optional(weather: Weather, given: "WeatherLike", defaults: Mapping[str, float]) -> Weather:
    """Add columns that a model can do without. Gaps take the mean; one half missing takes its default."""
    columns, seam, notes = dict(weather.columns), dict(weather.seam), list(weather.notes)
    for name, default in defaults.items():
        values = columns.get(name, np.full(len(weather), np.nan))
        if isinstance(given, Series) and name in given._weekly:
            first = given._span([name])[0]
            first += (weather.first_day - day_of(first)).days * (SEVEN_DAYS // 7)
            values = given._periods[name].at(first + SEVEN_DAYS * np.arange(len(weather)))
        missing = np.isnan(values)
        if missing.mean() > 0.5:
            missing[:] = True
        seam[name] = default if missing.all() else float(values[~missing].mean())
        columns[name] = np.where(missing, seam[name], values)
        if missing.any():
            notes.append(
                tr(
                    "{name} is taken as {value} in {weeks} week(s) that lack it.",
                    name=name,
                    value=number(seam[name], ".3g"),
                    weeks=int(missing.sum()),
                )
            )
    return replace(weather, columns=columns, seam=seam, notes=tuple(notes))


def read_weather(given: "WeatherLike", columns: Sequence[str]) -> Weather:
    """The weeks from the first to the last that a model with these inputs can use."""
    if isinstance(given, Weather):
        _require_columns(given.source, columns, list(given.columns))
        return given
    series = given if isinstance(given, Series) else read_series(given)
    source = f"{series._source} ({places})" if (places := series._places()) else series._source
    _require_columns(series._source, columns, list(series._periods))
    for name in columns:
        if name not in series._weekly or np.isnan(series._periods[name].values).all():
            raise CarapanaError(
                tr("{name} has no whole week with enough readings", name=name),
                place=series._source,
                mend=tr("Give weather by hour, day or week. Months are never split into weeks."),
            )
    starts = np.arange(*series._span(columns), SEVEN_DAYS)
    values = {name: series._periods[name].at(starts) for name in columns}
    usable = np.flatnonzero(fillable(list(values.values())))
    if not usable.size:
        problem = tr("{names} have no week in common", names=", ".join(columns))
        raise CarapanaError(problem, place=series._source, mend=tr("Give more weather."))
    first, stop = int(usable[0]), int(usable[-1]) + 1
    first_day, notes = day_of(starts[first]), [*series._sources(), *series.notes]
    if empty := [gap for gap in (range(first), range(stop, len(starts))) if gap]:
        periods = name_weeks(day_of(starts[0]), empty)
        notes.append(tr("Weather is missing for {periods}, which is left out.", periods=periods))
        warn(f"{source}: {notes[-1]}")
    short_gaps = {
        name: (np.isnan(column) & fillable([column]))[first:stop] for name, column in values.items()
    }
    notes += filling_notes(short_gaps, first_day)
    kept = {name: column[first:stop] for name, column in values.items()}
    seam = {} if empty else {name: series._seam[name] for name in columns}
    return Weather(source, first_day, kept, tuple(notes), seam)


def read_observed(given: "ObservedLike") -> "list[Observed]":
    """One entry for the cases and one for the traps, if they are there."""
    from carapana.data.observed import Observed

    entries = _listed(given)
    found = [entry for entry in entries if isinstance(entry, Observed)]
    every = [entry for entry in entries if isinstance(entry, Series)]
    if (unread := [entry for entry in entries if not isinstance(entry, Observed | Series)]) or not entries:
        every.append(read_series(unread))
    for series in every:
        readings, notes = series._readings, (*series._sources(), *series.notes)
        names = [
            name for name in ("cases", "caught" if "caught" in readings else "per_trap") if name in readings
        ]
        if not names:
            raise CarapanaError(
                tr("there are no cases or trap catches here, only {names}", names=", ".join(readings)),
                place=series._source,
                mend=tr("Check that it is the right file, or name the column with --column cases=NAME."),
            )
        for name in names:
            rows, traps = readings[name], None
            if name == "caught" and "traps" in readings:
                rows = rows.take(~np.isnan(readings["traps"].at(rows.starts)))
                traps = readings["traps"].at(rows.starts)
            days = as_days(rows.starts), as_days(rows.ends)
            found.append(
                Observed(
                    "cases" if name == "cases" else "traps", series._source, *days, rows.values, traps, notes
                )
            )
    if len({entry.kind for entry in found}) < len(found):
        problem = tr("two series hold the same kind of observation")
        raise CarapanaError(problem, mend=tr("Read their files together, with one read_series."))
    return sorted(found, key=lambda entry: entry.kind)


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Sequence) and not isinstance(given, str | bytes) else [given]


def _read(given: list[Any], reading: Reading) -> Series:
    names = [str(one) if isinstance(one, str | os.PathLike | Carried) else tr("table") for one in given]
    source = shorten(", ".join(names if len(names) <= 3 else [names[0], "...", names[-1]]), 600)
    parts: list[Part] = []
    skipped: list[NoTable] = []
    for load, named in find_tables(given, reading):
        try:
            parts.append(interpret(load(), reading))
        except NoTable as error:
            if named:
                raise
            skipped.append(error.with_traceback(None))
    if not parts:
        raise (
            skipped[0]
            if skipped
            else CarapanaError(
                tr("there is no table with dates or weeks here"),
                place=source,
                mend=tr("Give a CSV, TSV, XLSX, XLS or ODS file, or a zip file or folder of them."),
            )
        )
    passed_over = [
        tr("{place} was left out: {problem}.", place=one.place, problem=one.problem) for one in skipped
    ]
    return assemble(source, parts, passed_over, reading)


def _require_columns(source: str, wanted: Sequence[str], there: Sequence[str]) -> None:
    for name in wanted:
        if name not in there:
            raise CarapanaError(
                tr("there is no {name} here, only {names}", name=name, names=", ".join(there)),
                place=source,
                mend=tr("Add a file that has it, or name its column with --column {name}=NAME.", name=name),
            )
