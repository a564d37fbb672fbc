"""The weather in a table, in millimetres and °C, without its impossible values."""

import re

import numpy as np

from carapana.data.columns import Columns
from carapana.data.headings import heading_words, says_mean
from carapana.data.intervals import Intervals
from carapana.data.numbers import measures
from carapana.data.origins import GHCN
from carapana.data.parts import DAY, WEATHER, Floats, Mask, Part, Readings
from carapana.data.reading import Ambiguity, Reading
from carapana.data.table import Table
from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr

_ROLES = (*WEATHER, "temp_min", "temp_max")
_CODES_FOR_MISSING = (-9999, -999, -999.9, -99.9, -99, -9999.9)
_UNIT_WORDS = {
    "rain": {
        "mm": "mm",
        "cm": "cm",
        **dict.fromkeys(("inch", "inches", "pol", "polegadas", "pulgadas"), "inch"),
    },
    "temp": {
        **dict.fromkeys(("c", "celsius", "degc", "oc"), "°C"),
        **dict.fromkeys(("f", "fahrenheit", "degf"), "°F"),
        **dict.fromkeys(("k", "kelvin"), "K"),
    },
}
_SYSTEMS = {
    "metric": {"rain": "mm", "temp": "°C"},
    "imperial": {"rain": "inch", "temp": "°F"},
    "tenths": {"rain": "0.1 mm", "temp": "0.1 °C"},
}
_ZERO_AND_SCALE = {
    "cm": (0, 10),
    "inch": (0, 25.4),
    "0.1 mm": (0, 0.1),
    "°F": (32, 5 / 9),
    "K": (273.15, 1),
    "0.1 °C": (0, 0.1),
}


def read_measurements(table: Table, columns: Columns, times: Intervals, part: Part, reading: Reading) -> None:
    where = {role: columns[role][0] for role in _ROLES if role in columns}
    # A station's codes and faults are expected. In a table of weeks, someone has made a mistake.
    from_station = bool((times.ends - times.starts <= DAY).all())
    raw = {role: measures(table, column) for role, column in where.items()}
    if from_station:
        for values in raw.values():
            values[(values[:, np.newaxis] == _CODES_FOR_MISSING).any(axis=1)] = np.nan
    units = _units(table, where, raw, part, reading)
    dead = _dead_instruments(raw)
    if dead.any():
        text = tr("{count} row(s) with 0 for everything, which is impossible, are missing.", count=dead.sum())
        part.caution(text, table.at(int(dead.argmax())))
    found = {}
    for role, column in where.items():
        zero, scale = _ZERO_AND_SCALE.get(units[role], (0, 1))
        values = np.where(dead, np.nan, (np.clip(raw[role], -1e9, 1e9) - zero) * scale)
        if role == "rain_mm" and not from_station:
            values = _period_totals(table, column, values, times, part)
        if role in WEATHER:
            part.notes.append(
                tr(
                    '{name} is "{column}" (unit in the file: {unit}).',
                    name=role,
                    column=table.name(column),
                    unit=units[role],
                )
            )
        low, high = _possible(role, int((times.ends - times.starts).max()))
        impossible = (values < low) | (values > high) | ((values == 0) & (role == "humidity_pct"))
        if impossible.any():
            row = int(impossible.argmax())
            problem = tr(
                '{column} is "{text}", not a number from {low} to {high}',
                column=table.name(column),
                text=shorten(table.rows[row][column]),
                low=max(low, int(role == "humidity_pct")),
                high=high,
            )
            if not from_station and "cases" not in columns and "caught" not in columns:
                mend = tr("Correct it, or leave the cell empty if it is missing.")
                raise CarapanaError(problem, place=table.at(row), mend=mend)
            left_out = tr("{count} impossible value(s) are missing.", count=impossible.sum())
            part.caution(f"{problem}. {left_out}", table.at(row))
        found[role] = Readings(*times, np.where(impossible, np.nan, values))
    if {"temp_min", "temp_max"} <= found.keys():
        _mean_of_extremes(found, part, units["temp_max"])
    part.variables |= {role: found[role] for role in WEATHER if role in found}


def _period_totals(table: Table, column: int, rain: Floats, times: Intervals, part: Part) -> Floats:
    if re.search(r"mm ?(/|per |por )d", table.header[column].lower()):
        part.notes.append(tr("Rain per day was multiplied by the days in each row."))
        return rain * (times.ends - times.starts) / DAY
    if says_mean(table.header[column]):
        part.caution(
            tr('"{column}" is taken as each row\'s total rain, not a daily mean.', column=table.name(column))
        )
    return rain


def _possible(role: str, minutes: int) -> tuple[int, int]:
    if role == "rain_mm":
        return 0, 400 if minutes <= 60 else 900 if minutes <= DAY else 5000
    return (0, 100) if role == "humidity_pct" else (-60, 60)


def _units(
    table: Table, where: dict[str, int], raw: dict[str, Floats], part: Part, reading: Reading
) -> dict[str, str]:
    units = {"humidity_pct": "%"}
    for role in where.keys() - units.keys():
        heading = table.header[where[role]]
        # NASA POWER gives each column's unit in a line above the table.
        described = [line for line in table.title_lines() if line.startswith(heading + " ")]
        said = heading_words(" ".join([heading, *re.findall(r"\(.*?\)", " ".join(described)[:300])]))
        said = (*said[:-1], "inch") if said[-1:] == ("in",) else said  # elsewhere, "in" is a word
        units[role] = next((unit for word, unit in _UNIT_WORDS[role[:4]].items() if word in said), "")
    unstated = sorted(role for role in where if not units[role])
    temperatures = np.concatenate([[], *(raw[role] for role in unstated if role != "rain_mm")])
    temperatures = temperatures[np.isfinite(temperatures)]
    too_hot = np.count_nonzero(temperatures > 50) > len(temperatures) / 10
    # GHCN writes °F and tenths as whole numbers, so decimals of a likely size are °C.
    in_doubt = part.layout == GHCN and not (temperatures % 1).any()
    beside_imperial = {"inch", "°F"} & set(units.values())
    if unstated and reading.units is None and (too_hot or in_doubt or beside_imperial):
        raise Ambiguity(
            tr('"{column}" has no unit', column=table.name(where[unstated[0]])),
            option="units",
            place=table.source,
            hint=tr("It may be metric (mm, °C), imperial (inches, °F) or in tenths of mm and °C."),
        )
    return units | {role: _SYSTEMS[reading.units or "metric"][role[:4]] for role in unstated}


def _dead_instruments(raw: dict[str, Floats]) -> Mask:
    """Rows in which a logger wrote 0 for everything, so that its rain means nothing either."""
    air = [values == 0 for role, values in raw.items() if role != "rain_mm"]
    if len(air) < 2 or ("humidity_pct" not in raw and not {"temp_min", "temp_max"} <= raw.keys()):
        return np.zeros(len(next(iter(raw.values()))), dtype=bool)
    dead: Mask = np.logical_and.reduce(air)
    return dead


def _mean_of_extremes(found: dict[str, Readings], part: Part, unit: str) -> None:
    """The two may be on different rows of one day."""
    lowest, highest = (found[role].present().in_order() for role in ("temp_min", "temp_max"))
    middle = highest._replace(values=(highest.values + lowest.at(highest.starts)) / 2).present()
    means = found.get("temp_c")
    if means is not None:
        middle = middle.take(np.isnan(means.present().in_order().at(middle.starts)))
        if not len(middle.starts) or (middle.ends - middle.starts < DAY).any():
            return
        count = len(middle.starts)
        part.notes.append(
            tr("In {count} row(s) with no mean, temp_c is the mean of minimum and maximum.", count=count)
        )
    else:
        part.notes.append(
            tr("temp_c is the mean of minimum and maximum (unit in the file: {unit}).", unit=unit)
        )
        means = highest._replace(values=np.full(len(highest.starts), np.nan))
    found["temp_c"] = means.plus(middle)
