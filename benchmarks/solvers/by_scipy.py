"""SciPy, restarted at each change of weather. A method is one of `solve_ivp`; with none, `odeint` solves."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from equations import ATOL_PER_RTOL, Floats, Solver, Workload
from scipy.integrate import odeint, solve_ivp


def _path(workload: Workload, method: str, rates: Callable[..., Any], start: Floats, rtol: float) -> Floats:
    atol = rtol * ATOL_PER_RTOL

    def integrate(state: Floats, times: Floats, week: list[float]) -> Floats:
        if not method:
            return odeint(rates, state, times, (week,), rtol=rtol, atol=atol, tfirst=True, mxstep=10**6)
        between = times if len(times) > 2 else None
        span = (times[0], times[-1])
        return np.array(
            solve_ivp(
                rates, span, state, cast("Any", method), between, args=(week,), rtol=rtol, atol=atol
            ).y.T
        )

    if not workload.weeks.size:
        return integrate(start, workload.times, [])
    path = [start]
    for week in workload.weeks.tolist():
        path.append(integrate(path[-1], workload.times[:2], week)[-1])
    return np.array(path)


def single(workload: Workload, method: str) -> Solver:
    """The rates work on Python floats, which are several times quicker than NumPy's scalars."""
    equations, cos = workload.rates, math.cos

    def solve(value: float, rtol: float) -> Floats:
        def rates(t: float, state: Floats, week: list[float]) -> list[float]:
            return equations(t, state.tolist(), value, week, cos)

        return _path(workload, method, rates, np.array(workload.start(value)), rtol)

    return lambda values, rtol: np.array([solve(value, rtol) for value in values.tolist()])


def ensemble(workload: Workload, method: str) -> Solver:
    """DOP853 takes all members as one large system with shared steps, which spreads the cost of Python."""
    if not method:
        return single(workload, method)

    def solve(values: Floats, rtol: float) -> Floats:
        def rates(t: float, state: Floats, week: list[float]) -> Floats:
            return np.concatenate(
                workload.rates(t, list(state.reshape(-1, len(values))), values, week, math.cos)
            )

        path = _path(workload, method, rates, workload.starts(values).ravel(), rtol)
        return path.reshape(len(path), -1, len(values)).transpose(2, 0, 1)

    return solve
