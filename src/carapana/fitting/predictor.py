"""A model's observables over dated intervals, for whole batches of parameter values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from carapana.engine.problem import DEFAULT_ATOL, Timeline
from carapana.engine.setup import Setup
from carapana.engine.simulate import solve_members
from carapana.engine.solver import Outcome
from carapana.fitting.clock import Clock, Days
from carapana.model.tape import Input, Tape
from carapana.model.values import Floats

_RTOL = 1e-5  # far below the scatter of any field count


class Intervals(NamedTuple):
    starts: Days
    ends: Days  # exclusive

    @property
    def days(self) -> Floats:
        return (self.ends - self.starts).astype(float)


class Predictor:
    def __init__(self, setup: Setup, clock: Clock, observables: Sequence[str]) -> None:
        """Every name that will vary must be among those that `setup` was given a value for."""
        self.setup, self.clock = setup, clock
        file, equations, tape = setup.definition.file, setup.values.equations, Tape()
        self.is_rate = [setup.definition.is_rate(name) for name in observables]
        outputs = equations.tape.fold(
            [*equations.derivatives, *map(equations.quantity, observables)], tape.copy
        )
        opened = tape.apply("ge", tape.input(Input.TIME), tape.number(0))
        derivatives = [
            tape.apply("mul", opened, rate) if state in file.held else rate
            for state, rate in zip(file.states, outputs, strict=False)
        ]
        self.system = setup.system_on(tape, derivatives, outputs[len(derivatives) :])

    def solve(self, timeline: Timeline, members: Mapping[str, Floats], threads: int | None = 1) -> Outcome:
        setup = replace(self.setup, values=self.setup.values.with_members(members))
        return solve_members(setup, timeline, self.system, rtol=_RTOL, atol=DEFAULT_ATOL, threads=threads)

    def over(self, intervals: Sequence[Intervals]) -> "Reading":
        """One set of intervals for each observable."""
        timeline = self.clock.timeline(np.concatenate([edge for each in intervals for edge in each]))
        rows = [np.searchsorted(timeline.times, self.clock.times(np.array(each))) for each in intervals]
        return Reading(self, timeline, rows)


@dataclass(frozen=True)
class Reading:
    predictor: Predictor
    timeline: Timeline
    rows: list[np.ndarray]  # for each observable, the outputs at which its intervals start and end

    def __call__(self, members: Mapping[str, Floats], threads: int | None = 1) -> list[Floats]:
        """For each observable, (members, intervals): a rate's total or a stock's mean. NaN if failed."""
        outcome, times = self.predictor.solve(self.timeline, members, threads), self.timeline.times
        running = np.cumsum(outcome.integrals, axis=1)
        return [
            (running[:, ends, i] - running[:, starts, i]) / (1 if is_rate else times[ends] - times[starts])
            for i, ((starts, ends), is_rate) in enumerate(zip(self.rows, self.predictor.is_rate, strict=True))
        ]
