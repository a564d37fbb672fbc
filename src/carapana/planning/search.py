"""The best schedule under the rules: by trying all of them, or by beam search and exchange moves."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations, islice

from carapana.planning.rules import Round, Rules, Schedule, joined

Value = Callable[[Sequence[Schedule]], Sequence[float]]

_WIDEST_BEAM = 32


class Search:
    """`affordable` is about how many schedules can be scored in a few seconds."""

    def __init__(self, rules: Rules, affordable: int) -> None:
        self.rules = rules
        self.everything: list[Schedule] | None = None
        choices = len(rules.positions) * len(rules.costs)
        listed = (
            list(islice(rules.every_schedule(), max(affordable, choices) + 1))
            if rules.may_be_few(affordable)
            else None
        )
        if listed and len(listed) <= max(affordable, choices):
            self.everything = listed
        self.width = max(2, min(_WIDEST_BEAM, affordable // (2 * choices * rules.most_rounds)))

    @property
    def method(self) -> str:
        return "exhaustive" if self.everything else "beam-and-exchange"

    def best(self, value: Value) -> Schedule:
        if self.everything:
            return ranked(self.everything, value)[0]
        finished = [
            schedule for beam in self._beams(value) for schedule in beam if self.rules.is_complete(schedule)
        ]
        starts = ranked(finished, value)[: 1 + self.width // 4]
        return ranked([self.improved(schedule, value) for schedule in starts], value)[0]

    def _beams(self, value: Value) -> Iterator[list[Schedule]]:
        """The most promising schedules of one round, then of two, and so on."""
        rules, beam = self.rules, [Schedule()]
        while candidates := sorted({longer for schedule in beam for longer in rules.extensions(schedule)}):
            beam = ranked(candidates, value)[: self.width]
            if rules.budget < float("inf") and len(set(rules.costs.values())) > 1:
                # A dear round that looks best now may crowd out several cheap ones, so keep each cost's best.
                best_at_cost = {
                    rules.cost(schedule): schedule for schedule in reversed(ranked(candidates, value))
                }
                by_return = sorted(
                    best_at_cost.values(), key=lambda schedule: -value([schedule])[0] / rules.cost(schedule)
                )
                beam = list(dict.fromkeys([*beam, *by_return[: self.width]]))
            yield beam

    def improved(self, schedule: Schedule, value: Value) -> Schedule:
        while True:
            before = schedule
            for moves in self._neighbourhoods(before):
                allowed = [
                    move for move in moves if self.rules.permits(move) and self.rules.is_complete(move)
                ]
                schedule = ranked([schedule, *allowed], value)[0]
            if schedule == before:
                return schedule

    def _neighbourhoods(self, schedule: Schedule) -> Iterator[Iterable[Schedule]]:
        rules, count = self.rules, len(schedule)
        # Rounds that the spacing packs together, or that help each other, can only move as a block.
        yield (
            joined(
                [*schedule[:first], *schedule[stop:]],
                (Round(position + step, action) for position, action in schedule[first:stop]),
            )
            for first, stop in combinations(range(count + 1), 2)
            for step in (-2, -1, 1, 2)
        )
        trades_two = rules.budget < float("inf") and len(set(rules.costs.values())) > 1
        for kept in range(count, max(count - 2 - trades_two, -1), -1):
            for rest in combinations(schedule, kept):
                yield [rest, *rules.extensions(rest)]


def ranked(schedules: Sequence[Schedule], value: Value) -> list[Schedule]:
    """Best first. Equal ones keep their order."""
    return [
        schedule
        for _, schedule in sorted(zip(value(schedules), schedules, strict=True), key=lambda pair: -pair[0])
    ]
