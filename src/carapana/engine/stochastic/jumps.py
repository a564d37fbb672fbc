"""The stochastic stepper: exact events among few individuals, and leaps among many.

An event is exact unless the states at both its ends are large. Exact events come by Gillespie's direct
method, thinned against a bound where rates vary with time. Meanwhile the rates of the others are integrated,
and they then happen together, in Poisson numbers.

A leap has two equal halves. In the second, rates see each state moved on by as much again as the first half
moved it. That is Anderson and Mattingly's weak trapezoidal rule, whose error is of second order.
"""

import math
from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import reduce
from typing import Any, Generic, NamedTuple, TypeVar

from carapana.engine.stochastic.bounds import NOW, WINDOW_END
from carapana.engine.stochastic.census import MOST_INDIVIDUALS
from carapana.engine.stochastic.chain import Chain, Event
from carapana.engine.stochastic.course import END, FIRST_HELD, OUTPUT
from carapana.engine.stochastic.draws import WORDS, Stream
from carapana.engine.stochastic.machine import Machine, Value
from carapana.model.tape import Input, Node

T = TypeVar("T")

LANES = 4  # replicates at once, when compiled; more gain nothing, as their paths part
_TURNOVER = 0.05  # the share of a large state that may enter or leave it in half a leap
_DRIFT_OVER_NOISE = 30  # up to which that share keeps a leap's error far below the spread by chance
_FINEST_LEAP = 1 / 30  # of the usual one
_EVENTS_BETWEEN_SORTINGS = 64
_VARIATION = 0.1  # how much the rate of a leaping event may vary within a step
_NEGLIGIBLE = 1e-9  # individuals per unit of time


class Ending(IntEnum):
    RUNNING = 0
    DIED_OUT = 1
    TOOK_OFF = 2
    NOT_FINITE = 3
    TOO_MANY = 4
    TOO_SLOW = 5
    CANCELLED = 6


class Settings(NamedTuple, Generic[T]):
    replicates: T
    segments: T
    outputs: T
    begins: T
    day: T  # in the model's time
    large: T  # the fewest individuals in a state that leaps
    outbreak: T  # the new cases at which an outbreak has taken off, or 0 to run to the end
    step_budget: T


class Report(NamedTuple, Generic[T]):
    ending: T
    time: T
    backwards: T  # an event whose rate was negative, or -1
    blocked: T  # an event that had a rate but nobody to move, or -1


class Buffers(NamedTuple, Generic[T]):
    settings: T
    table: T
    start: T  # (replicates, states)
    seeds: T  # (replicates, WORDS)
    out: T  # (replicates, outputs, chain.columns), with running totals after the states
    report: T
    cancel: T


def settings_in(buffers: Buffers[Any]) -> Settings[Value]:
    return Settings(*(buffers.settings.shared(i) for i in range(len(Settings._fields))))


class Stepper:
    """The replicates that share the machine's lanes. None of them affects another."""

    def __init__(self, machine: Machine, chain: Chain, buffers: Buffers[Any], replicate: Value) -> None:
        self.machine, self.chain, self.buffers, self.replicate = machine, chain, buffers, replicate
        self.settings, variable = settings_in(buffers), machine.variable
        start, seeds = buffers.start.row(replicate, chain.state_count), buffers.seeds.row(replicate, WORDS)
        self.stream = Stream(machine, [seeds[i] for i in range(WORDS)])
        self.counts = [variable(start[i]) for i in range(chain.state_count)]
        self.leads = [variable(0) for _ in self.counts]
        self.hazards = [variable(0) for _ in chain.events]
        self.tallies = [variable(0) for _ in chain.tallies]
        self.integrals = [variable(0) for _ in chain.integrands]
        self.time, self.window = variable(self.settings.begins), variable(self.settings.day)
        self.ending, self.steps = variable(Ending.RUNNING), variable(0)
        self.backwards, self.blocked = variable(-1), variable(-1)
        self.held: dict[int, Value] = {}

    def run(self, after_segment: Callable[[], None] = lambda: None) -> None:
        machine, chain, settings = self.machine, self.chain, self.settings
        segment = machine.variable(0)
        for _ in machine.while_any(lambda: self.alive() & (segment.get() < settings.segments)):
            row = self.buffers.table.row(segment.get(), FIRST_HELD + len(chain.held))
            self.held = {position: row[FIRST_HELD + i] for i, position in enumerate(chain.held)}
            self.cross(row[END])
            self.buffers.out.row(self.replicate * settings.outputs + row[OUTPUT], chain.columns).write(
                [cell.get() for cell in (*self.counts, *self.tallies, *self.integrals)]
            )
            segment.set(segment.get() + 1)
            after_segment()
        report = Report(self.ending, self.time, self.backwards, self.blocked)
        self.buffers.report.row(self.replicate, len(report)).write([cell.get() for cell in report])

    def alive(self) -> Value:
        return self.ending.get() <= Ending.RUNNING

    def end_with(self, ending: Ending, where: Value) -> None:
        self.ending.set(float(ending), where & self.alive())

    def cross(self, end: Value) -> None:
        for running in self.machine.while_any(lambda: self.alive() & (self.time.get() < end)):
            _Leap(self, running).take(end)
            self.end_with(Ending.TOO_SLOW, self.steps.get() > self.settings.step_budget)
            self.end_with(Ending.CANCELLED, self.buffers.cancel.latest() > 0)

    def evaluate(self, outputs: Sequence[int], now: Value, window_end: Value = None) -> list[Value]:
        machine = self.machine
        seen = [
            machine.most(count.get() + lead.get(), 0.0)
            for count, lead in zip(self.counts, self.leads, strict=True)
        ]
        inputs: dict[Input, Any] = {Input.STATE: seen, Input.TIME: {NOW: now, WINDOW_END: window_end}}

        def visit(node: Node, args: list[Value]) -> Value:
            if node.op == "number":
                return machine.number(node.value)
            return inputs[node.kind][node.slot] if node.op == "input" else machine.operations[node.op](*args)

        return self.chain.tape.fold(outputs, visit, self.held)

    def if_anyone_in(self, state: int | None, rate: Value) -> Value:
        return rate if state is None else self.machine.where(self.counts[state].get() > 0, rate, 0.0)

    def rates_at(self, moment: Value, where: Value) -> tuple[list[Value], list[Value]]:
        """Each event's rate, which is negative if it runs backwards, and the integrands."""
        events = self.chain.events
        values = self.evaluate([*(event.rate for event in events), *self.chain.integrands], moment)
        rates = [
            self.machine.where(
                raw < 0, self.if_anyone_in(event.target, raw), self.if_anyone_in(event.source, raw)
            )
            for event, raw in zip(events, values, strict=False)
        ]
        sizes = [abs(rate) for rate in rates]
        self.end_with(Ending.NOT_FINITE, where & ~(self.machine.total(sizes) < math.inf))
        shortfalls = [abs(raw) - rate for raw, rate in zip(values, rates, strict=False)]
        for _ in self.machine.if_any(where & ~(self.machine.total(shortfalls) <= _NEGLIGIBLE)):
            for i, (raw, size) in enumerate(zip(values, sizes, strict=False)):
                self.backwards.set(float(i), where & (raw < -_NEGLIGIBLE))
                self.blocked.set(float(i), where & (abs(raw) - size > _NEGLIGIBLE))
        return rates, values[len(events) :]

    def move(self, index: int, individuals: Value) -> None:
        event = self.chain.events[index]
        tallies = [
            cell
            for cell, parts in zip(self.tallies, self.chain.tallies, strict=True)
            for i in parts
            if i == index
        ]
        if event.source is not None:
            self.counts[event.source].set(self.counts[event.source].get() - individuals)
        for cell in tallies if event.target is None else [self.counts[event.target], *tallies]:
            cell.set(cell.get() + individuals)

    def watch_outbreak(self) -> None:
        watching = self.settings.outbreak > 0
        self.end_with(Ending.TOOK_OFF, watching & (self.tallies[0].get() >= self.settings.outbreak))
        infected = self.machine.total([self.counts[state].get() for state in self.chain.infected])
        self.end_with(Ending.DIED_OUT, watching & (infected <= 0))


class _Leap:
    """A stretch of time through which it is settled which events are exact."""

    def __init__(self, stepper: Stepper, running: Value) -> None:
        self.stepper, self.running = stepper, running
        machine, chain = self.machine, self.chain = stepper.machine, stepper.chain
        fewest, counts = stepper.settings.large, [count.get() for count in stepper.counts]
        outputs = [*(event.rate for event in chain.events), *(response.rate for response in chain.responses)]
        rates = stepper.evaluate(outputs, stepper.time.get())
        large, stiffness = [count >= fewest for count in counts], [machine.number(0) for _ in counts]
        for (state, event, _), changed in zip(chain.responses, rates[len(chain.events) :], strict=True):
            change = abs(changed - rates[event])
            # A rate such as 1 - x, near its zero, depends on a few individuals however large x is.
            large[state] = large[state] & ~(abs(rates[event]) < change * fewest * 0.5)
            stiffness[state] = stiffness[state] + change

        self.leaps = [
            reduce(lambda a, b: a & b, [large[end] for end in event.ends]) for event in chain.events
        ]
        self.any_leaps = reduce(lambda a, b: a | b, self.leaps, running & ~running)
        self.weights = [
            machine.where(is_large & self.any_leaps, 1 / count, 0.0)
            for is_large, count in zip(large, counts, strict=True)
        ]
        slowest = _TURNOVER / stepper.settings.day if chain.is_timed else machine.number(0)
        self.least_pace = machine.where(self.any_leaps, slowest, 0.0)
        for weight, value in zip(self.weights, stiffness, strict=True):
            self.least_pace = machine.most(machine.where(weight > 0, value, 0.0), self.least_pace)
        self.turnover = self.fineness(rates[: len(chain.events)]) * _TURNOVER

    def fineness(self, rates: Sequence[Value]) -> Value:
        """Bands narrow as a population grows, so the leaps of one that is changing must shorten too."""
        machine, sqrt = self.machine, self.machine.operations["sqrt"]
        pace, share = self.pace([abs(rate) for rate in rates]), machine.number(1)
        for state, weight in enumerate(self.weights):
            leaving, entering = (self.through(state, end, rates) for end in (0, 1))
            drift = abs(machine.total(entering) - machine.total(leaving))
            noise = sqrt(machine.total([abs(rate) for rate in (*leaving, *entering)]) * pace)
            share = machine.least(machine.where(weight > 0, noise * _DRIFT_OVER_NOISE / drift, 1.0), share)
        return machine.most(sqrt(share), _FINEST_LEAP)  # the error goes as the square of the leap

    def through(self, state: int, end: int, values: Sequence[Value]) -> list[Value]:
        """The values of the events that have this state as their source (0) or target (1)."""
        return [value for event, value in zip(self.chain.events, values, strict=True) if event[end] == state]

    def take(self, end: Value) -> None:
        machine, stepper = self.machine, self.stepper
        began = stepper.time.get()
        middle = machine.where(self.any_leaps, (began + end) * 0.5, end)
        stop, half = machine.variable(machine.where(middle > began, middle, end)), machine.variable(1)
        for active in machine.while_any(
            lambda: self.running & stepper.alive() & ((half.get() < 2) | (self.any_leaps & (half.get() < 3)))
        ):
            self.exact_events(active, stop.get(), leeway=half.get() * half.get())
            before = [count.get() for count in stepper.counts]
            self.leaping_events(active & stepper.alive())
            for count, lead, old in zip(stepper.counts, stepper.leads, before, strict=True):
                lead.set(count.get() - old)
            now = stepper.time.get()
            stop.set(machine.where(now < middle, machine.least(now + (now - began), end), end))
            half.set(half.get() + 1)
        for lead in stepper.leads:
            lead.set(0.0)

    def exact_events(self, active: Value, stop: Value, leeway: Value) -> None:
        """Until `stop`, or until the large states have turned over enough or the small may have grown."""
        machine, stepper = self.machine, self.stepper
        allowance, steps_left = (
            machine.variable(leeway * self.turnover),
            machine.variable(leeway * _EVENTS_BETWEEN_SORTINGS),
        )
        for hazard in stepper.hazards:
            hazard.set(0.0)

        def unfinished() -> Value:
            return (
                active
                & stepper.alive()
                & (stepper.time.get() < stop)
                & (allowance.get() > 0)
                & (steps_left.get() > 0)
            )

        for going in machine.while_any(unfinished):
            now = stepper.time.get()
            if self.chain.is_timed:
                ceilings, horizon = self.bounded(going, now, stop)
            else:
                rates, integrands = stepper.rates_at(now, going)
                ceilings, horizon = [abs(rate) for rate in rates], stop
            pace, total = self.pace(ceilings), machine.total(self.if_exact(ceilings))
            arrival = now - machine.operations["log"](stepper.stream.uniform(going)) / total
            spent_at = now + allowance.get() / pace
            limit = machine.least(spent_at, horizon)
            then = machine.where(going, machine.least(arrival, limit), now)
            step = then - now

            if self.chain.is_timed:
                wanted = going if self.chain.integrands else going & self.any_leaps
                for _ in machine.if_any(wanted):
                    self.accumulate(*stepper.rates_at(now + step * 0.5, wanted), step)
                rates, _ = stepper.rates_at(then, going)
            else:
                self.accumulate(rates, integrands, step)
            self.fire(
                rates,
                machine.where(going & (arrival < limit), stepper.stream.uniform(going) * total, math.inf),
            )
            stepper.time.set(then, stepper.alive())
            allowance.set(machine.where(then < spent_at, allowance.get() - pace * step, 0.0), going)
            steps_left.set(steps_left.get() - 1)
            stepper.steps.set(stepper.steps.get() + 1, going)
            stepper.watch_outbreak()

    def if_exact(self, values: Sequence[Value]) -> list[Value]:
        return [
            self.machine.where(leaps, 0.0, value) for leaps, value in zip(self.leaps, values, strict=True)
        ]

    def bounded(self, going: Value, now: Value, stop: Value) -> tuple[list[Value], Value]:
        """Ceilings on the rates, and the time up to which they hold: now, if the window must first shrink."""
        machine, stepper, events = self.machine, self.stepper, self.chain.events
        horizon = machine.least(now + stepper.window.get(), stop)
        window, larger = horizon - now, machine.operations["max"]
        bounds = stepper.evaluate([end for event in events for end in event.bounds], now, horizon)

        def ceiling(event: Event, low: Value, high: Value) -> Value:
            return larger(stepper.if_anyone_in(event.source, high), stepper.if_anyone_in(event.target, -low))

        ceilings = [
            larger(ceiling(*row), machine.number(0))
            for row in zip(events, bounds[::2], bounds[1::2], strict=True)
        ]
        is_finite = machine.total(ceilings) < math.inf
        loose, waste = ~is_finite, machine.total(self.if_exact(ceilings)) * -0.5
        for i, event in enumerate(events):
            if event.bounds[0] != event.bounds[1]:
                spread = machine.least(bounds[2 * i + 1] - bounds[2 * i], ceilings[i])
                loose = loose | (self.leaps[i] & ((spread - ceilings[i] * _VARIATION) * window > 0.01))
                waste = waste + machine.where(self.leaps[i], 0.0, spread)
        shortest = (now + stepper.settings.day) * 1e-12
        shrink = (loose | (waste * window > 1)) & (window > shortest)
        wider = machine.least(stepper.window.get() * 1.05, stepper.settings.day)
        stepper.window.set(machine.where(shrink, window * 0.5, wider), going)
        # Past a mere instant without bounds, the rates themselves show whether anything is wrong.
        return [machine.where(is_finite, value, 0.0) for value in ceilings], machine.where(
            shrink, now, horizon
        )

    def pace(self, sizes: Sequence[Value]) -> Value:
        """The fastest that a large state is being filled or emptied, as a share of itself."""
        pace = self.least_pace
        for state, weight in enumerate(self.weights):
            for end in (0, 1):
                if through := self.through(state, end, sizes):
                    pace = self.machine.most(self.machine.total(through) * weight, pace)
        return pace

    def accumulate(self, rates: Sequence[Value], integrands: Sequence[Value], step: Value) -> None:
        for cell, value in zip(
            [*self.stepper.hazards, *self.stepper.integrals], [*rates, *integrands], strict=True
        ):
            cell.set(cell.get() + value * step, step > 0)

    def fire(self, rates: Sequence[Value], mark: Value) -> None:
        """Lay the exact events' rates end to end, and let the one under the mark happen, if any is."""
        where, reached = self.machine.where, self.machine.number(0)
        for i, rate in enumerate(self.if_exact(rates)):
            passed, reached = reached, reached + abs(rate)
            self.stepper.move(i, where((passed <= mark) & (mark < reached), where(rate < 0, -1.0, 1.0), 0.0))

    def leaping_events(self, active: Value) -> None:
        machine, stepper = self.machine, self.stepper
        for i, (event, cell) in enumerate(zip(self.chain.events, stepper.hazards, strict=True)):
            hazard = machine.where(active & self.leaps[i], cell.get(), 0.0)
            for _ in machine.if_any(abs(hazard) > 0):
                drawn = stepper.stream.poisson(abs(hazard))
                # No more can leave a state than are in it.
                forth, back = (
                    drawn if end is None else machine.least(drawn, stepper.counts[end].get())
                    for end in (event.source, event.target)
                )
                stepper.move(i, machine.where(hazard < 0, -back, forth))
        largest = reduce(machine.most, [count.get() for count in stepper.counts])
        stepper.end_with(Ending.TOO_MANY, largest > MOST_INDIVIDUALS)
        stepper.watch_outbreak()
