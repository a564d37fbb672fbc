"""Schedules, and which of them are allowed."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from carapana.errors import CarapanaError
from carapana.i18n import number, tr
from carapana.model.schema import Action
from carapana.planning.request import MOST_ROUNDS, Request
from carapana.planning.seasons import Calendar


class Round(NamedTuple):
    position: int  # in the calendar
    action: str


Schedule = tuple[Round, ...]  # in time order


@dataclass(frozen=True)
class Rules:
    """With a budget, `rounds` is the most that may be used. Without one, it is how many must be."""

    positions: tuple[int, ...]
    costs: Mapping[str, float]
    spacing: int
    rounds: int
    budget: float = math.inf

    def cost(self, schedule: Schedule) -> float:
        return sum(self.costs[entry.action] for entry in schedule)

    def permits(self, schedule: Schedule) -> bool:
        """Whether it breaks no rule, though it may lack rounds."""
        return (
            len(schedule) <= self.rounds
            and self.cost(schedule) <= self.budget * (1 + 1e-9)
            and all(entry.position in self.positions for entry in schedule)
            and all(a != b and b.position - a.position >= self.spacing for a, b in pairwise(schedule))
        )

    def is_complete(self, schedule: Schedule) -> bool:
        return len(schedule) == self.rounds or (bool(schedule) and self.budget < math.inf)

    def room_beside(self, schedule: Schedule) -> int:
        """How many more rounds the spacing leaves room for."""
        if not self.spacing:
            return len(self.positions) * len(self.costs) - len(schedule)
        count, earliest = 0, 0
        for position in self.positions:
            if position >= earliest and all(
                abs(position - entry.position) >= self.spacing for entry in schedule
            ):
                count, earliest = count + 1, position + self.spacing
        return count

    def can_complete(self, schedule: Schedule) -> bool:
        if not self.permits(schedule):
            return False
        return self.is_complete(schedule) or len(schedule) + self.room_beside(schedule) >= self.rounds

    def extensions(self, schedule: Schedule) -> Iterator[Schedule]:
        """Every way to add one round that leads to an allowed schedule."""
        added = (
            joined(schedule, [Round(position, action)])
            for position in self.positions
            for action in self.costs
        )
        return filter(self.can_complete, added)

    def may_be_few(self, limit: int) -> bool:
        """False if a quick lower bound on the number of schedules is already over the limit."""
        depth = self.most_rounds
        free = max(0, len(self.positions) - (depth - 1) * (max(self.spacing, 1) - 1))
        sizes = range(1, depth + 1) if self.budget < math.inf else [depth]
        return depth == 1 or max(math.comb(free, size) for size in sizes) <= limit

    @property
    def most_rounds(self) -> int:
        return int(
            min(self.rounds, self.budget / min(self.costs.values()) * (1 + 1e-9), self.room_beside(()))
        )

    def every_schedule(self, before: Schedule = ()) -> Iterator[Schedule]:
        for schedule in self.extensions(before):
            if schedule[:-1] == before:
                if self.is_complete(schedule):
                    yield schedule
                if len(schedule) < self.rounds:
                    yield from self.every_schedule(schedule)


def joined(schedule: Iterable[Round], more: Iterable[Round] = ()) -> Schedule:
    return tuple(sorted([*schedule, *more]))


def rules_for(
    request: Request, calendar: Calendar, actions: Mapping[str, Action]
) -> tuple[Rules, Schedule | None]:
    """The rules, and the user's own schedule if there is one."""
    # A span over the new year, such as 11-2, runs on to 53 even in months.
    _check_numbers([request.start, *(() if 53 in request.barred else request.barred)], calendar)
    given = _given_schedule(request, calendar, next(iter(actions)))
    costs = {name: action.cost for name, action in actions.items()}
    positions = tuple(i for i, slot in enumerate(calendar.numbers) if slot not in request.barred)
    spacing = request.spacing
    if spacing is None:
        spacing = min([1, *(b.position - a.position for a, b in pairwise(given or ()))])
    budget = request.budget or math.inf
    affordable = min(budget / min(costs.values()) * (1 + 1e-9), 1e9)
    rules = Rules(
        positions,
        costs,
        spacing,
        request.rounds or (MOST_ROUNDS if request.budget else len(given or [1])),
        budget,
    )

    room = rules.room_beside(())
    if not room:
        raise CarapanaError(tr("the whole plan year is barred"), mend=tr("Shorten --barred."))
    if affordable < 1:
        problem = tr(
            "a budget of {budget} buys no round: the cheapest costs {cost}",
            budget=number(budget),
            cost=number(min(costs.values())),
        )
        raise CarapanaError(
            problem,
            mend=tr(
                "Raise --budget, or give the action's cost, as in --action {name}:cost=1.",
                name=next(iter(costs)),
            ),
        )
    if request.budget and not request.rounds and not given and min(int(affordable), room) > MOST_ROUNDS:
        problem = tr("this budget buys more than the limit of {limit} rounds", limit=MOST_ROUNDS)
        raise CarapanaError(
            problem,
            mend=tr(
                "Give each action's cost in the budget's units, as in --action {name}:cost=5000, or "
                "add --rounds.",
                name=next(iter(costs)),
            ),
        )
    if not request.budget and room < rules.rounds:
        problem = tr(
            "{rounds} rounds do not fit: with this spacing and what is barred, there is room for {room}",
            rounds=rules.rounds,
            room=room,
        )
        raise CarapanaError(problem, mend=tr("Lower --rounds or --spacing, or shorten --barred."))
    if given and not (rules.permits(given) and rules.is_complete(given)):
        mend = tr("Check it against --rounds, --budget, --spacing and --barred, and give no round twice.")
        raise CarapanaError(tr("the schedule given breaks the plan's rules"), mend=mend)
    return rules, given


def _check_numbers(numbers: Sequence[int], calendar: Calendar) -> None:
    if calendar.by_month and max(numbers) > 12:
        raise CarapanaError(
            tr("this model is planned by month, and there is no month {number}", number=max(numbers)),
            mend=tr("Count months from 1 to 12."),
        )


def _given_schedule(request: Request, calendar: Calendar, default_action: str) -> Schedule | None:
    rounds = []
    for entry in request.schedule or ():
        slot = (entry.month or entry.week) if calendar.by_month else entry.week
        _check_numbers([slot or 1], calendar)
        if slot not in calendar.numbers:
            problem = tr(
                "the schedule has a round in week {week}, which the weather's years do not all have",
                week=slot or "?",
            )
            raise CarapanaError(problem, mend=tr("Give each round a week from 1 to 52."))
        rounds.append(Round(calendar.numbers.index(slot), entry.action or default_action))
    return joined(rounds) or None
