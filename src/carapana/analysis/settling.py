"""Where members come to rest: an equilibrium, or the state that returns after each period."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from carapana.analysis.dynamics import Knob
from carapana.analysis.regime import Regime
from carapana.model.members import Flags
from carapana.model.values import Floats

ROUNDS = 9  # of ever longer runs: 500 periods, or 1,800 years of constant conditions

_PATIENT_ROUNDS = 7
_FIRST_DAYS = 10
_MOST_NEWTON_STEPS = 40
_EMPTY = 1e-11  # of a group's size


class Settler:
    """Keeps the conserved totals of `start`, and measures each state against the group that it belongs to."""

    def __init__(self, regime: Regime, start: Floats) -> None:
        self.regime, self.start = regime, start
        groups = np.array(regime.dynamics.groups)
        self._together = (groups[:, np.newaxis] == groups).astype(float)
        sizes = start @ self._together
        smallest = np.where(sizes > 0, sizes, np.inf).min(axis=1, keepdims=True)
        self._sizes = np.where(sizes > 0, sizes, np.where(np.isfinite(smallest), smallest, 1))
        self.totals = self._conserved_totals()
        # Below these, a change and an eigenvalue are noise. A cycle is known only as well as it is solved.
        self.precision, self.neutral = (1e-8, 1e-7) if regime.period else (1e-12, 1e-11)

    def sizes(self, states: Floats, members: NDArray[np.intp]) -> Floats:
        return np.asarray(np.fmax(self._sizes[members], abs(states) @ self._together))

    def settle(self, states: Floats, members: NDArray[np.intp], rounds: int = ROUNDS) -> tuple[Floats, Flags]:
        """Where each run leads, and whether it came to rest. `members` says whose run each row is."""
        states, rested = states.copy(), np.zeros(len(states), dtype=bool)
        if self.regime.period is None:
            rates, traffic = self.regime.pick(members).rates(states[:, np.newaxis])
            rested[:] = (abs(rates) <= 1e-14 * traffic).all(axis=(1, 2))
        running = np.flatnonzero(~rested)
        for round_ in range(rounds):
            if not running.size:
                break
            before, after = self._run(states[running], members[running], round_)
            ends, done = self._conclude(before, after, members[running], round_)
            states[running], rested[running] = ends, done
            running = running[~done & np.isfinite(ends).all(axis=1)]
        return states, rested

    def _run(self, states: Floats, members: NDArray[np.intp], round_: int) -> tuple[Floats, Floats]:
        regime = self.regime.pick(members)
        if regime.period is None:
            length = _FIRST_DAYS * 4**round_ / regime.dynamics.setup.definition.days_per_unit
            path = regime.path(states, [length / 2, length])
        elif regime.by_week and regime.dynamics.waves:  # t restarts with the weather
            for _ in range(2**round_):
                states = regime.path(states, [regime.period])[:, 0]
            path = np.stack([states, regime.path(states, [regime.period])[:, 0]], axis=1)
        else:
            path = regime.path(states, regime.period * (2**round_ + np.arange(2)))
        return path[:, 0], path[:, 1]

    def _conclude(
        self, before: Floats, after: Floats, members: NDArray[np.intp], round_: int
    ) -> tuple[Floats, Flags]:
        sizes = self.sizes(after, members)
        fading = (abs(after) < _EMPTY * sizes) & ((after <= before) | (abs(after) < 1e-18))
        done = np.asarray((fading | (abs(after - before) <= 1e-8 * abs(after))).all(axis=1))
        ends = np.where(done[:, np.newaxis] & fading, 0, after)
        # Newton's method sharpens an equilibrium, and saves the wait for a slow approach.
        worth = ~done & (round_ >= 2) if self.regime.period else done | (round_ >= 2)
        tried = np.flatnonzero(worth & np.isfinite(after).all(axis=1))
        if tried.size:
            roots, found = self.newton(np.maximum(ends[tried], 0), members[tried])
            distance = (abs(roots - ends[tried]) / sizes[tried]).max(axis=1)
            good = found & done[tried] & (distance < 1e-6)
            leaps = np.flatnonzero(found & ~done[tried] & (distance < (0.01 if round_ < 5 else np.inf)))
            if leaps.size:
                good[leaps] = self._attracts(roots[leaps], members[tried[leaps]], after[tried[leaps]] != 0)
            if round_ >= _PATIENT_ROUNDS:  # a population that is all but gone may have no slopes at zero
                gone = (roots == 0) & ((after < before) & (after < 0.01 * sizes))[tried]
                good |= found & (gone | (abs(roots - ends[tried]) <= 1e-6 * sizes[tried])).all(axis=1)
            ends[tried[good]], done[tried[good]] = roots[good], True
        return ends, done

    def _attracts(self, roots: Floats, members: NDArray[np.intp], present: Flags) -> list[bool]:
        """Whether each root is alone, and draws in the states that are present."""
        answers = []
        for matrix, kept in zip(self.linearise(roots, members), present, strict=True):
            inner = matrix[np.ix_(kept, kept)]
            answers.append(
                bool(np.isfinite(inner).all())
                and bool((self.growth(spectrum(inner, self.totals[:, kept])) < 0).all())
            )
        return answers

    def linearise(self, states: Floats, members: NDArray[np.intp]) -> Floats:
        """The Jacobian, or for a cycle the monodromy matrix."""
        regime = self.regime.pick(members)
        return regime.monodromy(states)[1] if regime.period else regime.jacobian(states)

    def growth(self, eigenvalues: NDArray[np.complex128]) -> Floats:
        """For each eigenvalue: 1 if its mode grows, -1 if it decays, and 0 if neither can be told."""
        if self.regime.period:
            excess, noise = abs(eigenvalues) - 1, self.neutral
        else:
            excess, noise = eigenvalues.real, self.neutral * abs(eigenvalues).max(initial=0)
        return np.where(abs(excess) <= noise, 0, np.sign(excess))

    def newton(self, states: Floats, members: NDArray[np.intp]) -> tuple[Floats, Flags]:
        """Roots near these states, stable or not, and whether each was found. Empty states stay empty."""
        states, found = states.copy(), np.zeros(len(states), dtype=bool)
        running = np.arange(len(states))
        for _ in range(_MOST_NEWTON_STEPS // 3 if self.regime.period else _MOST_NEWTON_STEPS):
            if not running.size:
                break
            here, sizes = states[running], self.sizes(states[running], members[running])
            with np.errstate(all="ignore"):
                errors, matrix, balanced = self._equations(here, members[running], sizes)
            usable = np.isfinite(matrix).all(axis=(1, 2)) & np.isfinite(errors).all(axis=1)
            matrix[~usable], errors[~usable] = 0, 0
            step = -(np.linalg.pinv(matrix, rtol=self.neutral) @ errors[..., np.newaxis])[..., 0]
            still = abs(step).max(axis=1) <= 10 * self.precision
            moved = np.maximum(here + step * sizes, here / 1000) * (here != 0)
            moved[(moved < _EMPTY * sizes) & (moved < here / 10)] = 0
            found[running] = usable & still & balanced & (abs(errors).max(axis=1) <= 100 * self.precision)
            states[running] = np.where(found[running, np.newaxis] & (moved == 0), here, moved)
            stuck = still & (abs(moved - here) <= 1e-10 * here).all(axis=1)
            running = running[usable & ~found[running] & ~stuck]
        return states, found

    def _equations(
        self, states: Floats, members: NDArray[np.intp], sizes: Floats
    ) -> tuple[Floats, Floats, Flags]:
        """Errors and their slopes in comparable units, and whether even the smallest states are at rest."""
        regime = self.regime.pick(members)
        if regime.period:
            later, matrix = regime.monodromy(states)
            errors, matrix = later - states, (matrix - np.eye(states.shape[1])) * sizes[:, np.newaxis]
            units, balanced = sizes, abs(errors) <= 1e-6 * states + 1e-18
        else:
            errors, traffic = (part[:, 0] for part in regime.rates(states[:, np.newaxis]))
            matrix = regime.jacobian(states) * sizes[:, np.newaxis]
            units, balanced = abs(matrix).max(axis=2) + traffic + 1e-300, abs(errors) <= 1e-8 * traffic
        weights = sizes @ abs(self.totals.T)
        drift = (states - self.start[members]) @ self.totals.T / weights
        rows = [
            matrix / units[..., np.newaxis],
            self.totals * sizes[:, np.newaxis] / weights[..., np.newaxis],
        ]
        return (
            np.hstack([errors / units, drift]),
            np.concatenate(rows, axis=1) * (states != 0)[:, np.newaxis],
            np.asarray(balanced.all(axis=1)),
        )

    def _conserved_totals(self) -> Floats:
        """(totals, states): the weighted sums that no flow changes, whatever the state and the moment."""
        size, random = self.regime.dynamics.size, np.random.default_rng(0)
        members = random.integers(len(self.regime), size=2 * size + 20)
        regime = self.regime.pick(members)
        if regime.by_week:
            regime = replace(regime, weather=regime.weather[:: max(1, len(regime.weather) // 13)])
        shape = (len(members), len(regime.moments), size)
        path = self._sizes[members, np.newaxis] * 10 ** random.uniform(-2, 0, (len(members), 1, size))
        path[..., regime.dynamics.infected] *= regime.parameters[:, Knob.INFECTION, np.newaxis, np.newaxis]
        with np.errstate(all="ignore"):
            rates, traffic = (part.reshape(-1, size) for part in regime.rates(np.broadcast_to(path, shape)))
        finite = np.isfinite(traffic).all(axis=1)
        if finite.sum() < size:
            return np.empty((0, size))
        units = np.linalg.norm(traffic[finite], axis=0)
        units[units == 0] = 1
        _, strengths, directions = np.linalg.svd(rates[finite] / units, full_matrices=False)
        return _echelon(directions[strengths < 1e-13], units)


def spectrum(matrix: Floats, totals: Floats) -> NDArray[np.complex128]:
    """The eigenvalues of the changes that leave the totals as they are."""
    if totals.size:
        _, strengths, directions = np.linalg.svd(totals)
        free = directions[np.count_nonzero(strengths > 1e-10) :]
        matrix = free @ matrix @ free.T
    return np.linalg.eigvals(matrix).astype(np.complex128)


def _echelon(directions: Floats, units: Floats) -> Floats:
    """The same totals in the states' own units, each with a leading 1 that the others lack."""
    rows, pivots = directions.copy(), []
    for i in range(len(rows)):
        pivot = int(np.argmax(abs(rows[i:]).max(axis=0) > 1e-6))
        best = i + int(np.argmax(abs(rows[i:, pivot])))
        rows[[i, best]] = rows[[best, i]]
        rows[i] /= rows[i, pivot]
        others = np.arange(len(rows)) != i
        rows[others] -= np.outer(rows[others, pivot], rows[i])
        pivots.append(pivot)
    rows = np.where(abs(rows) < 1e-9, 0, rows) / units * units[pivots, np.newaxis]
    return np.where(abs(rows - rows.round()) < 1e-7 * abs(rows), rows.round(), rows)
