"""Slow changes in a series' level that no weather explains: new traps, new habits, new reporting.

The log of observed over modelled, in four-week blocks, is taken to be a random walk seen through noise.
A Kalman filter gives its level when training ends, averaged over a grid of walk and noise sizes.
"""

from dataclasses import dataclass

import numpy as np

from carapana.fitting.targets import Target
from carapana.model.values import Floats

_BLOCK_DAYS = 28
_USUAL_WALK, _WALK_LOG_SD = 0.7, 0.4  # the prior for the walk's standard deviation over a year
_WALKS, _NOISES = (grid.ravel() for grid in np.meshgrid(np.geomspace(0.02, 2, 25), np.geomspace(0.02, 2, 25)))


@dataclass(frozen=True)
class Drift:
    """One entry for each point of the grid."""

    chances: Floats
    levels: Floats
    variances: Floats
    end: np.datetime64

    def factors(self, rng: np.random.Generator, count: int, days: np.ndarray) -> Floats:
        """(count, days) multipliers for the model's mean; 1 within the training period."""
        point = rng.choice(len(self.chances), (count, 1), p=self.chances)
        years = (days - self.end).astype(float) / 365.25
        spread = np.sqrt(self.variances[point] + _WALKS[point] ** 2 * np.maximum(years, 0))
        return np.where(years >= 0, np.exp(self.levels[point] + spread * rng.standard_normal((count, 1))), 1)


def drift_of(target: Target, fitted: Floats) -> Drift:
    """`fitted` is the model's mean for each training observation."""
    starts, ends = target.training
    blocks, block_of = np.unique((starts - starts[-1]).astype(int) // _BLOCK_DAYS, return_inverse=True)
    # What one individual amounts to. For an index, a small share of its usual value stands in.
    one = 1 if target.noise.is_for_counts else 0.01 * target.noise.typical
    observed, modelled = (
        np.bincount(block_of, values) / one + 0.5
        for values in (target.values[: target.trained], np.maximum(fitted, 0))
    )
    ratios = np.log(observed / modelled)
    ratios -= np.average(ratios, weights=1 / (1 / modelled + 0.1))  # the fit has already set the mean level

    levels, variances = np.zeros(len(_WALKS)), np.ones(len(_WALKS))
    log_chances = -0.5 * (np.log(_WALKS / _USUAL_WALK) / _WALK_LOG_SD) ** 2
    for ratio, expected, gap in zip(ratios, modelled, np.diff(blocks, prepend=blocks[0]), strict=True):
        variances = variances + _WALKS**2 * gap * _BLOCK_DAYS / 365.25
        total = variances + _NOISES**2 + 1 / expected
        log_chances -= 0.5 * ((ratio - levels) ** 2 / total + np.log(total))
        levels, variances = levels + variances / total * (ratio - levels), variances * (1 - variances / total)
    chances = np.exp(log_chances - log_chances.max())
    return Drift(chances / chances.sum(), levels, variances, ends[-1])
