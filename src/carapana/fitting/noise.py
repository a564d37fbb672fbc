"""How observations scatter about the model. `spread` is the scatter's size as a share of the level."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy.special import gammaln

from carapana.model.values import Floats

NoiseName = Literal["negative-binomial", "poisson", "normal", "lognormal"]
NOISES: tuple[NoiseName, ...] = get_args(NoiseName)

_SMALLEST_COUNT = 1e-8  # so that one case where the model has none is unlikely, not impossible
_LARGEST_COUNT = 1e15
LOG_OFFSET = 0.05  # of the typical value, added before taking logs so that zeros stay finite


@dataclass(frozen=True)
class Noise:
    name: NoiseName
    typical: float  # the mean of the training observations

    @property
    def is_for_counts(self) -> bool:
        return self.name in ("negative-binomial", "poisson")

    @property
    def has_spread(self) -> bool:
        return self.name != "poisson"

    def residuals(self, observed: Floats, mean: Floats, spread: Floats | float) -> Floats:
        """In standard deviations."""
        mean, offset = np.maximum(mean, 0), LOG_OFFSET * self.typical
        if self.name == "lognormal":
            return np.asarray(np.log((observed + offset) / (mean + offset)) / spread)
        if self.name == "normal":
            return np.asarray((observed - mean) / (spread * self.typical))
        variance = mean + (spread * mean) ** 2 if self.has_spread else mean
        return np.asarray((observed - mean) / np.sqrt(variance + _SMALLEST_COUNT))

    def log_likelihood(self, observed: Floats, mean: Floats, spread: Floats) -> Floats:
        """For each row of `mean`, up to a constant. `spread` is a column."""
        if not self.is_for_counts:
            terms = -0.5 * self.residuals(observed, mean, spread) ** 2 - np.log(spread)
        elif self.name == "poisson":
            terms = observed * np.log(np.maximum(mean, _SMALLEST_COUNT)) - mean
        else:
            size = spread**-2
            odds = np.maximum(mean, _SMALLEST_COUNT) / size
            terms = (
                gammaln(observed + size)
                - gammaln(size)
                + observed * np.log(odds)
                - (observed + size) * np.log1p(odds)
            )
        return np.asarray(terms.sum(axis=1))

    def sample(self, rng: np.random.Generator, mean: Floats, spread: Floats) -> Floats:
        """Observations that might be made. None is negative."""
        mean, offset = np.maximum(mean, 0), LOG_OFFSET * self.typical
        if self.name == "negative-binomial":
            mean = rng.gamma(spread**-2, mean * spread**2)
        if self.is_for_counts:
            return np.asarray(rng.poisson(np.minimum(mean, _LARGEST_COUNT)), dtype=float)
        scatter = spread * rng.standard_normal(mean.shape)
        drawn = (
            mean + scatter * self.typical
            if self.name == "normal"
            else (mean + offset) * np.exp(scatter) - offset
        )
        return np.asarray(np.maximum(drawn, 0))
