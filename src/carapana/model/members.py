"""Rows of parameters and starting values for a range of members, and whether each is allowed."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carapana.i18n import tr
from carapana.model.tape import Input
from carapana.model.values import SHARE_TOLERANCE, Floats, Values, check_sign, check_sum, show

Flags = NDArray[np.bool_]


class Members(NamedTuple):
    parameters: Floats
    start: Floats
    allowed: Flags


def members_of(values: Values, first: int, last: int, weather: Sequence[Any] = ()) -> Members:
    """`weather` holds each input's value at the start of the run."""
    rows = _Rows(values, first, last, weather)
    allowed = np.ones(last - first, dtype=bool)
    for holds, _ in rows.conditions():
        allowed &= holds
    return Members(rows.parameters, rows.start, allowed)


def require_allowed(values: Values, member: int, weather: Sequence[Any] = ()) -> None:
    """Raise the reason why this member is not allowed, if there is one."""
    for holds, refuse in _Rows(values, member, member + 1, weather).conditions():
        if not np.all(holds):
            refuse()


def _is_plain(numbers: Floats) -> Flags:
    return (numbers >= 0) & (numbers < np.inf)


class _Rows:
    def __init__(self, values: Values, first: int, last: int, weather: Sequence[Any]) -> None:
        self.values, self.file, self.equations = values, values.definition.file, values.equations
        self.first = first
        self.parameters = values.parameter_rows(first, last)
        self.start = np.empty((last - first, len(self.file.states)))
        self.inputs = {
            Input.PARAMETER: self.parameters.T,
            Input.STATE: self.start.T,
            Input.WEATHER: weather,
            Input.ACTION: np.zeros(len(self.file.actions)),
            Input.TIME: np.zeros(1),
        }
        self.columns = {name: column for column, name in enumerate(self.file.states)}
        tape, starts = self.equations.tape, self.equations.starts
        # These are computed together, as they often share most of their work.
        alone = [
            at
            for name, at in starts.items()
            if name not in values.starts and not tape.reads[at] & Input.STATE
        ]
        known = dict(zip(alone, tape.evaluate(alone, self.inputs), strict=True))
        for name, position in starts.items():
            if given := values.starts.get(name):
                self.start[:, given.columns] = given.rows[first:last] if given.varies else given.rows
            elif position in known:
                self.start[:, self.columns[name]] = known[position]
            else:
                [self.start[:, self.columns[name]]] = tape.evaluate([position], self.inputs)

    def conditions(self) -> Iterator[tuple[Flags | np.bool_, Callable[[], None]]]:
        """Each condition's truth for every member, and how to refuse the first member for it.

        Causes come before their effects, so the first that fails is the one to report.
        """
        all_plain = _is_plain(self.parameters).all()
        for name, parameter in self.file.parameters.items():
            if all_plain and not parameter.shares:
                continue
            block = self.parameters[:, self.equations.slots[name]]
            fine = np.isfinite(block) if parameter.may_be_negative else _is_plain(block)
            value = block[0] if isinstance(parameter.value, tuple) else block[0, 0]
            yield fine.all(axis=1), partial(check_sign, name, value, parameter)
            if parameter.shares:
                yield (
                    abs(np.where(fine, block, 0).sum(axis=1) - 1) <= SHARE_TOLERANCE,
                    partial(check_sum, name, value),
                )
        tape, rules = self.equations.tape, self.equations.constraints
        results = tape.evaluate(rules, self.inputs)
        constraints = [
            (abs(result) > 0, partial(self.refuse_constraint, i)) for i, result in enumerate(results)
        ]
        on_states = [bool(tape.reads[rule] & Input.STATE) for rule in rules]
        yield from (entry for entry, late in zip(constraints, on_states, strict=True) if not late)
        plain = _is_plain(self.start)
        for name in self.equations.starts:
            column = self.columns[name]
            yield plain[:, column], partial(self.refuse_start, name, self.start[0, column])
        yield from (entry for entry, late in zip(constraints, on_states, strict=True) if late)

    def refuse_start(self, name: str, value: float) -> None:
        if name in self.values.starts:
            check_sign(name, value, None)
        raise self.values.definition.source.error(
            ("states", name, "value"),
            tr(
                "{name} would start at {value}, but must be finite and not negative",
                name=name,
                value=show(value),
            ),
            tr("Change the values it is computed from, or set it with --init {name}=VALUE.", name=name),
        )

    def refuse_constraint(self, index: int) -> None:
        constraint, definition = self.file.constraints[index], self.values.definition
        formula = definition.constraints[index]
        known: dict[str, Any] = self.values.parameters(self.first) | dict(
            zip(self.columns, self.start[0], strict=True)
        )
        shown = ", ".join(
            f"{name} = {show(known[name])}" for name in formula.expression.names() if name in known
        )
        problem = tr("this constraint is broken") + (f" ({shown})" if shown else "")
        raise definition.source.error(
            formula.path, problem, str(constraint.about) or tr("Change these values.")
        )
