from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planning_support import scorer_for
from support import curvelo_plan, weekly_rain

import carapana as cp
from carapana.planning.alternatives import rules_of_thumb
from carapana.planning.rules import Round, Rules
from carapana.planning.search import Search
from carapana.planning.study import Memory

RAIN = curvelo_plan()["rain_mm"].to_numpy()
COSTS = {"cheap": 1.0, "dear": 2.5}


def obeys(schedule, rules):
    return (
        (len(schedule) == rules.rounds or (rules.budget < np.inf and 0 < len(schedule) < rules.rounds))
        and sum(COSTS[action] for _, action in schedule) <= rules.budget
        and len(set(schedule)) == len(schedule)
        and {position for position, _ in schedule} <= set(rules.positions)
        and all(later[0] - earlier[0] >= rules.spacing for earlier, later in pairwise(schedule))
    )


@settings(max_examples=150)
@given(
    st.sets(st.integers(0, 11), min_size=1),
    st.integers(0, 5),
    st.integers(1, 3),
    st.sampled_from([np.inf, 1, 3.5, 6]),
    st.integers(0, 2**32),
)
def test_constraints_always_hold(positions, spacing, rounds, budget, seed):
    rules = Rules(tuple(sorted(positions)), COSTS, spacing, rounds, budget)
    choices = [Round(position, action) for position in rules.positions for action in COSTS]
    allowed = [one for size in range(1, 4) for one in combinations(choices, size) if obeys(one, rules)]
    assert sorted(rules.every_schedule()) == sorted(allowed)
    if not allowed:
        assert rules.room_beside(()) < rounds
        return
    rng = np.random.default_rng(seed)
    worth = dict(zip(choices, rng.normal(size=len(choices)), strict=True))

    def value(schedules):
        return [np.sin(sum(map(worth.get, schedule))) for schedule in schedules]

    quick = Search(rules, 0).best(value)
    others = rules_of_thumb(rules, [entry.action for entry in quick], rng.random(12))
    assert [one for one in (quick, *others.values()) if not obeys(one, rules)] == []
    assert value([Search(rules, 10**6).best(value)]) == [max(value(allowed))]


@pytest.mark.parametrize(
    "asked",
    [
        {"rounds": 2},
        {"rounds": 2, "objective": "relative"},
        {"rounds": 3, "objective": "relative", "barred": range(2, 53, 2)},
        {"rounds": 3, "actions": "larvicide", "spacing": 6, "barred": range(1, 53, 2)},
        {"rounds": 4, "actions": "spraying", "barred": range(15, 50)},
        {"budget": 3, "actions": ["larvicide", "removal"], "barred": [w for w in range(1, 53) if w % 3]},
    ],
    ids=str,
)
def test_the_heuristic_is_within_one_percent_of_the_optimum(asked):
    scorer, rules = scorer_for(example="curvelo", **asked)
    goal = scorer.objectives.index(asked.get("objective", "absolute"))
    value = Memory(scorer, np.arange(1), goal).on(np.arange(1))
    narrowest = Search(rules, 0)
    assert narrowest.method == "beam-and-exchange"
    assert value([narrowest.best(value)])[0] >= 0.99 * max(value(list(rules.every_schedule())))


def test_a_plan_keeps_its_rules_across_the_new_year():
    plan = cp.plan(example="curvelo", rounds=3, spacing=8, barred=[52, 1, 2, 7], start=40, year=2027)
    weeks, days = (
        [entry["week"] for entry in plan.schedule],
        np.array(plan.to_dict()["dates"], "datetime64[D]"),
    )
    assert len(weeks) == 3
    assert not {52, 1, 2, 7} & set(weeks)
    assert np.diff(days).min() >= 56
    assert np.datetime64("2027-10-03") <= days[0] < days[-1] < np.datetime64("2028-10-01")


def test_the_rules_of_thumb_and_the_budgets():
    found = cp.plan(example="curvelo", rounds=2).to_dict()
    weeks = {name: [one["week"] for one in entry["schedule"]] for name, entry in found["comparisons"].items()}
    assert weeks["usual_practice"] == sorted(np.argsort(-RAIN)[:2] + 1)
    assert weeks["even_spacing"] == [1, 27]
    assert RAIN[np.array(weeks["dry_season"]) - 1].sum() < 1
    assert max(entry["benefit"] for entry in found["comparisons"].values()) < found["benefit"]
    assert [entry["cost"] for entry in found["by_budget"]] == [1, 2, 3, 4]
    assert found["by_budget"][0]["benefit"] == pytest.approx(0.314808, abs=1e-5)


def test_the_advantage_is_measured_on_a_year_that_the_search_did_not_see():
    """The second year's seasons are reversed, so each year's best week is a poor one in the other."""
    absolute = curvelo_plan()["absolute"].to_numpy()
    plan = cp.plan(weather=weekly_rain([*RAIN, *np.roll(RAIN, 26)]))
    wettest = (RAIN[:26] + RAIN[26:]).argmax()  # over both years; half a year on is as wet
    lead = absolute[(absolute.argmax() + 26) % 52] - absolute[[wettest, wettest + 26]].mean()
    assert plan.to_dict()["unseen"]["usual_practice"]["advantage"] == pytest.approx(lead, abs=1e-5)


def test_a_users_schedule_is_scored_beside_the_best():
    found = cp.plan(example="curvelo", schedule=[30]).to_dict()
    assert found["benefit"] == pytest.approx(curvelo_plan()["absolute"][29], abs=1e-5)
    assert found["comparisons"]["best_found"]["schedule"] == [{"week": 7, "action": "control"}]


def test_a_plan_file_lies_under_the_arguments(tmp_path):
    path = tmp_path / "plan.toml"
    path.write_text('format = 1\nobjective = "relative"\nbarred = [14]\n[actions.control]\ncost = 3\n')
    assert cp.plan(example="curvelo", plan_file=path).schedule[0]["week"] == 15
    found = cp.plan(example="curvelo", plan_file=path, objective="absolute").to_dict()
    assert (found["schedule"][0]["week"], found["cost"]) == (7, 3)
    path.write_text("format = 1\nround = 2\n")
    with pytest.raises(cp.CarapanaError, match=r'(?s)plan\.toml, line 2.*Did you mean "rounds"'):
        cp.plan(example="curvelo", plan_file=path)
