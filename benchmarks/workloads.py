"""The two workloads, for Carapanã and written out by hand for SciPy, at equal achieved error."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.integrate import odeint, solve_ivp

import carapana as cp

Floats = NDArray[np.float64]
Rates = Callable[[float, Floats], list[float]]
Integrator = Callable[[Rates, Any, Floats], Floats]
Solver = Callable[[Floats, float], Floats]  # the varied values and rtol, to (members, times, states)

TARGET_ERROR = 1e-6
ATOL_PER_RTOL = 1e-3


@dataclass(frozen=True)
class Workload:
    name: str
    varied: str
    low: float
    high: float
    options: dict[str, Any]
    by_hand: Callable[[float, Integrator], Floats]

    def values(self, members: int) -> Floats:
        """In random order, so that neighbouring lanes are not alike."""
        return np.random.default_rng(1).uniform(self.low, self.high, members)

    def ours(self, values: Floats, rtol: float, threads: int = 1) -> Floats:
        many = cp.simulate_many(
            self.name,
            {self.varied: values},
            rtol=rtol,
            atol=rtol * ATOL_PER_RTOL,
            threads=threads,
            progress=False,
            **self.options,
        )
        assert many.ok.all()
        return many.values

    def odeint(self, values: Floats, rtol: float) -> Floats:
        def integrate(rates: Rates, start: Any, times: Floats) -> Floats:
            return odeint(
                rates, start, times, rtol=rtol, atol=rtol * ATOL_PER_RTOL, tfirst=True, mxstep=10**6
            )

        return np.array([self.by_hand(value, integrate) for value in values.tolist()])

    def exact(self, values: Floats) -> Floats:
        def integrate(rates: Rates, start: Any, times: Floats) -> Floats:
            span = (times[0], times[-1])
            return np.array(solve_ivp(rates, span, start, "DOP853", times, rtol=1e-12, atol=1e-14).y.T)

        return np.array([self.by_hand(value, integrate) for value in values.tolist()])


def _malaria(a: float, integrate: Integrator) -> Floats:
    eps, eps0, delta, kappa, mu, alpha, eta = 0.1405, 0.1296, 0.9985, 20, 0.00139, 3, 3
    recovery, crowding = 1.5 * 0.17 + 0.0416 * 0.6, (1 / eps - delta) / kappa

    def rates(t: float, state: Floats) -> list[float]:
        hs, he, hi, vs, ve, vi = state.tolist()
        people, mosquitoes = hs + he + hi, vs + ve + vi
        bites, feeds, death = a * vi * hs / people, a * vs * hi / people, delta + crowding * mosquitoes
        return [
            mu * (people - hs) - bites + recovery * hi,
            bites - (mu + eta) * he,
            eta * he - (mu + recovery) * hi,
            mosquitoes / (eps + eps0 * math.cos(math.pi / 6 * t)) - feeds - death * vs,
            feeds - (death + alpha) * ve,
            alpha * ve - death * vi,
        ]

    return integrate(rates, [60, 0, 5, 10, 0, 1], np.linspace(0, 120, 121))


@cache
def three_years_of_rain() -> pd.DataFrame:
    rain = np.tile(cp.plan(example="curvelo").table["rain_mm"], 3)
    return pd.DataFrame({"week_start": pd.date_range("2022-01-02", periods=156, freq="7D"), "rain_mm": rain})


def _aedes(mu_a: float, integrate: Integrator) -> Floats:
    rain = three_years_of_rain()["rain_mm"].to_numpy()
    path: list[Any] = []
    for x in (rain / rain.max()).tolist():
        growth = x**0.85
        phi, a1, a2, a3 = (
            0.56 + 10.64 * growth,
            0.01 + 0.49 * growth,
            0.06 + 0.1 * growth,
            0.333 + 0.667 * growth,
        )
        out = (a1 + 0.01, a2 + mu_a, a3 + 0.043 + 0.127 * x, 0.057 + 0.113 * x)
        if not path:
            eggs = 1 - math.prod(out) / (phi * a1 * a2 * a3)
            path.append(np.cumprod([eggs, a1 / out[1], a2 / out[2], a3 / out[3]]))
        path.append(integrate(_aedes_rates(phi, a1, a2, a3, *out), path[-1], np.array([0.0, 7.0]))[-1])
    return np.array(path)


def _aedes_rates(*constants: float) -> Rates:
    phi, a1, a2, a3, out_e, out_a, out_1, out_2 = constants

    def rates(t: float, state: Floats) -> list[float]:
        e, a, f1, f2 = state.tolist()
        return [phi * (1 - e) * f2 - out_e * e, a1 * e - out_a * a, a2 * a - out_1 * f1, a3 * f1 - out_2 * f2]

    return rates


def workloads() -> list[Workload]:
    return [
        Workload("malaria-seasonal", "a", 4, 7, {"until": 120, "every": 1}, _malaria),
        Workload("aedes-rain", "mu_A", 0.1, 0.2, {"weather": three_years_of_rain(), "every": 7}, _aedes),
    ]


def loosest_tolerance(solver: Solver, values: Floats, exact: Floats) -> tuple[float, float]:
    """The first rtol, in steps of a quarter decade, whose worst error meets the target; and that error."""
    for rtol in (10 ** -np.arange(4, 12, 0.25)).tolist():
        error = float(np.max(abs(solver(values, rtol) - exact) / exact.max(axis=1, keepdims=True)))
        if error <= TARGET_ERROR:
            return rtol, error
    raise RuntimeError("no tolerance reaches the target error")


def side_by_side(*tasks: Callable[[], object], repeats: int = 5) -> list[float]:
    """Each task's best time in seconds. They take turns, so that a busy spell hits them all."""

    def seconds(task: Callable[[], object]) -> float:
        began = time.perf_counter()
        task()
        return time.perf_counter() - began

    return [
        min(times) for times in zip(*([seconds(task) for task in tasks] for _ in range(repeats)), strict=True)
    ]


def report(what: str, measured: str, target: str, met: bool) -> bool:
    print(f"{'met   ' if met else 'MISSED'}  {what}: {measured} (target: {target})", flush=True)
    return met
