"""How a model's states are counted in individuals."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np

from carapana.engine.setup import Setup
from carapana.errors import CarapanaError, shorten, warn
from carapana.i18n import number, tr, unknown
from carapana.model.schema import StateKinds
from carapana.model.tape import Input, Node
from carapana.model.values import Floats

MOST_INDIVIDUALS = 1e15  # doubles hold whole numbers up to 9e15
_ROUNDING_MATTERS_BELOW = 100

Scale = float | Mapping[str, float] | None


@dataclass(frozen=True)
class Census:
    scales: Mapping[str, float]  # individuals for each unit of a counted state, in the model's order
    continuous: tuple[str, ...]
    fractions: frozenset[str]
    assumed: tuple[str, ...]  # taken for counts, though nobody said so

    def individuals(self, start: Mapping[str, float]) -> Floats:
        counts = np.array([start[name] * scale for name, scale in self.scales.items()])
        return np.where(np.isclose(counts, counts.round(), rtol=1e-12, atol=1e-9), counts.round(), counts)


def census_of(setup: Setup, start: Mapping[str, float], scale: Scale) -> Census:
    file = setup.definition.file
    kinds = file.stochastic or StateKinds()
    groups = {name: [*states] for name, states in kinds.fractions.items()}
    for name, states in kinds.densities.items():
        groups.setdefault(name, []).extend(states)
    counted = [name for name in file.states if name not in kinds.continuous]
    if not counted:
        raise CarapanaError(
            tr("every state is continuous, so nothing happens by chance"), place=setup.definition.source.name
        )
    scaled = {state for states in groups.values() for state in states}
    undeclared = [name for name in counted if name not in scaled and name not in kinds.counts]
    shares = [name for name in undeclared if name in _taken_from_one(setup)]

    if groups or scale is None or isinstance(scale, Mapping):
        sizes = _sizes(setup, kinds, groups, scale)
        scales = dict.fromkeys(counted, 1.0)
        scales |= {state: sizes[name] for name, states in groups.items() for state in states}
        _refuse_doubtful(setup, {name: start[name] for name in undeclared}, shares)
    else:
        scales = dict.fromkeys(counted, _size("--scale", scale, whole=bool(shares)))
        if shares and max(start[name] for name in counted) > 1:  # fractions beside counts share no scale
            _refuse_doubtful(setup, {}, shares)
        undeclared = []
    _check_flows(setup, scales)
    fractions = frozenset([*shares, *(state for states in kinds.fractions.values() for state in states)])
    continuous = tuple(name for name in file.states if name not in scales)
    census = Census(scales, continuous, fractions, tuple(undeclared))
    _check_start(census, start)
    return census


def rounded(counts: Floats, uniforms: Floats) -> Floats:
    """A row of whole numbers for each uniform. Each state keeps its mean, and a whole total is kept."""
    whole = np.floor(counts)
    carried = np.floor(np.round(np.cumsum(counts - whole), 9) + uniforms[:, np.newaxis])
    return np.asarray(whole + np.diff(carried, axis=1, prepend=0))


def _sizes(
    setup: Setup, kinds: StateKinds, groups: Mapping[str, list[str]], scale: Scale
) -> dict[str, float]:
    """A scale that is named after a parameter is that parameter. The user gives the others."""
    place, parameters = setup.definition.source.name, setup.values.parameters()
    wanted = [name for name in groups if name not in parameters]
    if isinstance(scale, Mapping):
        given = dict(scale)
    else:
        given = {} if scale is None or len(wanted) > 1 else {[*wanted, *groups][0]: scale}
    for name in given:
        if name in groups and name in parameters:
            raise CarapanaError(
                tr('the scale is the parameter "{name}"', name=name),
                place=place,
                mend=tr("Use --set {name}=N in place of --scale.", name=name),
            )
        if name not in wanted:
            raise unknown(tr('unknown scale "{name}"', name=shorten(str(name))), str(name), wanted, place)
    if missing := [name for name in wanted if name not in given]:
        states = ", ".join(state for name in missing for state in groups[name])
        problem = (
            tr(
                "chance depends on the number of individuals, but these states are fractions: {names}",
                names=states,
            )
            if missing[0] in kinds.fractions
            else tr(
                "chance depends on the number of individuals, but these states are densities: {names}",
                names=states,
            )
        )
        flags = " ".join(f"--scale {name}=N" for name in wanted)
        mend = tr(
            "Say how many individuals a value of 1 stands for: {flags} (scale= in Python).", flags=flags
        )
        raise CarapanaError(problem, place=place, mend=mend)
    values = parameters | given
    return {name: _size(name, values[name], name in kinds.fractions and name in given) for name in groups}


def _size(name: str, value: object, whole: bool) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise CarapanaError(
            tr("{name} must be a finite number above zero, not {value}", name=name, value=shorten(str(value)))
        )
    if whole and not float(value).is_integer():
        raise CarapanaError(tr("the scale of a fraction is a whole number of individuals"), place=name)
    return float(value)


def _taken_from_one(setup: Setup) -> set[str]:
    """States that a flow uses as in `1 - x` or `1 - x - y`, and those whose unit marks a share."""
    equations, states = setup.values.equations, setup.definition.file.states
    names, found = list(states), {name for name, entry in states.items() if entry.unit == "%"}

    def visit(node: Node, args: list[tuple[bool, set[str]] | None]) -> tuple[bool, set[str]] | None:
        """For a plain sum of states, or 1 less such a sum: whether it has the 1, and the states."""
        if node.kind is Input.STATE:
            return False, {names[node.slot]}
        if node.op == "number" and node.value == 1:
            return True, set()
        match node.op, args:
            case "add", [(False, left), (False, right)]:
                return False, left | right
            case "sub", [(True, _), (False, right)]:
                found.update(right)
                return True, set()
        return None

    equations.tape.fold(list(equations.flows.values()), visit)
    return found


def _refuse_doubtful(setup: Setup, start: Mapping[str, float], shares: list[str]) -> None:
    parts = [name for name, value in start.items() if _rounding_matters(value)]
    if shares:
        problem = tr(
            "{names}: used as fractions, but a stochastic run counts individuals", names=", ".join(shares)
        )
    elif parts:
        problem = tr(
            "{name} starts at {value}, so it does not look like a count of individuals",
            name=parts[0],
            value=number(start[parts[0]]),
        )
    else:
        return
    mend = tr(
        "If all states are fractions or densities of one population, give its size with --scale N. "
        "Otherwise list them under [stochastic] in the model file, as counts, fractions or densities."
    )
    raise CarapanaError(problem, place=setup.definition.source.name, mend=mend)


def _rounding_matters(count: float) -> bool:
    return count < _ROUNDING_MATTERS_BELOW and abs(count - round(count)) > 1e-9


def _check_flows(setup: Setup, scales: Mapping[str, float]) -> None:
    file, equations = setup.definition.file, setup.values.equations
    tape, names = equations.tape, list(file.states)
    for i, (flow, (name, rate)) in enumerate(zip(file.flows, equations.flows.items(), strict=True)):
        ends = {scales.get(state) for state in (flow.source, flow.target) if state}
        if len(ends) > 1:
            raise setup.definition.source.error(
                ("flows", i),
                tr("this flow joins states that are counted on different scales"),
                tr("List both under the same entry of [stochastic], or split the flow in two."),
            )
        nodes = [tape.nodes[position] for position in tape.needed_for([rate])] if ends == {None} else []
        if read := [
            names[node.slot] for node in nodes if node.kind is Input.STATE and names[node.slot] in scales
        ]:
            raise setup.definition.source.error(
                ("flows", i),
                tr(
                    '"{flow}" changes a continuous state, so it cannot depend on {name}, which is counted',
                    flow=name,
                    name=read[0],
                ),
                tr("List that continuous state as a density under [stochastic]."),
            )


def _check_start(census: Census, start: Mapping[str, float]) -> None:
    counts = dict(zip(census.scales, census.individuals(start).tolist(), strict=True))
    if max(counts.values()) > MOST_INDIVIDUALS:
        raise too_many()
    if parts := [
        f"{name} = {number(count, '.3g')}" for name, count in counts.items() if _rounding_matters(count)
    ]:
        warn(
            tr(
                "Some states start with part of an individual ({starts}). Each replicate rounds them up or "
                "down at random, which keeps the mean.",
                starts="; ".join(parts),
            )
        )


def too_many() -> CarapanaError:
    return CarapanaError(
        tr("a state has more than the limit of {limit} individuals", limit=f"{MOST_INDIVIDUALS:g}"),
        mend=tr("Lower --scale or --until, or look for growth without bound."),
    )
