"""One member by SciPy's LSODA: for stiff members, and for every member where nothing compiles."""

import math
import threading
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from carapana.engine.problem import LENIENCE_AT_A_JUMP, Accuracy, Batch, Solution, Status, Timeline
from carapana.engine.system import System
from carapana.model.tape import OPERATIONS, Input
from carapana.model.values import Floats

_TIGHTENING = 100  # at the same tolerance LSODA is about this much less accurate than Tsit5
_MOST_CALLS_IN_PLACE = 5000  # far more than any Jacobian takes
_lock = threading.Lock()  # the warning filters belong to the whole process


class _GaveUp(Exception):
    def __init__(self, status: Status, time: float) -> None:
        self.status, self.time = status, time


def solve_member(
    system: System, timeline: Timeline, member: Batch, accuracy: Accuracy, out: Solution
) -> None:
    from scipy.integrate import ODEintWarning

    with _lock, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", ODEintWarning)
        # A jump in the rates cannot be resolved below the rounding of t, hence the second, looser try.
        for atol in (accuracy.atol / _TIGHTENING, accuracy.atol * LENIENCE_AT_A_JUMP):
            try:
                _Member(system, timeline, member, replace(accuracy, atol=atol)).solve(
                    out.states[0], out.integrals[0]
                )
            except _GaveUp as failure:
                out.report[0, :2] = failure.status, failure.time
            else:
                out.report[0, :2] = Status.OK, timeline.times[-1]
                return


class _Member:
    def __init__(self, system: System, timeline: Timeline, member: Batch, accuracy: Accuracy) -> None:
        self.system, self.timeline, self.accuracy = system, timeline, accuracy
        self.parameters, self.start, series, self.windows, self.releases = (
            array[0] for array in member.arrays()
        )
        self.weather = timeline.weather[int(series)]
        self.calls_left = 5 * accuracy.step_budget
        self.latest, self.calls_in_place = math.nan, 0
        needed = system.tape.needed_for(system.rates)
        self.moving = [i for i in needed if system.tape.reads[i] & (Input.TIME | Input.STATE)]
        self.held = sorted(set(needed) - set(self.moving))

    def edges(self) -> Floats:
        first, last = self.timeline.times[[0, -1]]
        switches = self.system.tape.evaluate(self.system.switch_times, {Input.PARAMETER: self.parameters})
        moments = np.concatenate(
            [self.timeline.weather_ends, switches, self.windows[:, :2].ravel(), self.releases[:, 0]]
        )
        return np.unique([first, *moments[(moments > first) & (moments < last)], last])

    def solve(self, states: Floats, integrals: Floats) -> None:
        times, count = self.timeline.times, len(self.start)
        state, carried = self.start.copy(), np.zeros(integrals.shape[1])
        states[0], integrals[0] = state, 0
        for begin, end in pairwise(self.edges()):
            for _, slot, amount in self.releases[self.releases[:, 0] == begin]:
                state[int(slot)] += amount
            first, last = np.searchsorted(times, [begin, end], side="right")
            moments = np.concatenate([[begin], times[first:last], [end]])
            path = self.integrate(self.rates_between(begin, end), np.append(state, 0 * carried), moments)
            gains = np.diff(path[:, count:], axis=0)
            gains[0] += carried
            states[first:last], integrals[first:last] = path[1:-1, :count], gains[:-1]
            state, carried = path[-1, :count], gains[-1]

    def integrate(self, rates: Callable[[Floats, float], Floats], start: Floats, moments: Floats) -> Floats:
        from scipy.integrate import odeint

        begin, end, accuracy = moments[0], moments[-1], self.accuracy
        slope = rates(start, begin)
        if not np.isfinite([start, slope]).all():
            raise _GaveUp(Status.NOT_FINITE, begin)
        # LSODA refuses to start towards a time that is within rounding of the present.
        path: Floats = start + np.outer(moments - begin, slope)
        far = moments - begin > 1e-14 * abs(end)
        if far.any():
            targets, repeats = np.unique(moments[far], return_inverse=True)
            solved, report = odeint(
                rates,
                start,
                np.append(begin, targets),
                rtol=max(accuracy.rtol / _TIGHTENING, 1e-13),
                atol=accuracy.atol,
                tcrit=[end],
                hmax=min(accuracy.max_step, end - begin),
                mxstep=2**30,
                full_output=True,
            )
            if report["message"] != "Integration successful." or self.latest < end - 1e-9 * (end - begin):
                raise _GaveUp(Status.STALLED, self.latest)
            path[far] = solved[1:][repeats]
        return path

    def rates_between(self, begin: float, end: float) -> Callable[[Floats, float], Floats]:
        strengths = np.zeros(self.system.action_count)
        for opens, closes, action, strength in self.windows:
            strengths[int(action)] += strength * (opens <= begin < closes)
        inputs: Mapping[Input, Any] = {
            Input.PARAMETER: self.parameters,
            Input.WEATHER: self.weather[np.searchsorted(self.timeline.weather_ends, begin, side="right")],
            Input.ACTION: strengths,
            Input.SEGMENT_TIME: [np.float64((begin + end) / 2)],
        }
        tape, outputs = self.system.tape, self.system.rates
        values = dict(zip(self.held, tape.evaluate(self.held, inputs), strict=True))
        nodes = [(i, tape.nodes[i]) for i in self.moving]
        reads = [(i, node.slot if node.kind is Input.STATE else None) for i, node in nodes if not node.args]
        program = [(i, OPERATIONS[node.op], node.args) for i, node in nodes if node.args]

        def rates(state: Floats, time: float) -> Floats:
            self.calls_in_place = self.calls_in_place + 1 if time == self.latest else 0
            self.latest = time
            self.calls_left -= 1
            if self.calls_left < 0 or self.calls_in_place > _MOST_CALLS_IN_PLACE:
                raise _GaveUp(Status.STALLED, time)
            for i, slot in reads:
                values[i] = np.float64(time) if slot is None else state[slot]
            for i, operation, args in program:
                values[i] = operation(*map(values.__getitem__, args))
            slopes = np.array([values[i] for i in outputs])
            if not np.isfinite(slopes).all():
                raise _GaveUp(Status.NOT_FINITE, time)
            return slopes

        return rates
