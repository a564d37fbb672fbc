"""Independent runs, each a global search and then an ensemble of emcee walkers."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import emcee
import numpy as np
from arviz_stats.base import array_stats
from scipy.optimize import Bounds, differential_evolution

from carapana.engine.solver import count_threads
from carapana.errors import CarapanaError
from carapana.fitting.posterior import Posterior
from carapana.fitting.record import FEWEST_EFFECTIVE_DRAWS
from carapana.i18n import tr
from carapana.model.values import Floats

T = TypeVar("T")

RUNS = 4
SEARCH_GENERATIONS = 120
_STEPS_BETWEEN_CHECKS = 200
_R_HAT_TO_STOP = 1.02
_NEGLIGIBLE = 8  # a peak this far below the best, in log density, holds next to no probability
_FAILED = 1e100


@dataclass(frozen=True)
class Sample:
    scores: Floats  # (draws, unknowns), from the second half of every run
    best: Floats
    r_hat: Floats
    effective_draws: Floats
    steps: int
    lost_searches: int  # those that ended on a much worse peak, and whose runs began at the best one


class _Stopped(Exception):
    pass


def sample(
    posterior: Posterior, seed: int, steps: int, threads: int | None, advance: Callable[[int], None]
) -> Sample:
    """Stops once the runs agree, or after `steps`. `advance` counts generations and steps of all runs."""
    stop, counting = threading.Event(), threading.Lock()

    def tick() -> None:
        if stop.is_set():
            raise _Stopped
        with counting:
            advance(1)

    runs = [_Run(posterior, np.random.default_rng([seed, i]), tick) for i in range(RUNS)]
    pool = ThreadPoolExecutor(min(RUNS, count_threads(threads)))

    def each(work: Callable[[_Run], T]) -> list[T]:
        futures = [pool.submit(work, run) for run in runs]
        while wait(futures, timeout=0.1).not_done:  # on Windows an endless wait is deaf to Ctrl-C
            pass
        return [future.result() for future in futures]

    try:
        peaks, lost = _starting_peaks(posterior, np.array(each(_Run.search)))
        for run, peak in zip(runs, peaks, strict=True):
            run.begin(peak)
        taken = 0
        while True:
            more = min(_STEPS_BETWEEN_CHECKS, steps - taken)
            each(partial(_Run.walk, steps=more))
            taken += more
            result = _gather(runs, taken, lost)
            agreed = (
                result.r_hat.max() <= _R_HAT_TO_STOP
                and result.effective_draws.min() >= FEWEST_EFFECTIVE_DRAWS
            )
            if taken >= steps or (agreed and taken > _STEPS_BETWEEN_CHECKS):
                return result
            if taken == _STEPS_BETWEEN_CHECKS:
                each(_Run.recall_strays)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _starting_peaks(posterior: Posterior, peaks: Floats) -> tuple[Floats, int]:
    heights = posterior.log_density(peaks)
    if not np.isfinite(heights).any():
        raise CarapanaError(
            tr(
                "no values of the free parameters gave a usable solution: every solve failed, broke a"
                " constraint or was all zero"
            ),
            mend=tr(
                "Check that the model runs with `carapana run`, and narrow the bounds with --free "
                "NAME=LOW:HIGH."
            ),
        )
    best = peaks[np.argmax(heights)]
    posterior.discount_correlated_errors(best)
    lost = heights.max() - heights > _NEGLIGIBLE / min(posterior.weights)
    return np.where(lost[:, np.newaxis], best, peaks), int(lost.sum())


def _gather(runs: Sequence["_Run"], steps: int, lost: int) -> Sample:
    keep = {"discard": steps // 2, "thin": max(1, steps // 400)}
    chains = np.array([run.sampler.get_chain(**keep) for run in runs])  # (runs, steps, walkers, unknowns)
    heights = np.array([run.sampler.get_log_prob(**keep) for run in runs])
    by_unknown = np.moveaxis(chains, 3, 0)
    with np.errstate(all="ignore"):
        # Walkers of one ensemble are not independent, so R-hat compares whole runs.
        r_hat = [array_stats.rhat(draws.reshape(len(runs), -1)) for draws in by_unknown]
        effective = [array_stats.ess(np.concatenate(draws, axis=1).T) for draws in by_unknown]
    usable = np.isfinite(heights.ravel())
    scores = chains.reshape(-1, chains.shape[3])
    return Sample(
        scores[usable],
        scores[np.argmax(heights)],
        np.nan_to_num(r_hat, nan=99, posinf=99),
        np.nan_to_num(effective),
        steps,
        lost,
    )


class _Run:
    def __init__(self, posterior: Posterior, rng: np.random.Generator, tick: Callable[..., None]) -> None:
        self.posterior, self.rng, self.tick = posterior, rng, tick
        self.size = len(posterior.unknowns)
        self.walkers = max(64, 8 * (self.size // 2 + 1))

    def search(self) -> Floats:
        def cost(columns: Any) -> Any:
            return np.minimum(-self.posterior.log_density(columns.T), _FAILED)

        found = differential_evolution(
            cost,
            Bounds(np.full(self.size, -4.0), np.full(self.size, 4.0)),
            strategy="randtobest1bin",
            init=self.rng.standard_normal((self.walkers, self.size)),
            maxiter=SEARCH_GENERATIONS,
            recombination=0.9,
            tol=0,
            atol=0.05,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=self.rng,
            callback=lambda intermediate_result: self.tick(),
        )
        return np.asarray(found.x)

    def begin(self, peak: Floats) -> None:
        # Short hops suit a curved ridge, and a whole difference can jump between peaks.
        moves = [
            (emcee.moves.DEMove(gamma0=gamma), share)
            for gamma, share in ((None, 0.5), (0.2, 0.35), (1.0, 0.05))
        ]
        self.sampler = emcee.EnsembleSampler(
            self.walkers,
            self.size,
            self.posterior.log_density,
            moves=[*moves, (emcee.moves.StretchMove(), 0.1)],
            vectorize=True,
        )
        ball = peak + 0.01 * self.rng.standard_normal((self.walkers, self.size))
        self.state = emcee.State(
            ball, random_state=np.random.RandomState(self.rng.integers(2**32)).get_state()
        )

    def walk(self, steps: int) -> None:
        with np.errstate(invalid="ignore"):  # a failed point against another failed point
            for state in self.sampler.sample(self.state, iterations=steps, skip_initial_state_check=True):
                self.state = state
                self.tick()

    def recall_strays(self) -> None:
        """Move walkers that are stuck far below the rest. Only in the half that is thrown away."""
        heights = self.state.log_prob
        stray = heights < np.median(heights) - _NEGLIGIBLE - self.size
        chosen = self.rng.choice(np.flatnonzero(~stray), int(stray.sum()))
        self.state.coords[stray], heights[stray] = self.state.coords[chosen], heights[chosen]
