"""What the next-generation method needs of an [r0] section, and what a reader should know was assumed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from carapana.analysis.dynamics import JUST_ABOVE_ZERO, Dynamics, Knob
from carapana.analysis.invasion import NEGLIGIBLE, Invasion, invade
from carapana.analysis.r0 import reproduction_number
from carapana.analysis.regime import Regime, regime_of
from carapana.analysis.variation import require_start
from carapana.engine.setup import Setup
from carapana.errors import CarapanaError
from carapana.i18n import day, tr
from carapana.model.members import Members
from carapana.model.values import Floats

_WEEKS_IN_A_YEAR = 365.25 / 7


@dataclass(frozen=True, eq=False)
class Baseline:
    """A setup's one member, with its R0 if the model has an [r0] section."""

    dynamics: Dynamics
    member: Members
    invasion: Invasion | None
    r0: float | None

    @property
    def start(self) -> Floats:
        return self.member.start

    @cached_property
    def regime(self) -> Regime:
        if self.invasion:
            return self.invasion.regime.turned(Knob.INFECTION, 1)
        return regime_of(self.dynamics, self.member.parameters, self.start)

    @property
    def setup(self) -> Setup:
        return self.dynamics.setup

    @property
    def title(self) -> str:
        name, scenario = self.dynamics.file.name, self.setup.values.scenario
        return f"{name} ({scenario})" if scenario else name


def baseline_of(setup: Setup) -> Baseline:
    """Refuses an [r0] section that the method does not apply to."""
    members, dynamics = require_start(setup), Dynamics(setup)
    if not dynamics.infected:
        return Baseline(dynamics, members, None, None)
    for flow in dynamics.new:
        if dynamics.targets[flow] not in dynamics.infected:
            raise _refusal(
                dynamics,
                "new",
                tr(
                    'the new flow "{flow}" does not lead into one of the states',
                    flow=dynamics.flow_names[flow],
                ),
                tr("Add the state that it fills to states, or take the flow out of new."),
            )
    invasion = invade(regime_of(dynamics, members.parameters, members.start), members.start)
    _check(invasion)
    [r0] = reproduction_number(invasion).tolist()
    if np.isnan(r0):
        raise _refusal(
            dynamics,
            "states",
            tr("these states would not empty even with no new flow"),
            tr("List every flow that starts a generation under new, and only states that have a way out."),
        )
    return Baseline(dynamics, members, invasion, r0)


def missing_r0_hint() -> str:
    return tr(
        "To get R0, add an [r0] section to the model file: states lists those that are empty before an "
        "invasion, and new lists the flows that start a generation."
    )


def require_r0(baseline: Baseline) -> float:
    if baseline.r0 is None:
        place = baseline.setup.definition.source.name
        raise CarapanaError(tr("the model has no [r0] section"), place=place, mend=missing_r0_hint())
    return baseline.r0


def _refusal(dynamics: Dynamics, key: str, problem: str, mend: str) -> CarapanaError:
    return dynamics.setup.definition.source.error(("r0", key), problem, mend, "[r0]")


def _check(invasion: Invasion) -> None:
    dynamics = invasion.regime.dynamics
    if not invasion.settled[0]:
        raise _refusal(
            dynamics,
            "states",
            tr("with these states empty, the others come to no equilibrium or cycle for R0 to refer to"),
            tr("List only the infected states, and look for a population that grows without bound."),
        )
    for key, problem, mend in _flow_faults(invasion):
        raise _refusal(dynamics, key, problem, mend)
    if not invasion.sound[0]:
        raise _refusal(
            dynamics,
            "new",
            tr("a flow of these states runs backwards, or drains one in proportion to another"),
            tr(
                "Write each flow in the direction in which it runs, with a rate that stops when its "
                "source is empty."
            ),
        )


def _flow_faults(invasion: Invasion) -> Iterator[tuple[str, str, str]]:
    dynamics, path = invasion.regime.dynamics, invasion.path
    infected = dynamics.infected
    others = [state for state in range(dynamics.size) if state not in infected]
    uneven = path.copy()
    uneven[..., infected] = JUST_ABOVE_ZERO * np.linspace(2, 7, len(infected))
    slopes, again = invasion.slopes[0], invasion.regime.flow_slopes(uneven, infected)[0]
    outside = invasion.regime.flow_slopes(path, others)[0]
    for flow in np.flatnonzero(dynamics.changes[infected].any(axis=0)).tolist():
        name = dynamics.flow_names[flow]
        apart = tr("Write cases from outside as a flow of their own, and leave that flow out of new.")
        if flow in dynamics.imports:
            ceiling = outside[:, flow].max(axis=1, initial=0, keepdims=True)
            if (slopes[:, flow] > ceiling * (1 + 1e-9)).any():
                yield "new", tr('the flow "{flow}" mixes cases from outside with new ones', flow=name), apart
        elif invasion.leaks[0, flow]:
            yield (
                "states",
                tr('the flow "{flow}" runs even while these states are empty', flow=name),
                tr("List every infected state.") + " " + apart,
            )
        elif not np.allclose(
            slopes[:, flow], again[:, flow], rtol=1e-6, atol=1e-12 * abs(slopes).max() + NEGLIGIBLE
        ):
            yield (
                "states",
                tr('the flow "{flow}" has no single slope where these states are empty', flow=name),
                tr(
                    "R0 needs rates that are proportional to a small infection. Look for a root, or "
                    "for 0 / 0."
                ),
            )
        elif (feeding := (outside[:, flow] > 1e-12 * abs(slopes).max() + NEGLIGIBLE).any(axis=0)).any():
            state = dynamics.states[others[int(feeding.argmax())]]
            yield (
                "states",
                tr('the flow "{flow}" is driven by {state}, which is not listed', flow=name, state=state),
                tr("List every infected state."),
            )
        elif flow in dynamics.new and dynamics.sources[flow] in infected and not slopes[:, flow].any():
            yield (
                "states",
                tr('the new flow "{flow}" draws on a state that is listed as empty', flow=name),
                tr("List only the infected states, or take the flow out of new."),
            )


def assumptions_of(baseline: Baseline) -> list[str]:
    regime, dynamics, notes = baseline.regime, baseline.dynamics, []

    def flows(positions: list[int]) -> str:
        return ", ".join(dynamics.flow_names[i] for i in positions)

    if weather := baseline.setup.weather:
        weeks = len(regime.weather)
        first, last = (day(weather.week_start(regime.first_week + i)) for i in (0, weeks - 1))
        if regime.by_week:
            notes.append(
                tr(
                    "The {weeks} weeks of weather from {first} to the week of {last} are taken to "
                    "repeat for ever.",
                    weeks=weeks,
                    first=first,
                    last=last,
                )
            )
            if weeks < len(weather):
                notes.append(tr("They are the longest stretch without a gap; the other weeks are left out."))
            if abs(weeks - max(1, round(weeks / _WEEKS_IN_A_YEAR)) * _WEEKS_IN_A_YEAR) > 2:
                notes.append(
                    tr("They are not a whole number of years, so some seasons weigh more than they should.")
                )
    if dynamics.drifting:
        notes.append(
            tr(
                "These flows change with t in a way that does not repeat, and are held as at t = 0: {flows}.",
                flows=flows(dynamics.drifting),
            )
        )
    if dynamics.tallies:
        names = ", ".join(dynamics.states[i] for i in dynamics.tallies)
        notes.append(tr("These states only count, and are held at their start: {states}.", states=names))
    if dynamics.imports:
        notes.append(
            tr(
                "R0 and the invaded state leave out what comes from outside: {flows}.",
                flows=flows(dynamics.imports),
            )
        )
    unlisted = [
        i
        for i, target in enumerate(dynamics.targets)
        if target in dynamics.infected
        and dynamics.sources[i] not in dynamics.infected
        and i not in (*dynamics.new, *dynamics.imports)
    ]
    if unlisted:
        notes.append(
            tr(
                "These flows add to the [r0] states but are not listed as new, so they start no "
                "generation: {flows}.",
                flows=flows(unlisted),
            )
        )
    return notes
