import numpy as np
import pytest
from planning_support import linear, scorer_for
from support import curvelo_plan, model_from, weekly_rain

import carapana as cp
from carapana.planning.rules import Round

RAIN = curvelo_plan()["rain_mm"].to_numpy()
BENEFITS = curvelo_plan()[["absolute", "relative"]].to_numpy()


def benefits(plan):
    return plan.table[["absolute", "relative"]].to_numpy()


def test_curvelo_matches_the_separate_implementation():
    plan = cp.plan(example="curvelo")
    assert [week["week"] for week in plan.weeks] == list(range(1, 53))
    assert benefits(plan) == pytest.approx(BENEFITS, abs=1e-5)
    assert plan.schedule == [{"week": 7, "action": "control"}]
    assert plan.benefit == pytest.approx(0.314808, abs=1e-5)


def test_the_scipy_path_scores_the_same(monkeypatch):
    monkeypatch.setenv("CARAPANA_ENGINE", "scipy")
    scorer, _ = scorer_for(example="curvelo")
    rounds = [(Round(position, "control"),) for position in (6, 51)]
    assert scorer.benefits(rounds, np.arange(1))[:, :, 0, 0] == pytest.approx(BENEFITS[[6, 51]], abs=1e-5)


def test_two_rounds_match_brute_force_by_a_separate_implementation():
    plan = cp.plan(example="curvelo", rounds=2)
    assert [entry["week"] for entry in plan.schedule] == [7, 52]
    assert (plan.benefit, plan.to_dict()["search"]) == (pytest.approx(0.619, abs=5e-4), "exhaustive")
    assert "97 weeks" in str(plan)
    assert "two different seasons" in str(plan)
    assert "two different seasons" not in str(cp.plan(example="curvelo", schedule=[52, 7], start=30))


def test_the_relative_objective_chooses_another_week():
    plan = cp.plan(example="curvelo", objective="relative")
    assert (plan.schedule[0]["week"], plan.benefit) == (14, pytest.approx(0.60554, abs=1e-5))


def test_the_summary_gives_both_objectives_and_the_caveats():
    text = str(cp.plan(example="curvelo", year=2027))
    for part in (
        "week 7 (14 Feb to 20 Feb 2027)",
        "31.5%",
        "week 14, with 60.6%",
        "disagree",
        "Not calibrated",
        "upper bounds",
    ):
        assert part in text
    assert "With at least 95% of that benefit: 2-3, 7-8, 52." in text


def test_the_summary_says_when_the_weather_sets_the_scale():
    with pytest.warns(cp.CarapanaWarning, match="left out"):
        text = str(cp.plan(weather=weekly_rain([*RAIN, 250])))
    assert "adding years can move the plan: p_min=0, p_max=250." in text
    assert "adding years" not in str(cp.plan(example="curvelo", params={"p_min": 0, "p_max": 200}))


def test_the_rivals_on_unseen_years_are_those_in_the_table():
    """Rain with no season, so that leaving a year out would move the wettest and driest weeks."""
    found = cp.plan(weather=weekly_rain(np.random.default_rng(0).gamma(1, 30, 156))).to_dict()
    own = [
        lead["advantage"] + found["comparisons"][name]["benefit"] for name, lead in found["unseen"].items()
    ]
    assert own == pytest.approx([own[0]] * 3)
    assert own[0] < found["benefit"]


def test_a_year_may_start_in_any_week():
    plan = cp.plan(weather=weekly_rain(np.roll(RAIN, -26), "2022-07-03"))
    assert benefits(plan) == pytest.approx(BENEFITS, abs=1e-5)


def test_several_years_are_averaged_and_part_years_are_left_out():
    rain = np.concatenate([RAIN, np.roll(RAIN, 5), RAIN[:10]])
    with pytest.warns(cp.CarapanaWarning, match=r"\(2022, 2023\)\. 10 other"):
        plan = cp.plan(weather=weekly_rain(rain))
    assert benefits(plan) == pytest.approx((BENEFITS + np.roll(BENEFITS, 5, axis=0)) / 2, abs=1e-5)
    assert {week["week"]: week["chance_best"] for week in plan.weeks if week["chance_best"]} == {
        7: 0.5,
        12: 0.5,
    }
    best = plan.schedule[0]["week"] - 1
    assert plan.interval == pytest.approx(sorted(BENEFITS[[best, best - 5], 0]), abs=1e-5)


def test_a_year_of_53_weeks():
    plan = cp.plan(weather=weekly_rain([*RAIN, 50], "2019-12-29"))
    assert [week["week"] for week in plan.weeks] == list(range(1, 54))


def test_zero_strength_does_nothing_and_recommends_nothing():
    model = model_from(cp.load_model("aedes-rain").text.replace("strength = 0.7", "strength = 0"))
    plan = cp.plan(model, example="curvelo")
    assert not benefits(plan).any()
    assert "no schedule is recommended" in str(plan)


@pytest.mark.parametrize(("unit", "days"), [("day", 1), ("month", 30.4375)])
def test_a_users_model_matches_its_closed_form(unit, days):
    """Halving births for 20 days, which may cross the new year, loses 10 mosquitoes."""
    plan = cp.plan(linear(f"{{ strength = 0.5, duration = {20 / days} }}", unit, days), example="curvelo")
    assert benefits(plan) == pytest.approx(100 / 3640, rel=1e-5)


def test_a_release_happens_once():
    plan = cp.plan(linear('{ strength = 4, adds = "y" }'), example="curvelo")
    assert benefits(plan) == pytest.approx(-40 / 3640, rel=1e-5)
    assert "no schedule is recommended" in str(plan)


def test_the_cycle_is_found_even_if_the_first_week_has_no_equilibrium():
    options = {"params": {"mu_A": 0.3}}
    dry_start = cp.plan(weather=weekly_rain(np.roll(RAIN, -26), "2022-07-03"), **options)
    assert benefits(dry_start) == pytest.approx(benefits(cp.plan(example="curvelo", **options)), abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs weather"),
        ({"example": "curvello"}, 'Did you mean "curvelo"'),
        ({"example": "curvelo", "weather": weekly_rain(RAIN)}, "Choose one"),
        ({"example": "curvelo", "objective": "relativ"}, 'Did you mean "relative"'),
        ({"example": "curvelo", "actions": "contrl"}, 'Did you mean "control"'),
        ({"example": "curvelo", "objective": "cases"}, "no cases"),
        ({"example": "curvelo", "warmer": 2}, "does not use temp_c"),
        ({"example": "curvelo", "rounds": 3, "spacing": 26}, "room for 2"),
        ({"example": "curvelo", "barred": range(1, 54)}, "whole plan year is barred"),
        ({"example": "curvelo", "budget": 0.5}, "buys no round"),
        ({"example": "curvelo", "budget": 5000}, "more than the limit"),
        ({"example": "curvelo", "schedule": [7, 8], "spacing": 4}, "breaks the plan's rules"),
        ({"example": "curvelo", "schedule": [7, 7]}, "breaks the plan's rules"),
        ({"example": "curvelo", "schedule": [53]}, "week 53"),
        ({"example": "curvelo", "actions": {"larvicide": {"strength": 80}}}, "80% as 0.8"),
        ({"example": "curvelo", "train_until": "2022-06-01"}, "for fitting"),
        ({"model": "malaria-seasonal", "barred": [13]}, "no month 13"),
        ({"model": "malaria-transgenic"}, "(?s)dies out.*fig2b"),
        ({"example": "curvelo", "model": "ross"}, r"\[actions\]"),
        ({"weather": weekly_rain(RAIN[:51])}, "51 weeks"),
        ({"weather": weekly_rain(np.zeros(52))}, "--set p_min"),
        ({"weather": weekly_rain([60] + [0] * 51), "params": {"phi_min": 0.1}}, "dies out|does not settle"),
        ({"example": "curvelo", "init": dict.fromkeys(["E", "A", "F1", "F2"], 0)}, "dies out"),
    ],
)
def test_refusal(options, message):
    with pytest.raises(cp.CarapanaError, match=message):
        cp.plan(**options)
