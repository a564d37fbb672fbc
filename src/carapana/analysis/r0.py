"""Reproduction numbers of many members at once: next-generation, or periodic (Wang and Zhao 2008)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from carapana.analysis.dynamics import Dynamics, Knob
from carapana.analysis.invasion import Invasion, invade
from carapana.analysis.regime import regime_of
from carapana.analysis.variation import starting_members
from carapana.engine.setup import Setup
from carapana.model.values import Floats

_SLOPES_AT_ONCE = 4_000_000
_MOST_SECANT_STEPS = 80


def r0_of_members(
    dynamics: Dynamics, setup: Setup, advance: Callable[[int], None] = lambda members: None
) -> Floats:
    """R0 for each member of a varied setup; NaN where it is not allowed or the method does not apply."""
    members = starting_members(setup)
    allowed, result = np.flatnonzero(members.allowed), np.full(len(members.allowed), np.nan)
    moments = len(setup.weather) if setup.weather else 100 if dynamics.waves else 1
    chunk = max(1, _SLOPES_AT_ONCE // (moments * len(dynamics.flows) * dynamics.size))
    advance(len(result) - len(allowed))
    for first in range(0, len(allowed), chunk):
        part = allowed[first : first + chunk]
        regime = regime_of(dynamics, members.parameters[part], members.start[part])
        result[part] = reproduction_number(invade(regime, members.start[part]))
        advance(len(part))
    return result


def reproduction_number(invasion: Invasion, *, host: bool = False, among: list[int] | None = None) -> Floats:
    """The factor by which the new flows must be divided for a small infection neither to grow nor to fade.

    With `host`, only the host flows are divided. `among` keeps some of the [r0] states, by their place in it.
    The result is NaN where the infection lasts without those flows.
    """
    dynamics = invasion.regime.dynamics
    among = list(range(len(dynamics.infected))) if among is None else among
    counted = invasion.arrivals(dynamics.host) if host else invasion.new
    with np.errstate(invalid="ignore"):
        new, rest = (
            matrix.mean(axis=1)[:, among][:, :, among]
            for matrix in (counted, invasion.transitions - (invasion.new - counted))
        )
    averaged = np.where(invasion.sound, spectral_radius(next_generation(new, rest)), np.nan)
    if invasion.regime.period is None:
        return averaged

    def growth(members: NDArray[np.intp], weight: Floats) -> Floats:
        regime = invasion.regime.pick(members).turned(Knob.HOST_WEIGHT, weight)
        regime = regime.turned(Knob.OTHER_WEIGHT, 1 if host else weight)
        columns = np.eye(len(dynamics.infected))[among]
        outcome = regime.with_columns(dynamics.linearised, invasion.state[members], columns)
        logs = outcome.integrals[:, -1, 0].reshape(len(members), len(among), 1)
        shares = outcome.states[:, -1, dynamics.size :][:, among].reshape(len(members), len(among), -1)
        largest = logs.max(axis=1, keepdims=True)
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(spectral_radius(shares * np.exp(logs - largest))) + largest[:, 0, 0])

    result, members = np.full(len(averaged), np.nan), np.flatnonzero(invasion.sound)
    if members.size:
        members = members[growth(members, np.zeros(len(members))) < -1e-9]
    result[members[averaged[members] == 0]] = 0
    members = members[averaged[members] != 0]
    result[members] = _balancing_factor(growth, members, np.nan_to_num(averaged[members], nan=1))
    return result


def _balancing_factor(
    growth: Callable[[NDArray[np.intp], Floats], Floats], members: NDArray[np.intp], guess: Floats
) -> Floats:
    """Growth over a period is convex and falling in the factor's log, so the secant method is safe."""
    result, running = np.full(len(members), np.nan), np.arange(len(members))
    here, earlier, earlier_growth = np.log(guess), np.log(guess), np.full(len(members), np.nan)
    for _ in range(_MOST_SECANT_STEPS):
        if not running.size:
            break
        now = growth(members[running], np.exp(-here))
        with np.errstate(all="ignore"):
            slope = (now - earlier_growth) / (here - earlier)
            step = np.clip(np.where(slope < 0, -now / slope, 0.1 * np.sign(now)), -1.5, 1.5)
        done = abs(step) < 1e-9
        result[running[done]] = np.exp(here + step)[done]
        going = ~done & np.isfinite(now)
        running, here, earlier, earlier_growth = running[going], (here + step)[going], here[going], now[going]
    return result


def next_generation(new: Floats, transitions: Floats) -> Floats:
    """F V⁻¹ for a stack of matrices; NaN where an infection would last for ever without new ones."""
    result = np.full(new.shape, np.nan)
    fades = np.asarray(np.isfinite([new, transitions]).all(axis=(0, 2, 3)))
    rates = np.linalg.eigvals(transitions[fades]).real
    fades[fades] = rates.min(axis=1) > 1e-13 * abs(rates).max(axis=1)
    result[fades] = new[fades] @ np.linalg.inv(transitions[fades])
    return result


def spectral_radius(matrices: Floats) -> Floats:
    result, finite = np.full(len(matrices), np.nan), np.isfinite(matrices).all(axis=(1, 2))
    result[finite] = abs(np.linalg.eigvals(matrices[finite])).max(axis=1)
    return result


def r0_by_moment(invasion: Invasion) -> Floats:
    """The first member's R0 if the conditions and the invaded state of each moment were to last."""
    return spectral_radius(next_generation(invasion.new[0], invasion.transitions[0]))


def strains_of(invasion: Invasion) -> list[list[int]]:
    """The first member's sets of [r0] states that renew themselves, each by its places in that list."""
    new = invasion.new[0].any(axis=0)
    reach = new | invasion.transitions[0].any(axis=0) | np.eye(len(new), dtype=bool)
    for _ in range(len(new).bit_length()):
        reach = reach @ reach
    loops = dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in reach & reach.T)
    return [list(loop) for loop in loops if new[np.ix_(loop, loop)].any()]
