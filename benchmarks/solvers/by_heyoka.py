"""heyoka: one integrator for each tolerance, reused, with fast-math, and in batch mode for ensembles."""

from functools import cache
from typing import Any

import heyoka
import numpy as np
from equations import Floats, Solver, Workload

heyoka.llvm_state.set_diskcache_enabled(False)  # a first result must include compiling


def _system(workload: Workload) -> list[tuple[Any, Any]]:
    states = heyoka.make_vars(*(f"y{i}" for i in range(workload.state_count)))
    week = [heyoka.par[1 + i] for i in range(workload.weeks.shape[1])]
    return list(
        zip(states, workload.rates(heyoka.time, states, heyoka.par[0], week, heyoka.cos), strict=True)
    )


def _path(workload: Workload, integrator: Any, grid: Floats, weeks: Floats) -> Floats:
    if not weeks.size:
        return np.asarray(integrator.propagate_grid(grid)[-1])
    state, constants, propagate = integrator.state, integrator.pars[1:], integrator.propagate_until
    path = np.empty((len(grid), *state.shape))
    path[0] = state
    for i, end in enumerate(workload.times[1:].tolist()):
        constants[:] = weeks[i]
        propagate(end)
        path[i + 1] = state
    return path


def single(workload: Workload, method: str) -> Solver:
    @cache
    def integrator_for(tol: float) -> Any:
        return heyoka.taylor_adaptive(
            _system(workload), np.zeros(workload.state_count), tol=tol, fast_math=True
        )

    def solve(value: float, tol: float) -> Floats:
        integrator = integrator_for(tol)
        integrator.time, integrator.state[:], integrator.pars[0] = 0.0, workload.start(value), value
        return _path(workload, integrator, workload.times, workload.weeks)

    return lambda values, tol: np.array([solve(value, tol) for value in values.tolist()])


def ensemble(workload: Workload, method: str) -> Solver:
    """The method is a batch size. A wide one spreads the cost of setting the weather from Python."""
    size = int(method.removeprefix("batches of "))
    grid = np.repeat(workload.times[:, np.newaxis], size, axis=1)
    weeks = np.repeat(workload.weeks[..., np.newaxis], size, axis=2)

    @cache
    def integrator_for(tol: float) -> Any:
        return heyoka.taylor_adaptive_batch(
            _system(workload), np.zeros((workload.state_count, size)), tol=tol, fast_math=True
        )

    def solve(values: Floats, tol: float) -> Floats:
        integrator, starts = integrator_for(tol), workload.starts(values)
        paths = np.empty((len(values), len(grid), len(starts)))
        for first in range(0, len(values), size):
            batch = slice(first, first + size)
            integrator.set_time(0.0)
            integrator.state[:], integrator.pars[0] = starts[:, batch], values[batch]
            paths[batch] = _path(workload, integrator, grid, weeks).transpose(2, 0, 1)
        return paths

    return solve
