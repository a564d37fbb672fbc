"""The benefit of schedules in each repeating year and each draw. Only totals leave the engine."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carapana.engine.problem import DEFAULT_RTOL, Batch
from carapana.engine.setup import Setup
from carapana.engine.solver import Outcome, accuracy_for, solve
from carapana.errors import CarapanaError
from carapana.i18n import tr
from carapana.model.members import members_of, require_allowed
from carapana.model.schema import Action
from carapana.model.values import Floats
from carapana.planning import paired
from carapana.planning.rules import Schedule
from carapana.planning.seasons import Calendar, Season

Indices = NDArray[np.intp]

_ATOL = 1e-20  # the few survivors of a round decide how fast the population comes back
_RTOL_FOR_DRAWS = 1e-5  # far below the spread between draws
_EXTINCT = 1e-9
_MOST_SETTLING_YEARS = 500
_MEMBERS_AT_ONCE = 20_000


class _Baseline(NamedTuple):
    states: Floats  # (draws, slot edges, states) through the plan year without control
    totals: Floats  # (draws, integrands) over that year
    level: Floats  # the target in each slot of the calendar, over its yearly mean


class Scorer:
    def __init__(
        self,
        setup: Setup,
        actions: Mapping[str, Action],
        seasons: Sequence[Season],
        calendar: Calendar,
        threads: int | None,
        advance: Callable[[int], None],
    ) -> None:
        """The members of `setup` are the draws. Those whose population has no yearly cycle are dropped."""
        self.setup, self.actions, self.seasons, self.calendar = setup, actions, seasons, calendar
        self.threads, self.advance = threads, advance
        self.pair, self.plain = paired.paired_system(setup, actions), setup.system()
        self.parameters = setup.values.parameter_rows(0, setup.values.members)
        self.rtol = DEFAULT_RTOL if len(self.parameters) == 1 else _RTOL_FOR_DRAWS

        cycles = [self._settle(season) for season in seasons]
        kept = np.asarray(np.isfinite(cycles).all(axis=(0, 2)))
        self.dropped = int((~kept).sum())
        if self.dropped > len(kept) / 2:
            labels = [
                season.label for season, cycle in zip(seasons, cycles, strict=True) if np.isnan(cycle).any()
            ]
            raise CarapanaError(
                tr(
                    "without control, {target} dies out or never settles on a yearly cycle, so there "
                    "is nothing to plan",
                    target=self._target,
                ),
                place=", ".join(filter(None, [setup.definition.source.name, *labels])),
                mend=nothing_to_plan_mend(setup),
            )
        self.parameters = self.parameters[kept]
        self.baselines = [
            self._baseline(season, cycle[kept]) for season, cycle in zip(seasons, cycles, strict=True)
        ]
        has_cases = len(self.pair.system.integrands) > paired.TREATED_CASES and all(
            (baseline.totals[:, paired.UNTREATED_CASES] > _EXTINCT).all() for baseline in self.baselines
        )
        self.objectives = ["absolute", "relative", *(["cases"] if has_cases else [])]

    @property
    def draws(self) -> int:
        return len(self.parameters)

    @property
    def _target(self) -> str:
        section = self.setup.definition.file.plan
        return section.target if section else ""

    def levels(self) -> Floats:
        """(seasons, slots): the target without control, over its yearly mean."""
        return np.array([baseline.level for baseline in self.baselines])

    def wetness(self) -> Floats:
        """(seasons, slots): the rain, or for a model without it the target's level."""
        columns, numbers = self.setup.weather_columns, self.calendar.numbers
        if "rain_mm" not in columns:
            return self.levels()
        return np.array(
            [
                season.weather[list(map(season.numbers.index, numbers)), columns.index("rain_mm")]
                for season in self.seasons
            ]
        )

    def benefits(self, schedules: Sequence[Schedule], draws: Indices) -> Floats:
        """(schedules, objectives, seasons, draws). Every schedule meets the same years and draws."""
        step = max(1, _MEMBERS_AT_ONCE // len(draws))
        parts = [
            np.stack(
                [
                    self._in_season(i, schedules[first : first + step], draws)
                    for i in range(len(self.seasons))
                ],
                axis=2,
            )
            for first in range(0, len(schedules), step)
        ]
        # Rounding drops the solver's noise, which would otherwise rank weeks that are equal.
        return np.asarray(np.round(np.concatenate(parts), 9) + 0.0)

    def fall_while_followed(self, schedule: Schedule, objective: str) -> float:
        """What is removed, over what there would be in the same weeks rather than in a year."""
        pair = (
            [paired.TREATED, paired.UNTREATED]
            if objective != "cases"
            else [paired.TREATED_CASES, paired.UNTREATED_CASES]
        )
        totals = [self._follow(i, [schedule], np.arange(self.draws))[0] for i in range(len(self.seasons))]
        treated, untreated = np.concatenate(totals)[:, pair].T
        return float(np.mean(1 - treated / untreated))

    def _in_season(self, index: int, schedules: Sequence[Schedule], draws: Indices) -> Floats:
        totals, followed = self._follow(index, schedules, draws)
        yearly = self.baselines[index].totals[np.tile(draws, len(schedules))]

        def removed(treated: int, untreated: int) -> Floats:
            return np.asarray((totals[:, untreated] - totals[:, treated]) / yearly[:, untreated])

        values = [removed(paired.TREATED, paired.UNTREATED), 1 - totals[:, paired.RATIO] / followed]
        if "cases" in self.objectives:
            values.append(removed(paired.TREATED_CASES, paired.UNTREATED_CASES))
        return np.reshape(values, (len(values), len(schedules), len(draws))).swapaxes(0, 1)

    def _follow(self, index: int, schedules: Sequence[Schedule], draws: Indices) -> tuple[Floats, Floats]:
        """For each schedule and draw: the integrals over its follow-up, and that follow-up's length."""
        season, baseline = self.seasons[index], self.baselines[index]
        slots = [season.numbers.index(number) for number in self.calendar.numbers]
        windows, releases = (
            _padded(rows)
            for rows in zip(
                *(self._events(schedule, season.edges[slots]) for schedule in schedules), strict=True
            )
        )
        which, draw = np.repeat(np.arange(len(schedules)), len(draws)), np.tile(draws, len(schedules))
        # Nothing differs before the first round, so each member waits there in the baseline's state.
        first_slots = np.array([slots[schedule[0].position] for schedule in schedules])
        state, totals = (
            baseline.states[draw, first_slots[which]],
            np.zeros((len(which), len(self.pair.system.integrands))),
        )
        followed = windows[which, 0, 1] - windows[which, 0, 0]
        is_a_time = np.isin(windows[..., 2], list(self.pair.began.values()))
        for _ in range(2):
            batch = Batch(self.parameters[draw], state, windows=windows[which], releases=releases[which])
            outcome = self._solve(season, season.edges[[0, -1]], batch)
            state, totals = outcome.states[:, -1], totals + outcome.integrals[:, -1]
            windows[..., :2] -= season.length
            windows[..., 3] -= season.length * is_a_time
            releases[..., 0] -= season.length
        return totals, followed

    def _events(self, schedule: Schedule, times: Floats) -> tuple[list[list[float]], list[list[float]]]:
        """Rows of windows, the first being the follow-up, and rows of releases."""
        pair, edges, states = self.pair, self.seasons[0].edges, list(self.setup.definition.file.states)
        begin, end = (
            times[schedule[0].position],
            times[schedule[-1].position] + self.calendar.slots_followed * (edges[1] - edges[0]),
        )
        windows, releases = (
            [[begin, end, pair.following, 1], [begin, end, pair.opened, 1]],
            [[-np.inf, 0, 0.0]],
        )
        for i, (position, name) in enumerate(schedule):
            action, start = self.actions[name], times[position]
            if action.adds:
                releases.append([start, states.index(action.adds), action.strength * action.coverage])
                continue
            # The next round of the same action renews this one: the same places are treated again.
            stop = min(
                [
                    start + (action.duration or 0),
                    *(times[later.position] for later in schedule[i + 1 :] if later.action == name),
                ]
            )
            windows.append([start, stop, pair.level[name], action.strength * action.coverage])
            if action.decay:
                windows.append([start, stop, pair.began[name], start])
        return windows, releases

    def _solve(self, season: Season, times: Floats, batch: Batch) -> Outcome:
        timeline = season.timeline(times)
        # The plain system decides the longest step, since a smooth decay hides no pulse.
        accuracy = accuracy_for(self.plain, timeline, self.setup.definition.days_per_unit, self.rtol, _ATOL)
        outcome = solve(
            self.pair.system,
            timeline,
            len(batch),
            batch.part,
            accuracy,
            threads=self.threads if len(batch) > 100 else 1,
            advance=lambda _: self.advance(0),
        )
        if outcome.first_failure:
            raise self.setup.failure(*outcome.first_failure[1:])
        return outcome

    def _year_without_control(
        self, season: Season, parameters: Floats, start: Floats, *, opened: bool
    ) -> Outcome:
        windows = [[-np.inf, np.inf, self.pair.following, 1], [-np.inf, np.inf, self.pair.opened, opened]]
        return self._solve(
            season, season.edges, Batch(parameters, start, windows=np.tile(windows, (len(start), 1, 1)))
        )

    def _baseline(self, season: Season, start: Floats) -> _Baseline:
        outcome = self._year_without_control(season, self.parameters, start, opened=True)
        by_slot = outcome.integrals[:, 1:, paired.UNTREATED]
        level = (by_slot / by_slot.mean(axis=1, keepdims=True)).mean(axis=0)
        return _Baseline(
            outcome.states,
            outcome.integrals.sum(axis=1),
            level[[season.numbers.index(number) for number in self.calendar.numbers]],
        )

    def _settle(self, season: Season) -> Floats:
        """For each draw, the state with which its yearly cycle opens, or NaN."""
        state = np.tile(self._allowed_starts(season), 2)
        settled, waiting = np.full_like(state, np.nan), np.arange(len(state))
        previous, largest = np.full((len(state), len(season.edges)), np.inf), np.zeros(len(state))
        for _ in range(_MOST_SETTLING_YEARS):
            outcome = self._year_without_control(season, self.parameters[waiting], state, opened=False)
            by_slot = outcome.integrals[..., paired.UNTREATED]
            largest = np.maximum(largest, by_slot.sum(axis=1))
            alive = by_slot.sum(axis=1) > _EXTINCT * largest
            done = alive & np.isclose(previous, by_slot, rtol=10 * self.rtol, atol=_ATOL).all(axis=1)
            settled[waiting[done]] = outcome.states[done, -1]
            going = alive & ~done
            waiting, state, previous, largest = (
                waiting[going],
                outcome.states[going, -1],
                by_slot[going],
                largest[going],
            )
            if not waiting.size:
                break
        return settled

    def _allowed_starts(self, season: Season) -> Floats:
        """A start computed from the weather may exist only in kind weeks. Any of them leads to the cycle."""
        values = self.setup.values
        starts = np.full((values.members, len(self.setup.definition.file.states)), np.nan)
        for weather in season.weather:
            members = members_of(values, 0, values.members, weather)
            found = members.allowed & np.isnan(starts[:, 0])
            starts[found] = members.start[found]
            if not np.isnan(starts).any():
                return starts
        require_allowed(values, int(np.argmax(np.isnan(starts[:, 0]))), season.weather[0])
        raise AssertionError("a member that is not allowed has a reason")


def nothing_to_plan_mend(setup: Setup) -> str:
    others = [name for name in setup.definition.file.scenarios if name != setup.values.scenario]
    if setup.weather or not others:
        return tr("Check the parameters, the scenario and the weather.")
    return tr("Check the parameters, or try another --scenario: {names}.", names=", ".join(others))


def _padded(rows: Sequence[list[list[float]]]) -> Floats:
    """As one array, filled out with events that lie before any time."""
    array = np.zeros((len(rows), max(map(len, rows)), len(rows[0][0])))
    array[..., : array.shape[2] - 2] = -np.inf
    for entry, events in zip(array, rows, strict=True):
        entry[: len(events)] = events
    return array
