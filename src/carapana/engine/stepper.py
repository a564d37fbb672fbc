"""The kernel: adaptive Tsit5 for a batch of members, one in each lane.

Running this Python writes the kernel's IR. A run is cut into segments at every change of weather, control
or switch time, and the stepper restarts in each. Lanes have their own time and step and never mix, so a
member's result does not depend on its neighbours.
"""

import math
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

from llvmlite import ir

from carapana.engine import tsit5
from carapana.engine.functions import polynomial, rough_log2, times_rough_exp2
from carapana.engine.lanes import Buffer, Code, Lanes, Mask
from carapana.engine.problem import LENIENCE_AT_A_JUMP, Status
from carapana.engine.rates import RatesAt, RateWriter
from carapana.engine.system import System
from carapana.model.tape import Input

ENTRY_POINT = "solve"

T = TypeVar("T")


class Sizes(NamedTuple, Generic[T]):
    """The numbers that the kernel reads from its first argument."""

    members: T
    times: T
    spells: T
    windows: T
    releases: T
    rtol: T
    atol: T
    first_step: T
    max_step: T
    step_budget: T


class Arguments(NamedTuple, Generic[T]):
    """The kernel's arguments, laid out as in `problem`."""

    sizes: T
    times: T
    weather: T
    weather_ends: T
    parameters: T
    start: T
    series: T
    windows: T
    releases: T
    states: T
    integrals: T
    report: T
    cancel: T


# The step controller works on log2 of the squared error. It is Hairer and Wanner's PI controller.
_SAFETY = math.log2(0.9)
_PRESENT_GAIN, _PAST_GAIN = 0.17 / 2, 0.04 / 2
_SMALLEST_PAST_ERROR = 2 * math.log2(1e-4)
_LARGEST_CHANGE = 2.5
_SMALLEST_RELATIVE_STEP = 2.0**-50


def write_kernel(system: System, width: int) -> ir.Module:
    code, buffers = Code.entry_point(ENTRY_POINT, len(Arguments._fields), width)
    arguments = Arguments(*buffers)
    sizes = Sizes(*(arguments.sizes.shared(i) for i in range(len(Sizes._fields))))
    rates = RateWriter(code, system)
    with code.count(sizes.members, stride=width) as first:
        # Spare lanes repeat the last member, and write the same results to the same place.
        member = (first + code.constants(range(width))).at_most(sizes.members - 1)
        _Group(code, system, arguments, sizes, rates, member).solve()
    return code.finish()


def _combine(start: Lanes | None, weights: Sequence[Lanes | float], slopes: Sequence[Lanes]) -> Lanes:
    """start + sum of weight * slope. The newest slope comes last, as it is the last to be ready."""
    total = start
    for weight, slope in zip(weights, slopes, strict=True):
        total = slope * weight if total is None else slope.times_plus(weight, total)
    assert total is not None
    return total


def _sum_of_squares(values: Sequence[Lanes]) -> Lanes:
    """In pairs, because the next step waits for it."""
    if len(values) <= 2:
        return _combine(None, values, values)
    half = len(values) // 2
    return _sum_of_squares(values[:half]) + _sum_of_squares(values[half:])


class _Group:
    """The members that share the lanes at one time."""

    def __init__(
        self,
        code: Code,
        system: System,
        given: Arguments[Buffer],
        sizes: Sizes[Lanes],
        rates: RateWriter,
        member: Lanes,
    ) -> None:
        self.code, self.system, self.given, self.sizes, self.rates = code, system, given, sizes, rates
        self.member, self.state_count = member, len(system.derivatives)
        self.switch_times = rates.begin_member(
            given.parameters.row(member, system.parameter_count).__getitem__
        )
        self.end = given.times.row(sizes.times - 1)[0]

        start = given.start.row(member, self.state_count)
        # The states, then the integrals since the last output.
        self.values = [code.variable(start[i]) for i in range(self.state_count)]
        self.values += [code.variable(0) for _ in system.integrands]
        self.slopes = [code.variable(0) for _ in self.values]
        self.time = code.variable(given.times.shared(0))
        self.step = code.variable(sizes.first_step)
        self.opening_step = code.variable(math.inf)
        self.past_error = code.variable(_SMALLEST_PAST_ERROR)
        self.steps_tried = code.variable(0)
        self.status = code.variable(Status.OK)
        self.spell = code.variable(0)
        self.outputs_written = code.variable(0)
        self.next_output = code.variable(0)

    def current(self) -> list[Lanes]:
        return [value.get() for value in self.values]

    def before(self, time: Lanes) -> Mask:
        return (self.time.get() < time) & self.status.get().equals(Status.OK)

    def solve(self) -> None:
        self.write_output(self.current(), self.member >= 0)
        with self.code.while_any(lambda: self.before(self.end)) as running:
            edge, rates_at = self.begin_segment(running)
            began = self.time.get()
            with self.code.while_any(lambda: self.before(edge)) as stepping:
                self.try_step(stepping, began, edge, rates_at)
        self.given.report.row(self.member, 3).write(
            [self.status.get(), self.time.get(), self.steps_tried.get()]
        )

    def begin_segment(self, running: Mask) -> tuple[Lanes, RatesAt]:
        """Read the weather and control that hold from now, and find when they next change."""
        code, given, sizes, time = self.code, self.given, self.sizes, self.time.get()
        edge = code.variable(self.end)

        def stop_at(moment: Lanes) -> None:
            edge.set(moment.at_most(edge.get()), where=moment > time)

        self.spell.set(self.spell.get() + 1, where=given.weather_ends.row(self.spell.get())[0] <= time)
        stop_at(given.weather_ends.row(self.spell.get())[0])
        spell = given.series.row(self.member)[0] * sizes.spells + self.spell.get()
        weather = given.weather.row(spell, self.system.weather_count)
        for moment in self.switch_times:
            stop_at(moment)

        strengths = [code.variable(0) for _ in range(self.system.action_count)]
        with code.count(sizes.windows) as i:
            window = given.windows.row(self.member * sizes.windows + i, 4)
            opens, closes, action, strength = (window[column] for column in range(4))
            stop_at(opens)
            stop_at(closes)
            for slot, total in enumerate(strengths):
                total.set(
                    total.get() + strength, where=(opens <= time) & (time < closes) & action.equals(slot)
                )
        with code.count(sizes.releases) as i:
            release = given.releases.row(self.member * sizes.releases + i, 3)
            moment, state, amount = (release[column] for column in range(3))
            stop_at(moment)
            for slot, value in enumerate(self.values[: self.state_count]):
                value.set(value.get() + amount, where=running & moment.equals(time) & state.equals(slot))

        rates_at = self.rates.begin_segment(
            {
                Input.WEATHER: [weather[i] for i in range(self.system.weather_count)],
                Input.ACTION: [total.get() for total in strengths],
                Input.SEGMENT_TIME: [(time + edge.get()) * 0.5],
            }
        )
        slopes = rates_at([time])[0](self.current())
        for variable, slope in zip(self.slopes, slopes, strict=True):
            variable.set(slope)
        everything = [*slopes, *self.current()]
        broken = _combine(None, [0.0] * len(everything), everything).is_nan()
        self.status.set(Status.NOT_FINITE, where=running & broken)
        # An edge stirs the solution up, so what suited the last one is a better guess than the latest step.
        self.step.set(self.step.get().at_most(self.opening_step.get()))
        return edge.get(), rates_at

    def try_step(self, stepping: Mask, began: Lanes, edge: Lanes, rates_at: RatesAt) -> None:
        time, old, sizes = self.time.get(), self.current(), self.sizes
        smallest = (abs(time) * _SMALLEST_RELATIVE_STEP).at_least(1e-30)
        wanted = self.step.get().at_most(sizes.max_step).at_least(smallest)
        left = edge - time
        reaches_edge = left <= wanted * 1.05
        new_time = reaches_edge.choose(edge, time + wanted.at_most(left * 0.5))
        step = new_time - time

        stages = [[slope.get() for slope in self.slopes]]
        moments = {
            share: new_time if share == 1 else step.times_plus(share, time) for share, _ in tsit5.STAGES
        }
        rates = dict(zip(moments, rates_at(list(moments.values())), strict=True))
        for share, weights in tsit5.STAGES:
            scaled = [step * weight for weight in weights]
            new = [_combine(value, scaled, slopes) for value, *slopes in zip(old, *stages, strict=True)]
            stages.append(rates[share](new))

        step_in_mean = step * len(old) ** -0.5
        errors = [
            _combine(None, tsit5.ERROR_WEIGHTS, slopes)
            * (step_in_mean / abs(a).at_least(abs(b)).times_plus(sizes.rtol, sizes.atol))
            for a, b, *slopes in zip(old, new, *stages, strict=True)
        ]
        squared_error = _sum_of_squares(errors)
        cornered = wanted <= smallest
        accepted = stepping & (squared_error <= cornered.choose(LENIENCE_AT_A_JUMP**2, 1))

        self.choose_next_step(stepping, accepted, squared_error, step, wanted)
        self.opening_step.set(self.step.get() * 1.2, where=accepted & time.equals(began))
        new = self.write_outputs_passed(accepted, new_time, step, new, stages)
        for variable, value in zip([*self.values, *self.slopes], [*new, *stages[-1]], strict=True):
            variable.set(value, where=accepted)
        self.time.set(new_time, where=accepted)

        self.steps_tried.set(self.steps_tried.get() + 1, where=stepping)
        stalled = (cornered & ~accepted) | (self.steps_tried.get() > sizes.step_budget)
        self.status.set(Status.STALLED, where=stepping & stalled)
        self.status.set(Status.CANCELLED, where=self.given.cancel.latest() > 0)

    def choose_next_step(
        self, stepping: Mask, accepted: Mask, squared_error: Lanes, step: Lanes, wanted: Lanes
    ) -> None:
        error = rough_log2(squared_error.at_most(1e300))  # a step that met NaN counts as far too long
        memory = accepted.choose(self.past_error.get() * _PAST_GAIN, 0)
        change = error.times_plus(-_PRESENT_GAIN, memory + _SAFETY)
        proposal = times_rough_exp2(step, change.at_least(-_LARGEST_CHANGE).at_most(_LARGEST_CHANGE))
        # An easy step that an edge cut short says nothing against the longer one.
        self.step.set((accepted & (change > 0)).choose(proposal.at_least(wanted), proposal), where=stepping)
        self.past_error.set(error.at_least(_SMALLEST_PAST_ERROR), where=accepted)

    def write_outputs_passed(
        self, accepted: Mask, new_time: Lanes, step: Lanes, new: list[Lanes], stages: list[list[Lanes]]
    ) -> list[Lanes]:
        """Interpolate at the output times inside this step. Returns `new`, with its integrals restarted."""
        count = self.state_count
        totals = [self.code.variable(value) for value in new[count:]]

        def reached() -> Mask:
            return self.next_output.get() <= new_time

        # The outer test does not wait for the step's error, so the processor learns early which way it goes.
        with self.code.if_any(reached()), self.code.while_any(lambda: accepted & reached()) as due:
            moment = self.next_output.get()
            passed = moment - self.time.get()
            weights = [polynomial(passed / step, row) * passed for row in tsit5.INTERPOLANT]
            ends = [*new[:count], *(total.get() for total in totals)]
            values = [
                moment.equals(new_time).choose(end, _combine(value, weights, slopes))
                for end, value, *slopes in zip(ends, self.current(), *stages, strict=True)
            ]
            self.write_output(values, due)
            for at_start, at_end, written in zip(self.values[count:], totals, values[count:], strict=True):
                at_start.set(at_start.get() - written, where=due)
                at_end.set(at_end.get() - written, where=due)
        return [*new[:count], *(total.get() for total in totals)]

    def write_output(self, values: list[Lanes], due: Mask) -> None:
        given, times, count = self.given, self.sizes.times, self.state_count
        row = self.member * times + self.outputs_written.get()
        given.states.row(row, count, where=due).write(values[:count])
        given.integrals.row(row, len(values) - count, where=due).write(values[count:])
        self.outputs_written.set(self.outputs_written.get() + 1, where=due)
        written = self.outputs_written.get()
        self.next_output.set(
            (written < times).choose(given.times.row(written.at_most(times - 1))[0], math.inf)
        )
