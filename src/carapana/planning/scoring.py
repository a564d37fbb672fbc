"""The benefit of one round of control in each week of a repeating year."""

from dataclasses import replace

import numpy as np

from carapana.engine.problem import DEFAULT_RTOL, Batch, Timeline
from carapana.engine.setup import Setup
from carapana.engine.solver import Outcome, accuracy_for, solve
from carapana.engine.system import System
from carapana.errors import CarapanaError
from carapana.i18n import tr
from carapana.model.members import members_of, require_allowed
from carapana.model.tape import Input, Node, Tape
from carapana.model.values import Floats
from carapana.planning.years import WeatherYear

FOLLOW_UP_WEEKS = 52

_ATOL = 1e-20  # the few survivors of a round decide how fast the population comes back
_SETTLED = 1e-7
_EXTINCT = 1e-9
_MOST_SETTLING_YEARS = 500


class Scorer:
    """Runs a treated and an untreated copy of the model side by side, so that both take the same steps."""

    def __init__(self, setup: Setup, target: str, action: str) -> None:
        self.setup, self.action = setup, action
        self.system = _paired_system(setup, target)
        self.parameters = setup.values.parameter_rows(0, 1)

    def benefits(self, year: WeatherYear) -> dict[str, Floats]:
        """Each objective's benefit for a round that starts in each of the year's weeks."""
        weeks = len(year.weeks)
        timeline = Timeline.weekly(
            np.arange(weeks + 1, dtype=np.float64) * self.setup.week,
            year.weather[np.newaxis],
            self.setup.week,
        )
        settled, baseline_total = self._settled_start(timeline, year)
        first = self._solve(timeline, self._rounds(np.tile(settled, (weeks, 1)), timeline.times[:-1]))
        second = self._solve(
            timeline, self._rounds(first.states[:, -1], timeline.times[:-1] - timeline.times[-1])
        )
        weekly = np.concatenate([first.integrals[:, 1:], second.integrals[:, 1:]], axis=1)
        treated, untreated, ratio = np.transpose(
            [weekly[i, i : i + FOLLOW_UP_WEEKS].sum(axis=0) for i in range(weeks)]
        )
        # Rounding drops the solver's noise, which would otherwise rank weeks that are equal.
        return {
            "absolute": np.round((untreated - treated) / baseline_total, 9) + 0.0,
            "relative": np.round(1 - ratio / (FOLLOW_UP_WEEKS * self.setup.week), 9) + 0.0,
        }

    def _rounds(self, start: Floats, begins: Floats) -> Batch:
        file = self.setup.definition.file
        action, batch = (
            file.actions[self.action],
            Batch(np.repeat(self.parameters, len(start), axis=0), start),
        )

        def one_each(*columns: Floats | float) -> Floats:
            return np.stack(np.broadcast_arrays(*columns), axis=1)[:, np.newaxis]

        if action.adds:
            return replace(
                batch, releases=one_each(begins, list(file.states).index(action.adds), action.strength)
            )
        slot = list(file.actions).index(self.action)
        return replace(
            batch, windows=one_each(begins, begins + (action.duration or 0), slot, action.strength)
        )

    def _solve(self, timeline: Timeline, batch: Batch) -> Outcome:
        accuracy = accuracy_for(
            self.system, timeline, self.setup.definition.days_per_unit, DEFAULT_RTOL, _ATOL
        )
        outcome = solve(self.system, timeline, len(batch), batch.part, accuracy, threads=1)
        if outcome.first_failure:
            raise self.setup.failure(*outcome.first_failure[1:])
        return outcome

    def _settled_start(self, timeline: Timeline, year: WeatherYear) -> tuple[Floats, float]:
        """The state with which the yearly cycle opens, and the target's total over that year."""
        state = np.tile(self._any_allowed_start(year), 2)
        previous, largest = np.full(len(timeline.times), np.inf), 0.0
        place = self.setup.definition.source.name
        for _ in range(_MOST_SETTLING_YEARS):
            outcome = self._solve(timeline, Batch(self.parameters, state))
            state, weekly = outcome.states[:, -1], outcome.integrals[0, :, 1]
            total = float(weekly.sum())
            largest = max(largest, total)
            if total <= _EXTINCT * largest:
                problem = tr(
                    "the population dies out without control in the weather of {year}, so there is "
                    "nothing to plan",
                    year=year.label,
                )
                raise CarapanaError(problem, place=place, mend=tr("Check the parameters and the weather."))
            if np.allclose(previous, weekly, rtol=_SETTLED, atol=_ATOL):
                return state, total
            previous = weekly
        problem = tr(
            "the population does not settle on a yearly cycle within {years} years",
            years=_MOST_SETTLING_YEARS,
        )
        raise CarapanaError(problem, place=place, mend=tr("Check the parameters and the weather."))

    def _any_allowed_start(self, year: WeatherYear) -> Floats:
        """A start computed from the weather may exist only in kind weeks. Any of them leads to the cycle."""
        for weather in year.weather:
            member = members_of(self.setup.values, 0, 1, weather)
            if member.allowed[0]:
                return member.start
        require_allowed(self.setup.values, 0, year.weather[0])
        raise AssertionError("a member that is not allowed has a reason")


def _paired_system(setup: Setup, target: str) -> System:
    """The treated states, then the untreated. It integrates the target in each, and their ratio."""
    equations, tape = setup.values.equations, Tape()
    count = len(equations.derivatives)

    def without_control(node: Node, args: list[int]) -> int:
        if node.kind is Input.ACTION:
            return tape.number(0)
        return (
            tape.input(Input.STATE, count + node.slot) if node.kind is Input.STATE else tape.copy(node, args)
        )

    outputs = [*equations.derivatives, equations.quantity(target)]
    *treated_rates, treated = equations.tape.fold(outputs, tape.copy)
    *untreated_rates, untreated = equations.tape.fold(outputs, without_control)
    is_present = tape.apply("gt", untreated, tape.number(0))
    ratio = tape.apply("where", is_present, tape.apply("div", treated, untreated), tape.number(1))
    return setup.system_on(tape, [*treated_rates, *untreated_rates], [treated, untreated, ratio])
