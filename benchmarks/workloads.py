"""The two workloads at equal achieved error, and timing side by side."""

import os
import time
from collections.abc import Callable
from functools import cache

import numpy as np
from equations import Floats, Solver, Workload, workloads_on
from solvers import by_scipy

import carapana as cp

TARGET_ERROR = 1e-6
CHECKED_MEMBERS = 12
TOLERANCES: list[float] = (10 ** -np.arange(3, 11, 0.125)).tolist()


@cache
def workloads() -> list[Workload]:
    """The rain is Curvelo's of 2022, three times over."""
    return workloads_on(np.tile(cp.plan(example="curvelo").table["rain_mm"], 3))


@cache
def _exact(workload: Workload) -> Floats:
    return by_scipy.ensemble(workload, "DOP853")(workload.values(CHECKED_MEMBERS), 1e-12)


def error_of(workload: Workload, paths: Floats) -> float:
    """The worst among the first members, as a share of each state's maximum. NaN if any member failed."""
    exact = _exact(workload)[: len(paths)]
    worst = np.max(abs(paths[: len(exact)] - exact) / exact.max(axis=1, keepdims=True))
    return float(worst) if np.isfinite(paths).all() else np.nan


def loosest_tolerance(
    error_at: Callable[[float], float], target: float = TARGET_ERROR
) -> tuple[float, float]:
    """By bisection, an rtol that meets the target where the next looser one does not; and its error."""
    failing, meeting, error = -1, len(TOLERANCES), None
    while meeting - failing > 1:
        middle = (failing + meeting) // 2
        if (found := error_at(TOLERANCES[middle])) <= target:
            meeting, error = middle, found
        else:
            failing = middle
    if error is None:
        raise RuntimeError("no tolerance reaches the target error")
    return TOLERANCES[meeting], error


def calibrated(workload: Workload, solver: Solver, members: int) -> tuple[float, float]:
    return loosest_tolerance(lambda rtol: error_of(workload, solver(workload.values(members), rtol)))


def side_by_side(
    *tasks: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """Each task's best time in seconds. They take turns, so that a busy spell hits them all."""

    def seconds(task: Callable[[], object]) -> float:
        began = clock()
        task()
        return clock() - began

    return [
        min(times) for times in zip(*([seconds(task) for task in tasks] for _ in range(repeats)), strict=True)
    ]


def processor_times(*tasks: Callable[[], object], repeats: int = 5) -> list[float]:
    """As `side_by_side`, in the processor time of this process and its children."""

    def clock() -> float:
        children = os.times()
        return time.process_time() + children.children_user + children.children_system

    return side_by_side(*tasks, repeats=repeats, clock=clock)


def report(what: str, measured: str, target: str, met: bool) -> bool:
    print(f"{'met   ' if met else 'MISSED'}  {what}: {measured} (target: {target})", flush=True)
    return met
