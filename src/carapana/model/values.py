"""The numbers that a model is run with: the file's, then the scenario's, then the user's."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carapana.errors import CarapanaError, shorten, warn
from carapana.i18n import tr, unknown
from carapana.model.equations import Equations, derive, no_such_entry
from carapana.model.model import Definition
from carapana.model.schema import LONGEST_LIST, Parameter

Floats = NDArray[np.float64]

SHARE_TOLERANCE = 1e-9
_ENTRY = re.compile(r"(\w+)\[\s*(-?\d{1,9})\s*\]")


class Setting(NamedTuple):
    """Values for some columns of the members' rows: one row for all, or one row for each member."""

    columns: slice
    rows: Floats
    varies: bool
    key: str = ""  # the name that the user gave


@dataclass(frozen=True)
class Values:
    definition: Definition
    scenario: str | None
    equations: Equations
    members: int
    settings: tuple[Setting, ...]
    balances: tuple[tuple[slice, int], ...]  # a list of shares, and the column that takes up the difference
    starts: Mapping[str, Setting]

    def parameter_rows(self, first: int, last: int) -> Floats:
        rows = np.empty((last - first, self.equations.parameter_count))
        for setting in self.settings:
            rows[:, setting.columns] = setting.rows[first:last] if setting.varies else setting.rows
        for shares, column in self.balances:
            rows[:, column] = 0
            with np.errstate(all="ignore"):
                rest = 1 - rows[:, shares].sum(axis=1)
            rows[:, column] = np.where(abs(rest) < SHARE_TOLERANCE, 0, rest)
        return rows

    def with_members(self, columns: Mapping[str, Floats]) -> "Values":
        """Other members, without deriving the equations again. Each name must have been set before."""

        def renewed(setting: Setting) -> Setting:
            if setting.key not in columns:
                return setting
            return setting._replace(rows=columns[setting.key][:, np.newaxis], varies=True)

        settings = tuple(map(renewed, self.settings))
        starts = {name: renewed(setting) for name, setting in self.starts.items()}
        return replace(
            self, settings=settings, starts=starts, members=_count_members([*settings, *starts.values()])
        )

    def parameters(self, member: int = 0) -> dict[str, float | list[float]]:
        row, lists = self.parameter_rows(member, member + 1)[0], self.definition.default_sizes()
        return {
            name: row[slot].tolist() if name in lists else float(row[slot.start])
            for name, slot in self.equations.slots.items()
        }


def resolve(
    definition: Definition,
    scenario: str | None = None,
    params: Mapping[str, Any] | None = None,
    init: Mapping[str, Any] | None = None,
    weather: Mapping[str, Floats] | None = None,
    *,
    many: bool = False,
) -> Values:
    """With `many`, a value that has one more axis than declared gives one entry to each member."""
    file = definition.file
    scenario, preset = definition.scenario(scenario)
    lists = definition.default_sizes()
    whole = {name: _default(parameter, weather or {}) for name, parameter in file.parameters.items()}
    whole |= {name: np.asarray(value) for name, value in preset.set.items()}
    entries: list[tuple[str, int, Floats]] = []
    for key, value in dict({} if params is None else params).items():
        name, index = split_entry(definition, str(key))
        is_list = name in lists and index is None
        array = _as_array(key, value, is_list, many)
        if array.ndim == is_list:
            check_sign(key, array, file.parameters[name])
        _warn_outside_range(key, array, file.parameters[name])
        if index is None:
            whole[name] = array
        else:
            entries.append((name, index, array))

    equations = derive(definition, {name: whole[name].shape[-1] for name in lists})
    settings = [_setting(name, equations.slots[name], array, name in lists) for name, array in whole.items()]
    set_alone: dict[str, set[int]] = {}
    for name, index, array in entries:
        slot = equations.slots[name]
        if not 1 <= index <= slot.stop - slot.start:
            raise no_such_entry(name, str(index), slot.stop - slot.start)
        settings.append(
            _setting(f"{name}[{index}]", slice(slot.start + index - 1, slot.start + index), array, False)
        )
        set_alone.setdefault(name, set()).add(slot.start + index - 1)
    balances = []
    for name, columns in set_alone.items():
        slot = equations.slots[name]
        if file.parameters[name].shares and (free := set(range(slot.start, slot.stop)) - columns):
            balances.append((slot, max(free)))

    starts = _starts(definition, preset.init | dict({} if init is None else init), many)
    members = _count_members([*settings, *starts.values()])
    return Values(definition, scenario, equations, members, tuple(settings), tuple(balances), starts)


def check_sign(name: str, value: Any, parameter: Parameter | None) -> None:
    """Refuse values that are not finite, or negative without leave. A state has no `parameter`."""
    array = np.asarray(value)
    shown = {"name": name, "value": show(array)}
    if not np.isfinite(array).all():
        raise CarapanaError(
            tr("{name} = {value} is not a finite number", **shown), mend=tr("Give it a finite value.")
        )
    if (array < 0).any() and not (parameter and parameter.may_be_negative):
        mend = tr("Give zero or more.")
        if parameter:
            mend += " " + tr(
                "A parameter may be negative only if its range in the model file starts below zero."
            )
        raise CarapanaError(tr("{name} = {value} is negative", **shown), mend=mend)


def check_sum(name: str, shares: Any) -> None:
    total = float(np.sum(shares))
    if abs(total - 1) > SHARE_TOLERANCE:
        raise CarapanaError(
            tr(
                "the shares {name} = {value} sum to {total}, not 1",
                name=name,
                value=show(shares),
                total=show(total),
            ),
            mend=tr(
                "Make them sum to 1, or set one entry, as in {name}[1]=0.2, and the last takes up the"
                " difference.",
                name=name,
            ),
        )


def show(value: Any) -> str:
    """Numbers as the user would type them."""
    text = ", ".join(f"{entry:.10g}" for entry in np.ravel(value))
    return shorten(f"[{text}]", 120) if np.ndim(value) else text


def _default(parameter: Parameter, weather: Mapping[str, Floats]) -> Floats:
    if parameter.value is not None:
        return np.asarray(parameter.value)
    series = weather.get(parameter.lowest or parameter.highest or "", np.empty(0))
    series = series[np.isfinite(series)]
    return np.asarray(np.nan if not series.size else series.min() if parameter.lowest else series.max())


def split_entry(definition: Definition, key: str) -> tuple[str, int | None]:
    file, place = definition.file, definition.source.name
    entry = _ENTRY.fullmatch(key)
    name = entry[1] if entry else key
    if name in file.states:
        mend = tr("Set its starting value with --init {name}=VALUE (init= in Python).", name=name)
        raise CarapanaError(tr('"{name}" is a state, not a parameter', name=name), place=place, mend=mend)
    if name not in file.parameters:
        raise unknown(tr('unknown parameter "{name}"', name=shorten(name)), name, file.parameters, place)
    if entry and not isinstance(file.parameters[name].value, tuple):
        raise CarapanaError(tr('"{name}" is not a list', name=name), place=place)
    return name, int(entry[2]) if entry else None


def _as_array(name: str, value: Any, is_list: bool, many: bool) -> Floats:
    try:
        array = np.asarray(value)
        array = array.astype(
            np.float64, copy=False, casting="unsafe" if array.dtype == object else "same_kind"
        )
    except (TypeError, ValueError, OverflowError):
        raise CarapanaError(
            tr("{name} must be numeric, not {value}", name=name, value=shorten(repr(value)))
        ) from None
    if array.ndim not in (is_list, is_list + many):
        wanted = tr("a list of numbers, like [0.2, 0.8]") if is_list else tr("a single number")
        mend = tr("To vary it, give one of those for each member.") if many else ""
        raise CarapanaError(tr('"{key}" must be {wanted}', key=name, wanted=wanted), mend=mend)
    if is_list and not 0 < array.shape[-1] <= LONGEST_LIST:
        raise CarapanaError(tr("a list takes 1 to {limit} numbers", limit=LONGEST_LIST), place=name)
    return array


def _warn_outside_range(name: str, array: Floats, parameter: Parameter) -> None:
    if parameter.range is None or not array.size:
        return
    low, high = parameter.range
    if np.fmin.reduce(array, axis=None) < low or np.fmax.reduce(array, axis=None) > high:
        warn(
            tr("{name} is set outside its plausible range, {range}.", name=name, range=show(parameter.range))
        )


def _setting(key: str, columns: slice, array: Floats, is_list: bool) -> Setting:
    return Setting(columns, array if is_list else array[..., np.newaxis], array.ndim > is_list, key)


def _starts(definition: Definition, init: Mapping[str, Any], many: bool) -> dict[str, Setting]:
    states, starts = list(definition.file.states), {}
    for name, value in init.items():
        if name not in states:
            problem = tr('unknown state "{name}"', name=shorten(str(name)))
            raise unknown(problem, str(name), states, definition.source.name)
        array = _as_array(name, value, False, many)
        if not array.ndim:
            check_sign(name, array, None)
        starts[name] = _setting(name, slice(states.index(name), states.index(name) + 1), array, False)
    return starts


def _count_members(settings: list[Setting]) -> int:
    lengths = sorted({len(setting.rows) for setting in settings if setting.varies})
    if len(lengths) > 1 or lengths == [0]:
        raise CarapanaError(
            tr("the varied values have lengths {lengths}", lengths=", ".join(map(str, lengths))),
            mend=tr("Give every varied value one entry for each member, and at least one member."),
        )
    return lengths[0] if lengths else 1
