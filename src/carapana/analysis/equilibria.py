"""A search for a model's equilibria or cycles, and the stability of each."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carapana.analysis.dynamics import JUST_ABOVE_ZERO, Knob
from carapana.analysis.invasion import NEGLIGIBLE, Invasion, homes_of, invade, without
from carapana.analysis.r0 import strains_of
from carapana.analysis.regime import Regime
from carapana.analysis.settling import Settler, spectrum
from carapana.model.values import Floats

_GUESSES = 12  # for each set of states that may be present
_ROUNDS = 6
_CONTINUATION_STEPS = 10
_SEED = 1e-3  # the share of a group that an introduction infects
_RESOLVED = 1e-8  # multipliers this far below the largest are lost in its rounding


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A cycle is given by its state at t = 0, and its eigenvalues are its Floquet multipliers."""

    state: Floats
    matrix: Floats  # the Jacobian, or the monodromy matrix
    eigenvalues: NDArray[np.complex128]
    neutral: int  # how many of them come from conserved totals or a family of equilibria
    stable: bool | None  # None where the linear terms do not decide
    kind: str  # node, focus, saddle, cycle or marginal
    invaded: bool
    path: Floats | None  # a cycle's states through its period

    def plain(self, names: list[str]) -> dict[str, Any]:
        def named(row: Floats) -> dict[str, float]:
            return dict(zip(names, row.tolist(), strict=True))

        described = {
            "state": named(self.state),
            "eigenvalues": [[value.real, value.imag] for value in self.eigenvalues.tolist()],
            "stable": self.stable,
            "type": self.kind,
            "neutral": self.neutral,
            "invaded": self.invaded,
        }
        if self.path is None:
            return described | {"jacobian": self.matrix.tolist() if np.isfinite(self.matrix).all() else None}
        return described | {"mean": named(self.path.mean(axis=0))}


def find_equilibria(
    regime: Regime, start: Floats, invasion: Invasion | None
) -> tuple[list[Equilibrium], bool]:
    """Those that share the start's totals, the invaded one first, and whether the start comes to rest."""
    settler, dynamics = Settler(regime, start), regime.dynamics
    is_known = invasion is not None and bool(invasion.sound[0])
    origins = np.vstack([start, *(_introductions(settler, invasion) if invasion and is_known else [])])
    ends, rested = settler.settle(origins, _same(origins), _ROUNDS)
    guesses = np.vstack([np.maximum(ends[~rested], 0), *_guesses(settler, invasion if is_known else None)])
    if regime.period and not regime.by_week and not rested.all():
        guesses = np.vstack([guesses, _continued(settler)])
    guesses = guesses[np.isfinite(guesses).all(axis=1)]
    roots, found = settler.newton(guesses, _same(guesses))
    candidates = [(end, True) for end in ends[rested]] + [(root, False) for root in roots[found]]
    invaded = None
    if invasion and is_known:
        imported = regime.evaluate([dynamics.flows[i] for i in dynamics.imports], invasion.path)
        if not imported.any():
            invaded = invasion.state[0]
            candidates.insert(0, (invaded, True))

    equilibria: list[Equilibrium] = []
    seen: list[Floats] = []
    for state, reached in candidates:
        sizes = settler.sizes(state[np.newaxis], _same(start))[0]
        if state.min() < 0 or any(
            (abs(state - other) <= 1e-4 * state + 1e-7 * sizes).all() for other in seen
        ):
            continue
        seen.append(state)
        if equilibrium := _classify(settler, state, reached, state is invaded):
            equilibria.append(equilibrium)
    equilibria.sort(
        key=lambda entry: (not entry.invaded, np.count_nonzero(entry.state), entry.state.tolist())
    )
    return equilibria, bool(rested[0])


def _same(rows: Floats) -> NDArray[np.intp]:
    return np.zeros(len(rows), dtype=np.intp)


def _infections(invasion: Invasion) -> list[list[int]]:
    """All the [r0] states, and each strain's own if there are several."""
    infected, strains = invasion.regime.dynamics.infected, strains_of(invasion)
    return [infected, *([infected[i] for i in strain] for strain in strains if len(strains) > 1)]


def _introductions(settler: Settler, invasion: Invasion) -> Iterator[Floats]:
    dynamics = settler.regime.dynamics
    cleared = without(dynamics, settler.start, dynamics.infected)
    sizes = settler.sizes(cleared, _same(cleared))[0]
    for states in _infections(invasion):
        seeded = cleared[0].copy()
        for state in states:
            homes = homes_of(dynamics, state)
            home = max(homes, key=lambda other: seeded[other]) if homes else None
            seeded[state] = _SEED * (sizes[state] if home is None else seeded[home])
            if home is not None:
                seeded[home] -= seeded[state]
        yield seeded


def _guesses(settler: Settler, invasion: Invasion | None) -> Iterator[Floats]:
    """Scattered states, from which Newton's method also finds what no run leads to."""
    dynamics, random = settler.regime.dynamics, np.random.default_rng(0)
    if settler.regime.period:
        return
    sizes = settler.sizes(settler.start if invasion is None else invasion.state, _same(settler.start))[0]
    groups = np.array(dynamics.groups)
    absent: list[Any] = [[], [], *(groups == label for label in list(dict.fromkeys(dynamics.groups))[:4])]
    if invasion:
        absent = [np.setdiff1d(dynamics.infected, states) for states in _infections(invasion)]
    yield np.zeros(dynamics.size)
    for emptied in absent:
        shares = 10 ** random.uniform(-1.5, 0, (_GUESSES, dynamics.size))
        shares[:, dynamics.infected] *= np.geomspace(1e-3, 3, _GUESSES)[:, np.newaxis]
        shares /= shares @ (groups[:, np.newaxis] == groups)
        # Groups of one state have no share to scatter, so their size is scattered instead.
        alone = np.bincount(groups)[groups] == 1
        shares[:, alone] = 10 ** random.uniform(-1.5, 2.5, (_GUESSES, int(alone.sum())))
        shares[:, emptied] = 0
        yield shares * sizes
    if not invasion:  # nothing tells which states may be absent together
        shape = 4 * _GUESSES, dynamics.size
        yield sizes * 10 ** random.uniform(-1, 2, shape) * (random.random(shape) < 0.6)


def _continued(settler: Settler) -> Floats:
    """Equilibria without seasons, followed as the seasons grow. This reaches cycles that repel every run."""
    regime, start = settler.regime, settler.start
    constant = regime.held_constant()
    invasion = invade(constant, start) if regime.dynamics.infected else None
    found = find_equilibria(constant, start, invasion)[0]
    states = np.reshape([entry.state for entry in found if not entry.invaded], (-1, start.shape[1]))
    for strength in np.linspace(0, 1, _CONTINUATION_STEPS + 1)[1:-1]:
        if len(states):
            states, kept = Settler(regime.turned(Knob.SEASONS, strength), start).newton(states, _same(states))
            states = states[kept]
    return states


def _classify(settler: Settler, state: Floats, reached: bool, invaded: bool) -> Equilibrium | None:
    """None for a member of a family, such as another genotype share, that the start does not lead to."""
    regime, row = settler.regime, state[np.newaxis]
    matrix = settler.linearise(row, _same(row))[0]
    matrix = np.where(abs(matrix) < NEGLIGIBLE, 0, matrix)
    path = regime.cycle(row)[0] if regime.period else None
    smooth = bool(np.isfinite(matrix).all())
    if smooth and not regime.period:
        uneven = np.where(row == 0, JUST_ABOVE_ZERO * np.linspace(2, 7, len(state)), row)
        smooth = np.allclose(
            regime.jacobian(uneven)[0], matrix, rtol=1e-6, atol=1e-9 * abs(matrix).max() + NEGLIGIBLE
        )
    if not smooth:
        unknown = Equilibrium(
            state, matrix * np.nan, np.empty(0, complex), 0, None, "marginal", invaded, path
        )
        return unknown if reached else None

    values = spectrum(matrix, settler.totals)
    if regime.period:
        values = values[abs(values) >= _RESOLVED * max(1, abs(values).max(initial=0))]
    growth, idle = settler.growth(values), 1 if regime.period else 0
    flat = (growth == 0) & (abs(values - idle) <= 1e-6 * max(idle, abs(values).max(initial=0)))
    family = flat & (
        flat.any() and _has_neighbours(settler, state, matrix - idle * np.eye(len(state)), flat.sum())
    )
    if family.any() and not reached:
        return None
    growth, moving = growth[~family], values[~family]
    stable = False if (growth > 0).any() else None if (growth == 0).any() else True
    if regime.period:
        kind = "cycle"
    elif (growth > 0).any() and (growth < 0).any():
        kind = "saddle"
    elif (growth == 0).any():
        kind = "marginal"
    else:
        kind = "focus" if (abs(moving.imag) > 1e-6 * abs(moving)).any() else "node"
    neutral = len(settler.totals) + int(family.sum())
    ordered = np.append(moving, np.full(neutral, idle))
    ordered = ordered[np.lexsort((-ordered.imag, -(abs(ordered) if regime.period else ordered.real)))]
    return Equilibrium(state, matrix, ordered, neutral, stable, kind, invaded, path)


def _has_neighbours(settler: Settler, state: Floats, slopes: Floats, count: int) -> bool:
    """Whether equilibria go on along every flat direction. If not, this one stands at a bifurcation."""
    sizes = settler.sizes(state[np.newaxis], _same(settler.start))[0]
    scaled = np.vstack([slopes / sizes[:, np.newaxis], settler.totals]) * sizes
    scaled /= np.maximum(
        abs(scaled).max(axis=1, keepdims=True), 1e-6 * abs(scaled[: len(state)]).max() + 1e-300
    )
    floor = 1e-6 * sizes  # what is empty here may be present next door
    floor[settler.regime.dynamics.infected] = 0
    for direction in np.linalg.svd(scaled)[2][-count:]:
        step = np.where(abs(direction) > 1e-6, 0.01 * direction * sizes, 0)
        nudged = np.maximum([state + step, state - step], floor)
        roots, found = settler.newton(nudged, _same(nudged))
        if not (found & ((abs(roots - state) / sizes).max(axis=1) > 1e-3)).any():
            return False
    return True
