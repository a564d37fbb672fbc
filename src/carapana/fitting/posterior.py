"""The posterior density of a batch of points, each a row of standard scores."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from carapana.fitting.predictor import Predictor
from carapana.fitting.priors import Free
from carapana.fitting.targets import Target
from carapana.model.values import Floats

_FEWEST_INDEPENDENT = 10


class Point(NamedTuple):
    """What a batch of scores stands for. Each list has an entry for each target."""

    values: dict[str, Floats]
    scales: list[Floats]
    spreads: list[Floats]
    means: list[Floats]  # (members, training observations)


class Posterior:
    def __init__(self, predictor: Predictor, free: Sequence[Free], targets: Sequence[Target]) -> None:
        self.free, self.targets = list(free), targets
        self.reading = predictor.over([target.training for target in targets])
        self.unknowns = list(free)
        for target in targets:
            # The scale is sampled as the ratio of the model's total to the data's, which is near 1 whatever
            # the other parameters are. The scale itself would drag along behind every one of them.
            if target.scale is None:
                self.unknowns.append(Free(f"{target.kind}.scale", 1e-3, 1e3, True, 1, 1))
            if target.noise.has_spread:
                self.unknowns.append(Free(f"{target.kind}.spread", 0.002, 10, True, 0.4, 1.2))
        self.weights = [1.0] * len(targets)
        self.tried = self.failed = 0
        self._counting = threading.Lock()

    def point(self, scores: Floats) -> Point:
        known = {
            unknown.name: unknown.value(column)
            for unknown, column in zip(self.unknowns, scores.T, strict=True)
        }
        point = Point({free.name: known[free.name] for free in self.free}, [], [], [])
        for target, reading in zip(self.targets, self.reading(point.values), strict=True):
            unscaled = (
                np.broadcast_to(reading, (len(scores), target.trained)) * target.effort[: target.trained]
            )
            if target.scale is None:
                total = unscaled.sum(axis=1)
                scale = (
                    known[f"{target.kind}.scale"]
                    * target.values[: target.trained].sum()
                    / np.where(total > 1e-200, total, np.nan)
                )
            else:
                scale = np.full(len(scores), target.scale)
            point.scales.append(scale)
            point.spreads.append(known.get(f"{target.kind}.spread", np.zeros(len(scores))))
            point.means.append(unscaled * scale[:, np.newaxis])
        return point

    def log_density(self, scores: Floats) -> Floats:
        """Minus infinity where a constraint is broken or the solve fails."""
        with np.errstate(all="ignore"):
            point, density = self.point(scores), -0.5 * (scores**2).sum(axis=1)
            for target, weight, mean, spread in zip(
                self.targets, self.weights, point.means, point.spreads, strict=True
            ):
                density += weight * target.noise.log_likelihood(
                    target.values[: target.trained], mean, spread[:, np.newaxis]
                )
        failed = ~np.isfinite(density)
        with self._counting:
            self.tried, self.failed = self.tried + len(scores), self.failed + int(failed.sum())
        return np.where(failed, -np.inf, density)

    def discount_correlated_errors(self, best: Floats) -> None:
        """A run of errors on one side is less evidence than as many independent ones, so weigh it less."""
        point = self.point(best[np.newaxis])
        self.weights = [
            independent_share(target.noise.residuals(target.values[: target.trained], mean[0], spread[0]))
            for target, mean, spread in zip(self.targets, point.means, point.spreads, strict=True)
        ]


def independent_share(residuals: Floats) -> float:
    """(1 - r) / (1 + r), for the rank correlation r of neighbouring residuals; 1 if r could be chance."""
    count, ranks = len(residuals), rankdata(residuals) - (len(residuals) + 1) / 2
    correlation = float(ranks[1:] @ ranks[:-1]) / max(float(ranks @ ranks), 1e-12)
    if correlation < 2 / np.sqrt(count):
        return 1.0
    return min(1.0, max((1 - correlation) / (1 + correlation), _FEWEST_INDEPENDENT / count))
