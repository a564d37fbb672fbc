"""A whole fit, and what it would take with `odeint` solving for the same likelihood."""

import sys
import time
import warnings
from collections.abc import Mapping
from functools import partial, partialmethod
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from equations import Floats, aedes_rates, aedes_settled, aedes_week
from scipy.integrate import odeint
from workloads import loosest_tolerance, processor_times

import carapana as cp
from carapana.engine.problem import DEFAULT_ATOL, Timeline
from carapana.engine.solver import Outcome
from carapana.fitting.posterior import Posterior
from carapana.fitting.predictor import Predictor

_SAMPLED = 50
_SAME_LIKELIHOOD = 0.01  # in log density, far below what could sway the sampler


class FitTimes(NamedTuple):
    evaluations: int
    sampled: int
    solving: float
    other: float  # the search, the sampler, the likelihood and the forecast, which both fits need
    on_odeint: float


def _on_odeint(
    predictor: Predictor, timeline: Timeline, members: Mapping[str, Floats], threads: int = 1, *, rtol: float
) -> Outcome:
    """`Predictor.solve` for `aedes-rain`, with the females' integral as a fifth state."""
    fixed: dict[str, Any] = predictor.setup.values.parameters()
    mu_a, times = fixed["mu_A"], timeline.times
    rain = np.clip((timeline.weather[0, :, 0] - fixed["p_min"]) / (fixed["p_max"] - fixed["p_min"]), 0, 1)
    changes = timeline.weather_ends[timeline.weather_ends < times[-1]]
    edges = np.union1d(times, changes)
    spans = list(
        zip(
            np.column_stack([edges[:-1], edges[1:]]),
            np.searchsorted(changes, edges[:-1], "right"),
            strict=True,
        )
    )

    def rates(state: Floats, t: float, week: list[float]) -> list[float]:
        stages = state.tolist()[:4]
        return [*aedes_rates(t, stages, mu_a, week), stages[3]]

    def solve(*values: float) -> Floats:
        weeks = aedes_week(rain, **dict(zip(members, values, strict=True))).tolist()
        path = [np.array([*aedes_settled(mu_a, weeks[0]), 0])]
        if path[0].min() < 0:  # the model refuses such a start
            return np.full((len(times), 5), np.nan)
        for span, week in spans:
            path.append(odeint(rates, path[-1], span, (weeks[week],), rtol=rtol, atol=DEFAULT_ATOL)[-1])
        return np.array(path)[np.searchsorted(edges, times)]

    paths = np.array([solve(*values) for values in zip(*members.values(), strict=True)])
    integrals = np.diff(paths[..., 4:], axis=1, prepend=0)
    return Outcome(paths[..., :4], integrals, np.zeros(len(paths), np.int8), None)


def _recorded_fit() -> tuple[Posterior, Floats, float, float]:
    """The posterior, every point at which it was evaluated, and the seconds spent solving and in all."""
    calls: list[tuple[Posterior, Floats]] = []
    solves: list[float] = []
    log_density, solve = Posterior.log_density, Predictor.solve

    def timed(*arguments: Any) -> Outcome:
        began = time.process_time()
        outcome = solve(*arguments)
        solves.append(time.process_time() - began)
        return outcome

    def recorded(posterior: Posterior, scores: Floats) -> Floats:
        calls.append((posterior, scores.copy()))
        with patch.object(Predictor, "solve", timed):
            return log_density(posterior, scores)

    with patch.object(Posterior, "log_density", recorded), warnings.catch_warnings(action="ignore"):
        [seconds] = processor_times(
            partial(cp.fit, "aedes-rain", example="porto-alegre", threads=1, progress=False), repeats=1
        )
    return calls[0][0], np.concatenate([scores for _, scores in calls]), sum(solves), seconds


def whole_fit() -> FitTimes:
    posterior, scores, solving, seconds = _recorded_fit()
    sample = np.random.default_rng(1).choice(scores, _SAMPLED, replace=False)

    def by_odeint(rtol: float) -> Any:
        return patch.object(Predictor, "solve", partialmethod(_on_odeint, rtol=rtol))

    def means() -> Floats:
        with np.errstate(invalid="ignore"):
            return posterior.point(sample).means[0]

    with by_odeint(1e-11):
        exact = means()

    def error() -> float:
        return float(np.nanmax(abs(means() - exact) / exact.max(axis=1, keepdims=True)))

    def error_at(rtol: float) -> float:
        with by_odeint(rtol):
            return error()

    ours, our_error = posterior.log_density(sample), error()
    rtol, their_error = loosest_tolerance(error_at, our_error)
    with by_odeint(rtol):
        np.testing.assert_allclose(posterior.log_density(sample), ours, rtol=0, atol=_SAME_LIKELIHOOD)
        reading = posterior.reading
        solve = partial(reading.predictor.solve, reading.timeline, posterior.point(sample).values)
        [on_sample] = processor_times(solve, repeats=2)
    print(f"fit: our error {our_error:.1e}; odeint's {their_error:.1e} at rtol {rtol:.1e}", file=sys.stderr)
    return FitTimes(len(scores), _SAMPLED, solving, seconds - solving, on_sample * len(scores) / _SAMPLED)
