"""What both solvers are given, and what they give back."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from carapana.model.values import Floats

SEED_RANGE = 0, 2**63
DEFAULT_RTOL = 1e-8
DEFAULT_ATOL = 1e-12
LENIENCE_AT_A_JUMP = 1e4  # how far beyond the tolerance a step may be when no smaller one exists


class Status(IntEnum):
    OK = 0
    STIFF = 1  # solved by LSODA, after the compiled stepper gave up
    INVALID = 2  # the member's values are not allowed
    NOT_FINITE = 3
    STALLED = 4  # no step is small enough, or the budget of steps ran out
    CANCELLED = 5


@dataclass(frozen=True)
class Accuracy:
    rtol: float = DEFAULT_RTOL
    atol: float = DEFAULT_ATOL
    first_step: float = 0.01
    max_step: float = np.inf
    step_budget: float = 100_000


@dataclass(frozen=True)
class Timeline:
    """What members share. A run goes from the first output time to the last."""

    times: Floats
    weather: Floats = field(default_factory=lambda: np.empty((1, 1, 0)))  # (series, spells, inputs)
    weather_ends: Floats = field(default_factory=lambda: np.array([np.inf]))  # of each spell; the last is inf

    @classmethod
    def weekly(cls, times: Floats, weather: Floats, week: float) -> "Timeline":
        """From t = 0, with `week` a week's length in the model's time."""
        return cls(times, weather, np.append(week * np.arange(1, weather.shape[1]), np.inf))


@dataclass(frozen=True)
class Batch:
    """What members may differ in. The first axis is the member."""

    parameters: Floats
    start: Floats  # NaN marks a member that is not allowed
    series: Floats | None = None  # which weather each one gets
    windows: Floats | None = None  # (members, windows, 4): start, end, action, strength
    releases: Floats | None = None  # (members, releases, 3): time, state, amount

    def __len__(self) -> int:
        return len(self.start)

    def arrays(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """Every field, with the defaults filled in."""
        return (
            self.parameters,
            self.start,
            np.zeros(len(self)) if self.series is None else self.series,
            np.empty((len(self), 0, 4)) if self.windows is None else self.windows,
            np.empty((len(self), 0, 3)) if self.releases is None else self.releases,
        )

    def part(self, first: int, last: int) -> "Batch":
        return Batch(*(array[first:last] for array in self.arrays()))


@dataclass(frozen=True)
class Solution:
    states: Floats  # (members, times, states)
    integrals: Floats  # (members, times, integrands), each since the previous output time
    report: Floats  # (members, 3): status, time reached, steps tried

    def part(self, first: int, last: int) -> "Solution":
        return Solution(self.states[first:last], self.integrals[first:last], self.report[first:last])
