"""Members that differ from a setup in a few parameters or starting values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from carapana.engine.setup import Setup
from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr, unknown
from carapana.model.equations import no_such_entry
from carapana.model.members import Members, members_of, require_allowed
from carapana.model.values import Floats, Setting, Values, check_sign, split_entry

_WITHOUT_A_RANGE = 100  # how many times smaller or larger than its value such a parameter may be


@dataclass(frozen=True)
class Axis:
    """One number that can be varied: a parameter, a list's entry, a starting value or a starting share."""

    name: str
    column: int
    is_state: bool
    value: float
    plausible: tuple[float, float] | None
    shares: range | None = None  # the columns of the list of shares that it belongs to
    about: str = ""
    pool: tuple[str, int, float] | None = (
        None  # for a state's share: the other state, its column and their sum
    )

    @property
    def label(self) -> str:
        return f"{self.name}: {self.about}" if self.about else self.name


def parameter_axes(setup: Setup) -> list[Axis]:
    values, axes = setup.values, []
    row = values.parameter_rows(0, 1)[0].tolist()
    for name, parameter in setup.definition.file.parameters.items():
        slot = values.equations.slots[name]
        for entry, column in enumerate(range(slot.start, slot.stop), 1):
            axes.append(
                Axis(
                    f"{name}[{entry}]" if isinstance(parameter.value, tuple) else name,
                    column,
                    False,
                    row[column],
                    (parameter.range[0], parameter.range[1]) if parameter.range else None,
                    range(slot.start, slot.stop) if parameter.shares else None,
                    str(parameter.about),
                )
            )
    return axes


def axis_named(setup: Setup, name: str) -> Axis:
    file = setup.definition.file
    if name in file.states:
        column = list(file.states).index(name)
        about = tr("{about} at the start", about=str(file.states[name].about) or name)
        return Axis(name, column, True, float(starting_members(setup).start[0, column]), None, None, about)
    first, _, second = str(name).partition(":")
    if second:
        return _share_axis(setup, first, second)
    parameter, entry = split_entry(setup.definition, str(name))
    slot = setup.values.equations.slots[parameter]
    if entry is None and isinstance(file.parameters[parameter].value, tuple):
        raise CarapanaError(
            tr('"{name}" is a list', name=parameter),
            mend=tr("Pick an entry, as in '{name}[1]'.", name=parameter),
        )
    if entry is not None and not 1 <= entry <= slot.stop - slot.start:
        raise no_such_entry(parameter, str(entry), slot.stop - slot.start)
    return parameter_axes(setup)[int(slot.start) + (entry or 1) - 1]


def _share_axis(setup: Setup, first: str, second: str) -> Axis:
    """The first state's share of the two at the start, whose sum is kept."""
    states = list(setup.definition.file.states)
    for name in (first, second):
        if name not in states:
            raise unknown(tr('unknown state "{name}"', name=shorten(name)), name, states)
    part, other = starting_members(setup).start[0, [states.index(first), states.index(second)]].tolist()
    if first == second or not part + other > 0:
        raise CarapanaError(
            tr("a share needs two different states that do not both start empty"), place=f"{first}:{second}"
        )
    about = tr("share of {first} in {first} + {second} at the start", first=first, second=second)
    pool = second, states.index(second), part + other
    return Axis(
        f"{first}:{second}", states.index(first), True, part / (part + other), (0, 1), None, about, pool
    )


def check_range_names(
    ranges: Mapping[str, Sequence[float]] | None, names: Sequence[str]
) -> Mapping[str, Sequence[float]]:
    for name in ranges or {}:
        if name not in names:
            raise unknown(
                tr('"{name}" has a range but is not varied', name=shorten(str(name))), str(name), names
            )
    return ranges or {}


def span_of(setup: Setup, axis: Axis, given: Sequence[float] | None) -> tuple[float, float]:
    """The values to search: those given, or the plausible range widened to hold the present value."""
    if given is not None:
        try:
            low, high = map(float, given)
        except (TypeError, ValueError):
            low = high = math.nan
        if not -math.inf < low < high < math.inf:
            raise CarapanaError(tr("a range is [low, high], with low below high"), place=axis.name)
        check_sign(axis.name, low, setup.definition.file.parameters.get(axis.name.partition("[")[0]))
        return low, high
    if axis.plausible or axis.shares:
        low, high = axis.plausible or (0, 1)
        return min(low, axis.value), max(high, axis.value)
    if axis.value <= 0:
        raise CarapanaError(
            tr("{name} is 0 and has no range", name=axis.name),
            mend=tr("Give one, as in --range '{name}=[0,10]'.", name=axis.name),
        )
    return (
        (0, 4 * axis.value)
        if axis.is_state
        else (axis.value / _WITHOUT_A_RANGE, axis.value * _WITHOUT_A_RANGE)
    )


def varied(setup: Setup, changes: Mapping[Axis, Floats]) -> Setup:
    """One member for each entry of the arrays. The last share that is not varied takes up the difference."""
    values = setup.values
    row = values.parameter_rows(0, 1)[0]
    settings, starts, balances = [Setting(slice(0, len(row)), row, False)], dict(values.starts), {}
    taken = {axis.column for axis in changes if not axis.is_state}
    for axis, column in changes.items():
        setting = Setting(slice(axis.column, axis.column + 1), column[:, np.newaxis], True)
        if axis.pool:
            other, place, total = axis.pool
            starts[axis.name.partition(":")[0]] = setting._replace(rows=total * setting.rows)
            starts[other] = Setting(slice(place, place + 1), total * (1 - setting.rows), True)
        elif axis.is_state:
            starts[axis.name] = setting
        else:
            settings.append(setting)
        if axis.shares and (free := set(axis.shares) - taken):
            balances[max(free)] = slice(axis.shares.start, axis.shares.stop)
    members = replace(
        values,
        members=len(next(iter(changes.values()))),
        settings=tuple(settings),
        balances=tuple((shares, column) for column, shares in balances.items()),
        starts=starts,
    )
    return replace(setup, values=members)


def starting_members(setup: Setup) -> Members:
    """A start computed from the weather may exist only in kind weeks, and any of them will do."""
    weeks = _known_weeks(setup)
    members = _members(setup, weeks[0])[1]
    for weather in weeks[1 :: max(1, len(weeks) // 26)]:
        if members.allowed.all():
            break
        other = _members(setup, weather)[1]
        mended = other.allowed & ~members.allowed
        members.start[mended], members.allowed[mended] = other.start[mended], True
    return members


def require_start(setup: Setup) -> Members:
    """The setup's one member, or the reason why it is not allowed."""
    members = starting_members(setup)
    if not members.allowed[0]:
        weather = _known_weeks(setup)[0]
        require_allowed(_members(setup, weather)[0], 0, weather)
    return members


def _known_weeks(setup: Setup) -> list[list[np.float64]]:
    if not setup.weather:
        return [[]]
    rows = setup.weather.matrix(setup.weather_columns)
    return [list(row) for row in rows if np.isfinite(row).all()] or [list(rows[0])]


def _members(setup: Setup, weather: Sequence[np.float64]) -> tuple[Values, Members]:
    """An [r0] state that starts at its own equilibrium is negative below the threshold. It is then empty."""
    values, file = setup.values, setup.definition.file
    members = members_of(values, 0, values.members, weather)
    if members.allowed.all() or not file.r0:
        return values, members
    emptied = {
        name: Setting(slice(i, i + 1), np.fmax(members.start[:, i : i + 1], 0), True)
        for i, name in enumerate(file.states)
        if name in file.r0.states
    }
    values = replace(values, starts=emptied | dict(values.starts))
    return values, members_of(values, 0, values.members, weather)
