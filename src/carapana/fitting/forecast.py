"""Bands for observations, from the draws of a fit and the noise about them."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from carapana.errors import CarapanaError, warn
from carapana.fitting.clock import Days
from carapana.fitting.drift import drift_of
from carapana.fitting.estimates import Estimation, shifted
from carapana.fitting.predictor import Intervals, Predictor
from carapana.fitting.record import Band, SeriesRecord
from carapana.fitting.targets import Target
from carapana.fitting.validation import LOWER, MEDIAN, QUANTILES, UPPER, score
from carapana.i18n import tr
from carapana.model.values import Floats

_MOST_SIMULATED, _MOST_VALUES = 20_000, 10_000_000
_DRAWS_AT_ONCE = 100


class Forecaster:
    def __init__(
        self, predictor: Predictor, targets: Sequence[Target], estimation: Estimation, seed: int
    ) -> None:
        self.predictor, self.targets, self.estimation = predictor, targets, estimation
        self.draws = {name: np.array(estimate.draws) for name, estimate in estimation.estimates.items()}
        self.seed = seed
        self.observed_means = self._means([target.intervals for target in targets])

    def series(self) -> list[SeriesRecord]:
        records = []
        for target, means, share in zip(
            self.targets, self.observed_means, self.estimation.independent_shares, strict=True
        ):
            quantiles = self._quantiles(target, means, target.effort, target.intervals.starts)
            scores, usual = score(target, quantiles)
            typical = (
                np.append(
                    np.nanmedian(means[:, : target.trained], axis=0), quantiles[MEDIAN, target.trained :]
                )
                * target.effort
            )
            records.append(
                SeriesRecord(
                    **dict(_band(target.intervals, quantiles)),
                    kind=target.kind,
                    source=target.source,
                    observable=target.observable,
                    noise=target.noise.name,
                    ends=target.intervals.ends.tolist(),
                    values=target.values.tolist(),
                    exposure=None if target.exposure is None else target.exposure.tolist(),
                    residuals=target.noise.residuals(
                        target.values, typical, float(np.median(self._spreads(target)))
                    ).tolist(),
                    baseline=usual,
                    trained=target.trained,
                    independent_share=share,
                    scores=scores,
                )
            )
        return records

    def weekly(self) -> dict[str, Band]:
        """Weeks from the first observation to the weather's end, or else to the last observation."""
        clock, lag = self.predictor.clock, 7 * self.estimation.lag_weeks
        first = min(target.intervals.starts[0] for target in self.targets)
        sunday = first - date.isoweekday(first.item()) % 7
        last = max(target.intervals.ends[-1] for target in self.targets) + 6
        starts = np.arange(sunday, (np.datetime64(clock.end) + min(lag, 0) if clock.end else last) - 6, 7)
        starts = starts[starts - lag >= np.datetime64(clock.first_day)]
        weeks, bands = Intervals(starts, starts + 7), dict[str, Band]()
        for target, means in zip(self.targets, self._means([weeks] * len(self.targets)), strict=True):
            effort = dict(zip(target.intervals.starts.tolist(), target.effort.tolist(), strict=True))
            usual = float(np.median(target.effort))
            efforts = np.array([effort.get(day, usual) for day in starts.tolist()])
            bands[target.kind] = _band(weeks, self._quantiles(target, means, efforts, starts))
        return bands

    def _spreads(self, target: Target) -> Floats:
        return self.draws.get(f"{target.kind}.spread", 0 * self.draws[f"{target.kind}.scale"])

    def _means(self, intervals: Sequence[Intervals]) -> list[Floats]:
        """For each target, (draws, intervals) for one unit of effort."""
        reading = self.predictor.over([shifted(each, self.estimation.lag_weeks) for each in intervals])
        count = len(next(iter(self.draws.values())))
        chunks = []
        for first in range(0, count, _DRAWS_AT_ONCE):
            draws = {name: values[first : first + _DRAWS_AT_ONCE] for name, values in self.draws.items()}
            parts = zip(self.targets, reading(draws), strict=True)
            chunks.append([part * draws[f"{target.kind}.scale"][:, np.newaxis] for target, part in parts])
        return [np.concatenate(parts) for parts in zip(*chunks, strict=True)]

    def _quantiles(self, target: Target, means: Floats, effort: Floats, starts: Days) -> Floats:
        solved = np.flatnonzero(np.isfinite(means).all(axis=1))
        if len(solved) < len(means):
            text = tr(
                "{failed} of {draws} draws cannot be solved beyond the fitted period",
                failed=len(means) - len(solved),
                draws=len(means),
            )
            if len(solved) < len(means) / 2:
                raise CarapanaError(
                    text,
                    mend=tr(
                        "Check that the model runs with `carapana run`, and narrow the bounds with "
                        "--free NAME=LOW:HIGH."
                    ),
                )
            warn(text + tr(", and the bands leave them out."))
        rows = np.resize(solved, min(_MOST_SIMULATED, _MOST_VALUES // len(starts)))
        rng = np.random.default_rng(self.seed)
        expected = means[rows] * effort
        if self.estimation.sampling:
            fitted = self.observed_means[[one.kind for one in self.targets].index(target.kind)]
            drift = drift_of(target, (np.nanmedian(fitted, axis=0) * target.effort)[: target.trained])
            expected *= drift.factors(rng, len(rows), starts)
        simulated = target.noise.sample(rng, expected, self._spreads(target)[rows, np.newaxis])
        quantiles = np.quantile(simulated / effort, QUANTILES, axis=0, method="inverted_cdf")
        if len(means) == 1:  # one curve and symmetric noise: the curve is the median, with no sampling error
            quantiles[MEDIAN] = means[0]
        return np.asarray(quantiles)


def _band(intervals: Intervals, quantiles: Floats) -> Band:
    median, lower, upper = quantiles[[MEDIAN, LOWER, UPPER]].tolist()
    return Band(starts=intervals.starts.tolist(), median=median, lower_90=lower, upper_90=upper)
