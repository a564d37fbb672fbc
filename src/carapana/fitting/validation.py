"""Scores on held-out observations, beside the same week's average in the training years."""

from datetime import timedelta

import numpy as np

from carapana.data.weeks import epiweek
from carapana.fitting.noise import LOG_OFFSET
from carapana.fitting.record import Scores, Skill
from carapana.fitting.targets import Target
from carapana.model.values import Floats

# The median, and the 50%, 80%, 90% and 95% intervals.
QUANTILES = np.array([0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975])
LOWER, MEDIAN, UPPER = 1, 4, 7


def weighted_interval_score(observed: Floats, quantiles: Floats) -> float:
    """Bracher et al. (2021), as twice the mean quantile loss. For a point forecast it is the MAE."""
    excess = observed - quantiles
    return float(2 * np.mean(excess * (QUANTILES[:, np.newaxis] - (excess < 0))))


def skill(observed: Floats, quantiles: Floats) -> Skill:
    median = quantiles[MEDIAN]
    varies = len(observed) > 2 and np.ptp(observed) > 0 and np.ptp(median) > 1e-12 * abs(median).max()
    inside = (quantiles[LOWER] <= observed) & (observed <= quantiles[UPPER])
    return Skill(
        mae=float(abs(observed - median).mean()),
        correlation=float(np.corrcoef(observed, median)[0, 1]) if varies else None,
        wis=weighted_interval_score(observed, quantiles),
        coverage_90=float(inside.mean()) if (quantiles[UPPER] > quantiles[LOWER]).any() else None,
    )


def baseline(target: Target) -> Floats:
    """Quantiles for the held-out observations.

    The median is the training mean of the same epidemiological week (month, for monthly data), or of the
    nearest one that training has. The band is from its errors on each training year left out in turn, so
    with a single year there is none.
    """
    starts, days, trained = target.intervals.starts, target.intervals.days, target.trained
    middles = (starts + (days // 2).astype(int)).tolist()
    if np.median(days) >= 28:
        period, stamps = 12, np.array([day.year * 100 + day.month for day in middles])
    else:
        period, stamps = 53, np.array([epiweek(day - timedelta(days=3)) for day in middles])
    years, seasons = np.divmod(stamps, 100)
    # Cases pile up with the days; a catch for each trap is a level.
    size = days if target.kind == "cases" else np.ones(len(days))
    rates, training = target.values / target.effort / size, np.arange(len(days)) < trained

    def same_season(i: int, known: np.ndarray) -> float:
        apart = abs(seasons[known] - seasons[i])
        apart = np.minimum(apart, period - apart)
        return float(rates[known][apart == apart.min()].mean())

    offset = LOG_OFFSET * rates[:trained].mean()
    errors = [
        np.log((rates[i] + offset) / (same_season(i, others) + offset))
        for i in range(trained)
        if seasons[i] in seasons[others := training & (years != years[i])]
    ]
    spread = np.quantile([*errors, *np.negative(errors)], QUANTILES) if len(errors) >= 10 else 0 * QUANTILES
    centre = np.array([same_season(i, training) for i in range(trained, len(days))])
    return np.asarray(
        np.maximum(centre + (centre + offset) * np.expm1(spread[:, np.newaxis]), 0) * size[trained:]
    )


def score(target: Target, quantiles: Floats) -> tuple[Scores | None, list[float | None]]:
    """From the model's quantiles for every observation: the scores, and the baseline's forecasts."""
    observed, forecasts = (target.values / target.effort)[target.trained :], [None] * target.trained
    if not observed.size:
        return None, [*forecasts]
    usual = baseline(target)
    scores = Scores(
        count=len(observed),
        model=skill(observed, quantiles[:, target.trained :]),
        baseline=skill(observed, usual),
    )
    return scores, [*forecasts, *usual[MEDIAN].tolist()]
