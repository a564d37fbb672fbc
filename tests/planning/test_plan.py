import numpy as np
import pytest
from support import curvelo_plan, model_from, toy, weekly_rain

import carapana as cp

RAIN = curvelo_plan()["rain_mm"].to_numpy()
BENEFITS = curvelo_plan()[["absolute", "relative"]].to_numpy()


def benefits(plan):
    return plan.table[["absolute", "relative"]].to_numpy()


def test_curvelo_matches_the_separate_implementation(engine):
    plan = cp.plan(example="curvelo")
    assert [week["week"] for week in plan.weeks] == list(range(1, 53))
    assert benefits(plan) == pytest.approx(BENEFITS, abs=1e-5)
    assert plan.schedule == [{"week": 7, "action": "control"}]
    assert plan.benefit == pytest.approx(0.314808, abs=1e-5)


def test_the_relative_objective_chooses_another_week():
    plan = cp.plan(example="curvelo", objective="relative")
    assert (plan.schedule[0]["week"], plan.benefit) == (14, pytest.approx(0.60554, abs=1e-5))


def test_the_summary_gives_both_objectives_and_the_caveats():
    text = str(cp.plan(example="curvelo"))
    for part in (
        "week 7 (13 Feb",
        "31.5%",
        "week 14 (3 Apr",
        "60.6%",
        "disagree",
        "Not calibrated",
        "upper bounds",
    ):
        assert part in text
    assert "2-3, 8, 52" in text


def test_a_year_may_start_in_any_week():
    plan = cp.plan(weather=weekly_rain(np.roll(RAIN, -26), "2022-07-03"))
    assert benefits(plan) == pytest.approx(BENEFITS, abs=1e-5)


def test_several_years_are_averaged_and_part_years_are_left_out():
    rain = np.concatenate([RAIN, np.roll(RAIN, 5), RAIN[:10]])
    with pytest.warns(cp.CarapanaWarning, match=r"\(2022, 2023\)\. 10 other"):
        plan = cp.plan(weather=weekly_rain(rain))
    assert benefits(plan) == pytest.approx((BENEFITS + np.roll(BENEFITS, 5, axis=0)) / 2, abs=1e-5)
    assert "7 (2022), 12 (2023)" in str(plan)


def test_a_year_of_53_weeks():
    plan = cp.plan(weather=weekly_rain([*RAIN, 50], "2019-12-29"))
    assert [week["week"] for week in plan.weeks] == list(range(1, 54))


def test_zero_strength_does_nothing_and_recommends_nothing():
    model = model_from(cp.load_model("aedes-rain").text.replace("strength = 0.7", "strength = 0"))
    plan = cp.plan(model, example="curvelo")
    assert not benefits(plan).any()
    assert "no week is recommended" in str(plan)


def linear(action, unit="day", days=1):
    """Settles at 10. A gap of g closes at 0.1 a day, so it costs 10 g mosquito-days of a year's 3640."""
    extra = f'[weather]\nrain = "rain_mm"\n[plan]\ntarget = "y"\n[actions]\nact = {action}'
    flows = [(None, "y", f"{days} * (1 - act)"), ("y", None, f"{days} * 0.1 * y")]
    return toy({"y": 1}, flows, extra=extra, time_unit=unit)


@pytest.mark.parametrize(("unit", "days"), [("day", 1), ("month", 30.4375)])
def test_a_users_model_matches_its_closed_form(unit, days):
    """Halving births for 20 days, which may cross the new year, loses 10 mosquitoes."""
    plan = cp.plan(linear(f"{{ strength = 0.5, duration = {20 / days} }}", unit, days), example="curvelo")
    assert benefits(plan) == pytest.approx(100 / 3640, rel=1e-5)


def test_a_release_happens_once():
    plan = cp.plan(linear('{ strength = 4, adds = "y" }'), example="curvelo")
    assert benefits(plan) == pytest.approx(-40 / 3640, rel=1e-5)
    assert "no week is recommended" in str(plan)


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
        ({"example": "curvelo", "action": "contrl"}, 'Did you mean "control"'),
        ({"example": "curvelo", "rounds": 2}, "single round"),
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
