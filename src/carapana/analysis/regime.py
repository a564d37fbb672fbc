"""Members of a model under conditions that are constant or repeat: their rates, slopes and paths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from carapana.analysis.dynamics import Dynamics, Knob
from carapana.engine.problem import Batch, Timeline
from carapana.engine.solver import Outcome, accuracy_for, solve
from carapana.engine.system import System
from carapana.errors import CarapanaError
from carapana.i18n import tr
from carapana.model.tape import Input
from carapana.model.values import Floats

_RTOL, _ATOL = 1e-10, 1e-20
_MOMENTS_IN_A_SEASON = 96


@dataclass(frozen=True, eq=False)
class Regime:
    dynamics: Dynamics
    parameters: Floats  # (members, parameters and knobs)
    weather: Floats  # (weeks, inputs); one row if it is constant
    period: float | None  # None if nothing changes with time
    first_week: int = 0  # where `weather` begins in the weather given

    def __len__(self) -> int:
        return len(self.parameters)

    def pick(self, members: Any) -> "Regime":
        return replace(self, parameters=self.parameters[members])

    def turned(self, knob: Knob, value: float | Floats) -> "Regime":
        parameters = self.parameters.copy()
        parameters[:, knob] = value
        return replace(self, parameters=parameters)

    def held_constant(self) -> "Regime":
        """With the mean weather, and each wave in t at zero."""
        return replace(
            self.turned(Knob.SEASONS, 0), weather=self.weather.mean(axis=0, keepdims=True), period=None
        )

    @property
    def by_week(self) -> bool:
        return len(self.weather) > 1

    @property
    def moments(self) -> Floats:
        """Times that stand for equal parts of the period: the middle of each week, if there is weather."""
        if self.period is None:
            return np.zeros(1)
        count = len(self.weather) if self.by_week else _MOMENTS_IN_A_SEASON
        return (np.arange(count) + 0.5) * self.period / count

    def evaluate(self, outputs: Sequence[int], path: Floats, times: Floats | None = None) -> Floats:
        """(members, moments, outputs), from states as (members, moments, states)."""
        return self._evaluate(outputs, path, times, np.empty((0, 1)))[..., 0]

    def flow_slopes(self, path: Floats, along: Sequence[int]) -> Floats:
        """(members, moments, flows, along): how each flow, imports included, answers to those states."""
        return self._evaluate(self.dynamics.flow_slopes, path, None, np.eye(self.dynamics.size)[:, along])

    def _evaluate(self, outputs: Sequence[int], path: Floats, times: Floats | None, axes: Floats) -> Floats:
        inputs = {
            Input.PARAMETER: self.parameters.T[..., np.newaxis, np.newaxis],
            Input.STATE: [*np.moveaxis(path, 2, 0)[..., np.newaxis], *axes],
            Input.WEATHER: self.weather.T[..., np.newaxis],
            Input.TIME: [(self.moments if times is None else times)[:, np.newaxis]],
        }
        result = np.empty((*path.shape[:2], len(outputs), axes.shape[1]))
        for i, value in enumerate(self.dynamics.tape.evaluate(outputs, inputs)):
            result[:, :, i] = value
        return result

    def rates(self, path: Floats) -> tuple[Floats, Floats]:
        """Each state's rate of change, and the total of the flows through it, as `path` is shaped."""
        dynamics = self.dynamics
        flows = self.evaluate(dynamics.flows, path)
        rates = flows @ dynamics.changes.T
        rates[..., dynamics.infected] *= self.parameters[:, Knob.INFECTION, np.newaxis, np.newaxis]
        return rates, abs(flows) @ abs(dynamics.changes.T)

    def jacobian(self, states: Floats) -> Floats:
        """(members, states, states), under constant conditions."""
        dynamics, infection = self.dynamics, self.parameters[:, Knob.INFECTION, np.newaxis, np.newaxis]
        slopes = self.flow_slopes(states[:, np.newaxis], range(dynamics.size))[:, 0]
        slopes[:, dynamics.imports] *= infection
        matrix: Floats = dynamics.changes @ slopes
        matrix[:, dynamics.infected] *= infection
        return matrix

    def monodromy(self, states: Floats) -> tuple[Floats, Floats]:
        """The states a period later, and their derivative by the states now. Failures are NaN."""
        size, offsets = self.dynamics.size, self.dynamics.offsets
        if self.period and not states.all():
            # A state that fills from nothing is on no cycle, and its slopes there may be infinite.
            fills = ((states == 0) & (self.path(states, [self.period])[:, 0] > 100 * _ATOL)).any(axis=1)
            states = np.where(np.reshape(fills, (-1, 1)), np.nan, states)
        outcome = self.with_columns(self.dynamics.variational, states, np.eye(size) + offsets)
        ends = outcome.states[:, -1].reshape(len(self), size, 2 * size)
        with np.errstate(all="ignore"):
            columns = (ends[..., size:] - offsets) * np.exp(outcome.integrals[:, -1].reshape(-1, size, 1))
        return ends[:, 0, :size], columns.transpose(0, 2, 1)

    def with_columns(self, system: System, states: Floats, columns: Floats) -> Outcome:
        """One period of each member, once with each of the columns after its states."""
        copies = np.repeat(np.arange(len(self)), len(columns))
        start = np.hstack([states[copies], np.tile(columns, (len(self), 1))])
        return self.pick(copies)._solve(system, start, np.array([0, self.period]))

    def path(self, states: Floats, times: Sequence[float] | Floats) -> Floats:
        """(members, times, states), from `states` at t = 0. A member that fails is NaN."""
        return self._solve(self.dynamics.plain, states, np.append(0.0, times)).states[:, 1:]

    def cycle(self, states: Floats) -> Floats:
        """The states at each of the `moments`."""
        return states[:, np.newaxis].copy() if self.period is None else self.path(states, self.moments)

    def _solve(self, system: System, start: Floats, times: Floats) -> Outcome:
        setup = self.dynamics.setup
        if self.by_week and self.period:
            repeated = np.tile(self.weather, (int(np.ceil(times[-1] / self.period - 1e-9)), 1))
            timeline = Timeline.weekly(times, repeated[np.newaxis], setup.week)
        else:
            timeline = Timeline(times, self.weather[np.newaxis])
        batch = Batch(self.parameters, start)
        accuracy = accuracy_for(system, timeline, setup.definition.days_per_unit, _RTOL, _ATOL)
        return solve(
            system, timeline, len(batch), batch.part, accuracy, threads=1 if len(batch) < 256 else None
        )


def regime_of(dynamics: Dynamics, parameters: Floats, start: Floats) -> Regime:
    """The conditions that the model's file and weather describe. They count as constant if no flow varies."""
    setup = dynamics.setup
    rows = np.hstack([parameters, np.ones((len(parameters), len(Knob)))])
    first, weather = _longest_stretch(dynamics)
    period = len(weather) * setup.week if len(weather) > 1 else dynamics.file.period
    regime = Regime(dynamics, rows, weather, period, first)
    if not (dynamics.waves or regime.by_week):
        return replace(regime, period=None)
    # Any mixed state shows whether the flows vary. Irrational steps keep the moments off a wave's zeros.
    mixed = start + (start.mean(axis=1, keepdims=True) + 1e-3) * np.linspace(0.01, 0.02, dynamics.size)
    path = np.broadcast_to(mixed[:, np.newaxis], (len(rows), max(len(weather), 50), dynamics.size))
    phases = np.arange(path.shape[1], dtype=np.float64) * 0.618034 % 1
    times: Floats = phases * (period or 365.25 / setup.definition.days_per_unit)
    if regime.by_week:
        path, times = path[:, : len(weather)], regime.moments
    flows = regime.evaluate(dynamics.flows, path, times)
    if np.allclose(flows, flows[:, :1], rtol=1e-13, atol=0, equal_nan=True):
        constant = regime.held_constant()
        if np.allclose(flows[:, :1], constant.evaluate(dynamics.flows, path[:, :1]), rtol=1e-12, atol=0):
            return constant
        return replace(regime, weather=weather[:1], period=None)
    if dynamics.waves and not regime.by_week:
        _require_period(regime, path, times)
    return regime


def _require_period(regime: Regime, path: Floats, times: Floats) -> None:
    source = regime.dynamics.setup.definition.source
    mend = tr("Set period, at the top of the file, to the length of the seasonal cycle.")
    if regime.period is None:
        raise CarapanaError(
            tr("the rates follow a wave in t, but the model has no period"), place=source.name, mend=mend
        )
    now, later = (regime.evaluate(regime.dynamics.flows, path, times + lag) for lag in (0, regime.period))
    # A period of 365 with a wave of 365.25 days is near enough.
    if (abs(later - now) > 0.01 * np.ptp(now, axis=1, keepdims=True) + 1e-12 * abs(now)).any():
        raise source.error(("period",), tr("the rates do not repeat after this period"), mend)


def _longest_stretch(dynamics: Dynamics) -> tuple[int, Floats]:
    """The most weeks of weather in a row, and where they begin."""
    setup = dynamics.setup
    if not setup.weather:
        return 0, np.empty((1, 0))
    rows = setup.weather.matrix(setup.weather_columns)
    gaps = np.concatenate([[-1], np.flatnonzero(np.isnan(rows).any(axis=1)), [len(rows)]])
    longest = int(np.argmax(np.diff(gaps)))
    first, last = int(gaps[longest]) + 1, int(gaps[longest + 1])
    return first, rows[first:last] if last > first else setup.weather.covering(setup.weather_columns, 7)
