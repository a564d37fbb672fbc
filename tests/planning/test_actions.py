import numpy as np
import pytest
from planning_support import linear
from scipy.integrate import solve_ivp
from support import curvelo_plan, toy, weekly_rain

import carapana as cp

HALVES_BIRTHS = "{ strength = 0.5, duration = 20 }"
RAIN = curvelo_plan()["rain_mm"].to_numpy()


def births_lost(model, schedule, **options):
    """By the linear model's closed form: each birth lost is 10 of a year's 3640 mosquito-days."""
    only = sorted({entry if isinstance(entry, int) else entry["week"] for entry in schedule})
    barred = [week for week in range(1, 53) if week not in only]
    return cp.plan(model, example="curvelo", schedule=schedule, barred=barred, **options).benefit * 364


@pytest.mark.parametrize("week", [3, 52])
def test_coverage_and_decay(week):
    settings = {"act": {"coverage": 0.6, "decay": 0.05, "duration": 40}}
    expected = 0.5 * 0.6 * (1 - np.exp(-0.05 * 40)) / 0.05
    assert births_lost(linear(HALVES_BIRTHS), [week], actions=settings) == pytest.approx(expected, rel=1e-5)


def test_a_round_renews_the_last_of_its_action():
    assert births_lost(linear(HALVES_BIRTHS), [5, 30]) == pytest.approx(0.5 * 40, rel=1e-5)
    assert births_lost(linear(HALVES_BIRTHS), [5, 6]) == pytest.approx(0.5 * 27, rel=1e-5)
    decayed = 0.5 * (2 - np.exp(-0.7) - np.exp(-2)) / 0.1
    renewed = births_lost(linear(HALVES_BIRTHS), [5, 6], actions={"act": {"decay": 0.1}})
    assert renewed == pytest.approx(decayed, rel=1e-5)


def test_different_actions_act_together():
    model = linear(HALVES_BIRTHS, other=HALVES_BIRTHS)
    both = [{"week": 5, "action": "act"}, {"week": 5, "action": "other"}]
    assert births_lost(model, both) == pytest.approx(0.75 * 20, rel=1e-5)


def test_several_rounds_are_followed_to_a_year_after_the_last():
    found = cp.plan(linear(HALVES_BIRTHS), example="curvelo", schedule=[5, 31]).to_dict()
    over_78_weeks = 200 / (10 * 78 * 7)
    assert found["benefits"] == pytest.approx({"absolute": 200 / 3640, "relative": over_78_weeks}, rel=1e-5)
    assert found["fall_while_followed"] == pytest.approx(over_78_weeks, rel=1e-5)


def test_a_warmer_or_wetter_year_is_the_weather_changed():
    weather = weekly_rain(RAIN).assign(temp_c=22 + 4 * np.cos(np.arange(52) / 52 * 2 * np.pi))
    changed = weather.assign(rain_mm=RAIN * 1.2, temp_c=weather["temp_c"] + 2)
    asked, given, plain = (
        cp.plan("aedes-climate", **options).table["absolute"].to_numpy()
        for options in (
            {"weather": weather, "warmer": 2, "wetter": 20},
            {"weather": changed},
            {"weather": weather},
        )
    )
    assert asked == pytest.approx(given, abs=1e-7)
    assert abs(asked - plain).max() > 1e-3


def test_cases_averted_by_month_match_a_plain_solve():
    extra = (
        'period = 12\n[plan]\ntarget = "I"\ncases = "f1"\n[actions]\ncure = { strength = 1.5, duration = 1 }'
    )
    flows = [("S", "I", "(2 + cos(pi / 6 * t)) * S * I"), ("I", "S", "(1 + cure) * I")]
    model = toy({"S": 0.5, "I": 0.5}, flows, extra=extra, time_unit="month")

    def cases(months, until):
        state, counts = [0.5, 0], []
        for month in range(-120, until):

            def rates(t, y, cure=1.5 * (month in months)):
                new = (2 + np.cos(np.pi / 6 * t)) * (1 - y[0]) * y[0]
                return new - (1 + cure) * y[0], new

            state = solve_ivp(rates, (month, month + 1), [state[0], 0], rtol=1e-9, atol=1e-12).y[:, -1]
            counts.append(state[1])
        return np.array(counts[120:])

    plan = cp.plan(model, objective="cases", schedule=[{"month": 3}, {"month": 11}], year=2027)
    untreated = cases([], 22)
    assert plan.benefit == pytest.approx(
        (untreated - cases([2, 10], 22)).sum() / untreated[:12].sum(), abs=1e-6
    )
    assert plan.schedule[1] == {"week": 44, "month": 11, "action": "cure"}


@pytest.mark.parametrize(
    ("model", "options", "action"),
    [
        *(("aedes-rain", {"example": "curvelo"}, name) for name in ("larvicide", "spraying", "removal")),
        ("dengue-climate", {"example": "curvelo", "objective": "cases", "params": {"C": 5}}, "spraying"),
        ("malaria-seasonal", {"objective": "cases"}, "treatment"),
        ("malaria-transgenic", {"objective": "cases", "scenario": "fig3a"}, "release"),
    ],
)
def test_more_coverage_does_more_good(model, options, action):
    less, more = (
        cp.plan(model, actions={action: {"coverage": share}}, **options).benefit for share in (0.1, 0.9)
    )
    assert 0 < less < more
