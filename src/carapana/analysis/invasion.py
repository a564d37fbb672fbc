"""The state that is invaded, and the rates at which a small infection renews and moves there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from carapana.analysis.dynamics import JUST_ABOVE_ZERO, Dynamics, Knob
from carapana.analysis.regime import Regime
from carapana.analysis.settling import Settler
from carapana.model.members import Flags
from carapana.model.values import Floats

NEGLIGIBLE = JUST_ABOVE_ZERO**0.5  # a slope below this is that of a product of two empty states


@dataclass(frozen=True, eq=False)
class Invasion:
    """Matrices are (members, moments, infected, infected), in van den Driessche and Watmough's terms."""

    regime: Regime  # with the infection off
    state: Floats  # (members, states), at t = 0
    settled: Flags
    path: Floats  # (members, moments, states)

    @cached_property
    def slopes(self) -> Floats:
        """(members, moments, flows, infected), with the imports among the flows."""
        slopes = self.regime.flow_slopes(self.path, self.regime.dynamics.infected)
        return np.where(abs(slopes) < NEGLIGIBLE, 0, slopes)

    def arrivals(self, flows: list[int]) -> Floats:
        dynamics = self.regime.dynamics
        entries = np.maximum(dynamics.changes[np.ix_(dynamics.infected, flows)], 0)
        with np.errstate(invalid="ignore"):
            return entries @ self.slopes[:, :, flows]

    @cached_property
    def new(self) -> Floats:
        """F: the new infections."""
        return self.arrivals(self.regime.dynamics.new)

    @cached_property
    def transitions(self) -> Floats:
        """V: what leaves each state, less what enters it without being new."""
        dynamics = self.regime.dynamics
        touching = np.flatnonzero(dynamics.changes[dynamics.infected].any(axis=0)).tolist()
        flows = [flow for flow in touching if flow not in dynamics.imports]
        changes = dynamics.changes[np.ix_(dynamics.infected, flows)]
        changes[:, np.isin(flows, dynamics.new)] = np.minimum(changes[:, np.isin(flows, dynamics.new)], 0)
        with np.errstate(invalid="ignore"):
            return -changes @ self.slopes[:, :, flows] + 0.0

    @cached_property
    def sound(self) -> Flags:
        """Whether each member settled without infection, with the signs that the method needs."""
        dynamics = self.regime.dynamics
        size = abs(self.transitions).max(axis=(2, 3), keepdims=True)
        across = self.transitions * (1 - np.eye(len(dynamics.infected)))
        signs = ((self.new >= -1e-12 * size) & (across <= 1e-12 * size)).all(axis=(1, 2, 3))
        finite = np.isfinite([self.new, self.transitions]).all(axis=(0, 2, 3, 4))
        return np.asarray(self.settled & signs & finite & ~self.leaks.any(axis=1))

    @cached_property
    def leaks(self) -> Flags:
        """(members, flows): which flows fill or drain an [r0] state although all of those are empty."""
        dynamics = self.regime.dynamics
        flows = abs(self.regime.evaluate(dynamics.flows, self.path))
        size = self.path.sum(axis=2, keepdims=True) * abs(self.slopes).max(axis=3)
        return np.asarray(
            (flows > 1e-14 * size).any(axis=1) & dynamics.changes[dynamics.infected].any(axis=0)
        )


def invade(regime: Regime, start: Floats) -> Invasion:
    regime = regime.turned(Knob.INFECTION, 0)
    cleared = without(regime.dynamics, start, regime.dynamics.infected)
    state, settled = Settler(regime, cleared).settle(cleared, np.arange(len(regime)))
    path = regime.cycle(np.where(settled[:, np.newaxis], state, np.nan))
    return Invasion(regime, state, settled, path)


def without(dynamics: Dynamics, start: Floats, emptied: list[int]) -> Floats:
    """The start with those in these [r0] states put back where they came from, so that totals are kept."""
    cleared = start.copy()
    for state in emptied:
        cleared[:, state] = 0
        if homes := homes_of(dynamics, state):
            fullest = np.array(homes)[start[:, homes].argmax(axis=1)]
            cleared[np.arange(len(start)), fullest] += start[:, state]
    return cleared


def homes_of(dynamics: Dynamics, state: int) -> list[int]:
    """The states outside [r0] from which flows lead to this one."""
    reached = [state]
    for here in reached:
        if here in dynamics.infected:
            for source, target in zip(dynamics.sources, dynamics.targets, strict=True):
                if target == here and source is not None and source not in reached:
                    reached.append(source)
    return [other for other in reached if other not in dynamics.infected]
