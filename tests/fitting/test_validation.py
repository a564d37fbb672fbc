from datetime import date

import numpy as np
import pytest
from fitting_support import RAIN, fading, fading_cases, fit_pond, pond, pond_means, pond_traps, weekly
from support import weekly_rain

import carapana as cp
from carapana.fitting.validation import QUANTILES, weighted_interval_score

CUT = "2024-12-28"  # two of the three years


@pytest.fixture(scope="module")
def scored():
    return fit_pond(pond_traps(), train_until=CUT)


def test_the_interval_score_is_brachers():
    quantiles = np.array([1.0, 2, 3, 5, 6, 8, 11, 12, 15])
    for observed in 0.5, 5.5, 11.5:
        parts = [
            alpha / 2 * (high - low + 2 / alpha * (max(low - observed, 0) + max(observed - high, 0)))
            for alpha, low, high in zip(2 * QUANTILES[:4], quantiles, quantiles[::-1], strict=False)
        ]
        expected = (abs(observed - 6) / 2 + sum(parts)) / 4.5
        assert weighted_interval_score(np.array([observed]), quantiles[:, None]) == pytest.approx(expected)


def test_scores_follow_from_the_predictions_and_the_same_weeks_average(scored):
    data = pond_traps()
    index = (data["caught"] / data["traps"]).to_numpy()
    band = scored.table.set_index("week_start").loc[data["week_start"][104:]]
    scores = scored.scores["traps"]
    assert (scored.verdict, scores["count"]) == ("beats_baseline", 52)
    assert scores["baseline"]["mae"] == pytest.approx(
        abs(index[104:] - (index[:52] + index[52:104]) / 2).mean()
    )
    assert scores["model"]["mae"] == pytest.approx(abs(index[104:] - band["median"]).mean())
    assert scores["model"]["correlation"] == pytest.approx(np.corrcoef(index[104:], band["median"])[0, 1])


def test_bands_include_the_noise(scored):
    data = pond_traps()[:104]
    band = scored.table[:104]
    index = (data["caught"] / data["traps"]).to_numpy()
    assert 0.83 <= ((band["lower_90"] <= index) & (index <= band["upper_90"])).mean() <= 0.97


def test_held_out_data_change_no_estimate_and_no_prediction(scored):
    data = pond_traps()
    data.loc[data["week_start"] > CUT, "caught"] *= 7
    other = fit_pond(data, train_until=CUT)
    assert other.draws.equals(scored.draws)
    assert other.table.equals(scored.table)


def test_a_model_that_loses_to_the_baseline_says_so_first_and_wherever_it_is_used(tmp_path):
    against_the_rain = weekly(caught=(500 - 400 * np.sin(2 * np.pi * np.arange(208) / 52)).round())[52:]
    fit_pond(against_the_rain, train_until=CUT).save(tmp_path / "fit.json")
    fit = cp.load_fit(tmp_path / "fit.json")
    assert fit.verdict == "does_not_beat_baseline"
    assert str(fit).startswith("On held-out data the model does NOT beat the baseline")
    with pytest.warns(cp.CarapanaWarning) as warned:
        cp.simulate(fit)
    assert "does NOT beat" in str(warned[0].message)


def test_the_papers_method_finds_a_known_lag_and_scale():
    late = weekly(per_trap=0.013 * np.roll(pond_means(0.2), 3))[52:190]
    fit = fit_pond(late, method="lag")
    assert fit.to_dict()["lag_weeks"] == 3
    assert "mosquitoes per trap" in str(fit_pond(pond_traps(), method="lag", train_until=CUT))
    assert fit.parameters["traps.scale"]["best"] == pytest.approx(0.013, rel=1e-4)
    assert fit.table["median"][:138].to_numpy() == pytest.approx(late["per_trap"].to_numpy(), rel=1e-3)


def test_a_plan_from_data_is_tested_on_the_last_year_and_then_uses_all_of_it():
    plan = cp.plan(pond(), weather=weekly_rain(RAIN), observed=pond_traps(), draws=10, steps=100)
    assert (plan.fit.verdict, plan.fit.scores["traps"]["count"]) == ("beats_baseline", 52)
    assert len(plan.to_dict()["years"]) == 4  # though 2025 lacks its week 53
    assert plan.fit.draws.equals(fit_pond(pond_traps(), steps=100).draws)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observed": fading_cases(weeks=9)}, "only 9 observation"),
        ({"train_until": date(2022, 2, 1)}, "only 5 observation"),
        ({"observed": weekly(cases=[0] * 20)}, "every observation to be fitted is zero"),
        ({"train_until": "2030-01-01"}, "nothing to score"),
        ({"train_until": "01/02/2022"}, "year-month-day"),
        ({"since": "2030-01-01"}, "do not overlap"),
        ({"free": ["kk"]}, 'Did you mean "k"'),
        ({"free": {"k": (2, 1)}}, "no usable bounds"),
        ({"noise": "poison"}, 'Did you mean "poisson"'),
        ({"observed": weekly(per_trap=[0.5] * 20), "noise": "poisson"}, "not whole numbers"),
        ({"observed": weekly(caught=[5] * 20)}, "does not say what these trap catches measure"),
        ({"observed": None}, "needs traps or cases"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_the_reason(options, message):
    with pytest.raises(cp.CarapanaError, match=message):
        cp.fit(fading(), **{"observed": fading_cases()} | options)


def test_observations_must_meet_the_weather():
    with pytest.raises(cp.CarapanaError, match=r"2010-01-03 to .* do not overlap the weather"):
        fit_pond(weekly("2010-01-03", caught=range(30)))
