"""Choose a schedule, and gather the evidence about it."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from carapana.model.values import Floats
from carapana.planning.alternatives import rules_of_thumb
from carapana.planning.request import MOST_ROUNDS
from carapana.planning.rules import Round, Rules, Schedule
from carapana.planning.scoring import Indices, Scorer
from carapana.planning.search import Search, Value, ranked

STAGES = 8  # of progress: the search, the folds, the budgets and the final scores
_MOST_FOLDS = 5
_SOLVES_FOR_A_SEARCH = 60_000
_SEARCH_SCENARIOS = 40
_LARGER_BUDGETS = 2


class Scored(NamedTuple):
    schedule: Schedule
    benefits: Floats  # (objectives, seasons, draws)


@dataclass(frozen=True)
class Study:
    objectives: Sequence[str]
    method: str
    chosen: Scored
    single_rounds: Floats  # (slots, objectives, seasons, draws), for the first action
    alternatives: Mapping[str, Scored]
    by_cost: Sequence[Scored]
    unseen: Mapping[str, Floats]  # the chosen way's lead over each alternative, where the search never looked
    unseen_years: bool
    search_draws: int
    dropped_draws: int
    wetness: Floats
    level: Floats  # the target in each slot without control, over its yearly mean
    fall: float  # the chosen schedule's, as a share of what there would be while it is followed


class Memory:
    """Each schedule's mean over the search's draws in each season, scored once."""

    def __init__(self, scorer: Scorer, draws: Indices, objective: int) -> None:
        self.scorer, self.draws, self.objective = scorer, draws, objective
        self.known: dict[Schedule, Floats] = {}

    def on(self, seasons: Indices) -> Value:
        def value(schedules: Sequence[Schedule]) -> Sequence[float]:
            if new := [schedule for schedule in dict.fromkeys(schedules) if schedule not in self.known]:
                means = self.scorer.benefits(new, self.draws)[:, self.objective].mean(axis=2)
                self.known.update(zip(new, means, strict=True))
            return list(
                np.array([self.known[schedule] for schedule in schedules])[:, seasons].mean(axis=1).tolist()
            )

        return value


def study(
    scorer: Scorer,
    rules: Rules,
    given: Schedule | None,
    objective: str,
    advance: Callable[[int], None],
) -> Study:
    goal, wetness = scorer.objectives.index(objective), scorer.wetness()
    seasons, draws = np.arange(len(scorer.seasons)), np.arange(scorer.draws)
    seen = draws[: max(1, min(scorer.draws // 2, max(4, _SEARCH_SCENARIOS // len(seasons))))]
    memory = Memory(scorer, seen, goal)
    search = Search(rules, _SOLVES_FOR_A_SEARCH // (len(seasons) * len(seen)))
    best = search.best(memory.on(seasons))
    chosen = given or best
    advance(1)

    def usual_ways(schedule: Schedule) -> dict[str, Schedule]:
        """From every year's rain, so that the rivals on unseen years are those that the report lists."""
        return rules_of_thumb(rules, [entry.action for entry in schedule], wetness.mean(axis=0))

    # Choose again without some years, then score that choice on those years and on the other draws.
    leads: dict[str, list[Floats]] = {}
    unseen_draws = draws[len(seen) :] if len(draws) > 1 else draws
    for left_out in (
        np.array_split(seasons, min(_MOST_FOLDS, len(seasons)))
        if not given and len(seasons) * len(draws) > 1
        else ()
    ):
        known = np.setdiff1d(seasons, left_out) if len(seasons) > 1 else seasons
        choice = search.best(memory.on(known))
        others = usual_ways(choice)
        own, *theirs = scorer.benefits([choice, *others.values()], unseen_draws)[:, goal, left_out]
        for name, benefit in zip(others, theirs, strict=True):
            leads.setdefault(name, []).append((own - benefit).ravel())
        advance(1)

    ladder = _ladder(rules, best, memory.on(seasons))
    advance(1)
    alternatives = usual_ways(chosen) | ({"best_found": best} if given else {})
    singles = [(Round(position, next(iter(rules.costs))),) for position in range(wetness.shape[1])]
    listed = list(dict.fromkeys([chosen, *alternatives.values(), *ladder, *singles]))
    scores = {
        schedule: Scored(schedule, benefits)
        for schedule, benefits in zip(listed, scorer.benefits(listed, draws), strict=True)
    }
    if not given and rules.rounds == 1:
        # Every week has now met every draw, so the choice should agree with the table of weeks.
        allowed = [schedule for schedule in [chosen, *singles] if rules.permits(schedule)]
        chosen = max(allowed, key=lambda schedule: scores[schedule].benefits[goal].mean())
        ladder = [chosen if schedule == best else schedule for schedule in ladder]
    return Study(
        objectives=scorer.objectives,
        method="given" if given else search.method,
        chosen=scores[chosen],
        single_rounds=np.array([scores[schedule].benefits for schedule in singles]),
        alternatives={name: scores[schedule] for name, schedule in alternatives.items()},
        by_cost=[scores[schedule] for schedule in ladder],
        unseen={name: np.concatenate(parts) for name, parts in leads.items()},
        unseen_years=len(seasons) > 1,
        search_draws=len(seen),
        dropped_draws=scorer.dropped,
        wetness=wetness.mean(axis=0),
        level=scorer.levels().mean(axis=0),
        fall=scorer.fall_while_followed(chosen, objective),
    )


def _ladder(rules: Rules, best: Schedule, value: Value) -> list[Schedule]:
    """Good schedules for smaller and larger budgets: drop the least useful round, or add the most useful."""
    free = replace(rules, rounds=MOST_ROUNDS + _LARGER_BUDGETS, budget=sys.float_info.max / 2)
    ladder = [best]
    while len(smallest := ladder[0]) > 1:
        fewer = ranked([smallest[:i] + smallest[i + 1 :] for i in range(len(smallest))], value)[0]
        smaller = replace(rules, rounds=len(fewer), budget=free.cost(fewer))
        ladder.insert(0, Search(smaller, 0).improved(fewer, value) if len(fewer) <= 4 else fewer)
    for _ in range(_LARGER_BUDGETS):
        if more := list(free.extensions(ladder[-1])):
            ladder.append(ranked(more, value)[0])
    return sorted(set(ladder), key=lambda schedule: (free.cost(schedule), schedule))
