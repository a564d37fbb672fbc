"""The two ways of estimating: the posterior, and the Curvelo paper's lag and scale."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from carapana.errors import CarapanaError
from carapana.fitting import sampling
from carapana.fitting.posterior import Posterior
from carapana.fitting.predictor import Intervals, Predictor
from carapana.fitting.priors import Free
from carapana.fitting.record import FEWEST_EFFECTIVE_DRAWS, MOST_R_HAT, Estimate, Sampling
from carapana.fitting.targets import Target
from carapana.i18n import tr

DRAWS = 1000
LONGEST_LAG = 12  # weeks, either way

# Under the prior, a parameter's prior quantile is uniform, and its middle 90% is 0.9 wide.
_PINNED_WIDTH = 0.6
_NEAR_BOUND = 0.02


class Estimation(NamedTuple):
    estimates: dict[str, Estimate]
    independent_shares: list[float]
    sampling: Sampling | None = None
    lag_weeks: int = 0


def by_posterior(
    predictor: Predictor,
    free: Sequence[Free],
    targets: Sequence[Target],
    seed: int,
    steps: int,
    threads: int | None,
    advance: Callable[[int], None],
) -> Estimation:
    posterior = Posterior(predictor, free, targets)
    sample = sampling.sample(posterior, seed, steps, threads, advance)
    scores = np.vstack([sample.best, np.random.default_rng(seed).choice(sample.scores, DRAWS)])
    point = posterior.point(scores)
    scales = {f"{target.kind}.scale": scale for target, scale in zip(targets, point.scales, strict=True)}
    estimates = {name: Estimate(best=scale[0], draws=scale[1:].tolist()) for name, scale in scales.items()}
    for i, unknown in enumerate(posterior.unknowns):
        values = scales.get(unknown.name, unknown.value(scores[:, i]))
        position = unknown.position(unknown.value(scores[:, i]))
        estimates[unknown.name] = Estimate(
            best=values[0],
            draws=values[1:].tolist(),
            bounds=(unknown.low, unknown.high) if unknown in free else None,
            pinned_down=np.ptp(np.quantile(ndtr(scores[:, i]), [0.05, 0.95])) < _PINNED_WIDTH,
            at_bound=unknown in free
            and bool(max(np.mean(position < _NEAR_BOUND), np.mean(position > 1 - _NEAR_BOUND)) > 0.2),
            r_hat=sample.r_hat[i],
            effective_draws=round(sample.effective_draws[i]),
        )
    report = Sampling(
        converged=sample.r_hat.max() <= MOST_R_HAT and sample.effective_draws.min() >= FEWEST_EFFECTIVE_DRAWS,
        runs=sampling.RUNS,
        steps=sample.steps,
        lost_searches=sample.lost_searches,
        solves=posterior.tried,
        failed_solves=posterior.failed,
    )
    return Estimation(
        {unknown.name: estimates[unknown.name] for unknown in free} | estimates, posterior.weights, report
    )


def by_lag(predictor: Predictor, target: Target) -> Estimation:
    """The shift that correlates best, then the scale with the least squared error."""
    clock, effort = predictor.clock, target.effort[: target.trained]
    observed = target.values[: target.trained] / effort
    candidates = []
    for lag in sorted(range(-LONGEST_LAG, LONGEST_LAG + 1), key=abs):
        starts, ends = shifted(target.intervals, lag)
        if starts[0] >= np.datetime64(clock.first_day) and (
            clock.end is None or ends[-1] <= np.datetime64(clock.end)
        ):
            [[curve]] = predictor.over([shifted(target.training, lag)])({})
            if np.ptp(curve) > 1e-9 * abs(curve).max() and np.ptp(observed) > 0:
                candidates.append((np.corrcoef(curve, observed)[0, 1], lag, curve))
    if not candidates:
        raise CarapanaError(
            tr("no lag can be found: the model fails, or it or the data never change"),
            place=target.source,
            mend=tr("Check the model with `carapana run`, or leave out --method."),
        )
    _, lag, curve = max(candidates, key=lambda candidate: candidate[0])
    scale = target.scale or float(curve @ observed / (curve @ curve))
    spread = max(float(np.sqrt(np.mean((observed - scale * curve) ** 2))) / target.noise.typical, 1e-9)
    estimates = {
        f"{target.kind}.{name}": Estimate(best=value, draws=[value])
        for name, value in (("scale", scale), ("spread", spread))
    }
    return Estimation(estimates, [1.0], lag_weeks=lag)


def shifted(intervals: Intervals, lag_weeks: int) -> Intervals:
    """Where on the model's clock to read what is observed `lag_weeks` later."""
    return Intervals(*(edge - 7 * lag_weeks for edge in intervals))
