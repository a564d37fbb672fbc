"""The two workloads' equations, written out by hand for any kind of number. Nothing here uses Carapanã."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Solver = Callable[[Floats, float], Floats]  # the varied values and rtol, to (members, times, states)
Rates = Callable[[Any, Sequence[Any], Any, Sequence[Any], Callable[[Any], Any]], list[Any]]

ATOL_PER_RTOL = 1e-3


@dataclass(frozen=True, eq=False)
class Workload:
    name: str
    varied: str
    bounds: tuple[float, float]
    times: Floats
    rates: Rates  # of t, the states, the varied value, the week's constants, and a cosine that suits t
    start: Callable[[Any], list[Any]]
    rain: Floats
    weeks: Floats  # a row of constants for each interval of `times`; no rows if there is no weather

    def values(self, members: int) -> Floats:
        """In random order, so that neighbouring lanes are not alike. More members only add to the end."""
        return np.random.default_rng(1).uniform(*self.bounds, members)

    def starts(self, values: Floats) -> Floats:
        """(states, members)"""
        return np.array([np.broadcast_to(entry, values.shape) for entry in self.start(values)], float)

    @property
    def state_count(self) -> int:
        return len(self.start(self.bounds[0]))


def _malaria_rates(
    t: Any, state: Sequence[Any], a: Any, week: Sequence[Any], cos: Callable[[Any], Any]
) -> list[Any]:
    eps, eps0, delta, kappa, mu, alpha, eta = 0.1405, 0.1296, 0.9985, 20.0, 0.00139, 3.0, 3.0
    recovery, crowding = 1.5 * 0.17 + 0.0416 * 0.6, (1 / eps - delta) / kappa
    hs, he, hi, vs, ve, vi = state
    people, mosquitoes = hs + he + hi, vs + ve + vi
    contact, death = a / people, delta + crowding * mosquitoes
    bites, feeds = contact * vi * hs, contact * vs * hi
    return [
        mu * (he + hi) - bites + recovery * hi,
        bites - (mu + eta) * he,
        eta * he - (mu + recovery) * hi,
        mosquitoes / (eps + eps0 * cos(math.pi / 6 * t)) - feeds - death * vs,
        feeds - (death + alpha) * ve,
        alpha * ve - death * vi,
    ]


def aedes_week(
    x: Any,
    phi_min: float = 0.56,
    alpha1_min: float = 0.01,
    alpha1_max: float = 0.5,
    mu_F2_max: float = 0.17,
    r_alpha1: float = 0.85,
) -> Floats:
    """A row of constants for each week, from its rain scaled between 0 and 1."""
    growth = x**0.85
    phi, a1 = phi_min + (11.2 - phi_min) * growth, alpha1_min + (alpha1_max - alpha1_min) * x**r_alpha1
    a2, a3 = 0.06 + 0.1 * growth, 0.333 + 0.667 * growth
    return np.column_stack(
        [phi, a1, a2, a3, a1 + 0.01, a3 + 0.043 + 0.127 * x, 0.057 + (mu_F2_max - 0.057) * x]
    )


def aedes_rates(
    t: Any, state: Sequence[Any], mu_a: Any, week: Sequence[Any], cos: object = None
) -> list[Any]:
    e, a, f1, f2 = state
    phi, a1, a2, a3, out_e, out_1, out_2 = week
    return [
        phi * (1.0 - e) * f2 - out_e * e,
        a1 * e - (a2 + mu_a) * a,
        a2 * a - out_1 * f1,
        a3 * f1 - out_2 * f2,
    ]


def aedes_settled(mu_a: Any, week: Sequence[float]) -> list[Any]:
    phi, a1, a2, a3, out_e, out_1, out_2 = week
    e = 1 - out_e * (a2 + mu_a) * out_1 * out_2 / (phi * a1 * a2 * a3)
    a = a1 * e / (a2 + mu_a)
    return [e, a, a2 * a / out_1, a3 * a2 * a / (out_1 * out_2)]


def workloads_on(rain: Floats) -> list[Workload]:
    weeks = aedes_week((rain - rain.min()) / np.ptp(rain))
    first_week = weeks[0].tolist()
    return [
        Workload(
            "malaria-seasonal",
            "a",
            (4, 7),
            np.arange(121.0),
            _malaria_rates,
            lambda a: [60.0, 0.0, 5.0, 10.0, 0.0, 1.0],
            np.empty(0),
            np.empty((0, 0)),
        ),
        Workload(
            "aedes-rain",
            "mu_A",
            (0.1, 0.2),
            np.linspace(0, 7 * len(rain), len(rain) + 1),
            aedes_rates,
            lambda mu_a: aedes_settled(mu_a, first_week),
            rain,
            weeks,
        ),
    ]
