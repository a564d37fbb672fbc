import numpy as np
import pandas as pd
import pytest
from fitting_support import (
    fading,
    fading_cases,
    fading_means,
    fit_pond,
    pond_means,
    pond_traps,
    weekly,
)
from scipy import stats

import carapana as cp
from carapana.fitting.noise import Noise
from carapana.fitting.posterior import independent_share
from carapana.fitting.priors import Free

COUNTS = np.array([0.0, 3, 12, 40])
MEANS, SPREADS = np.array([[1.0, 2, 15, 30], [0.5, 6, 9, 55]]), np.array([[0.3], [0.8]])


def contains(entry, truth):
    return entry["lower_90"] <= truth <= entry["upper_90"]


@pytest.mark.parametrize(
    ("name", "density"),
    [
        ("poisson", stats.poisson.logpmf(COUNTS, MEANS)),
        ("negative-binomial", stats.nbinom.logpmf(COUNTS, SPREADS**-2, 1 / (1 + MEANS * SPREADS**2))),
        ("normal", stats.norm.logpdf(COUNTS, MEANS, 10 * SPREADS)),
        ("lognormal", stats.lognorm.logpdf(COUNTS + 0.5, SPREADS, scale=MEANS + 0.5)),
    ],
)
def test_likelihood_ratios_equal_scipys(name, density):
    ours = Noise(name, 10).log_likelihood(COUNTS, MEANS, SPREADS)
    assert np.diff(ours) == pytest.approx(np.diff(density.sum(axis=1)))


def test_negative_binomial_draws_have_its_moments():
    drawn = Noise("negative-binomial", 10).sample(np.random.default_rng(0), np.full(200_000, 20.0), 0.5)
    assert (drawn.mean(), drawn.var()) == pytest.approx((20, 20 + 100), rel=0.02)


def test_scores_map_to_the_priors_quantiles():
    scores = np.linspace(-2, 2, 5)
    cut = stats.truncnorm(np.log(0.5 / 2) / 0.7, np.log(9 / 2) / 0.7, np.log(2), 0.7)
    assert Free("a", 0.5, 9, True, 2, 0.7).value(scores) == pytest.approx(
        np.exp(cut.ppf(stats.norm.cdf(scores)))
    )


def test_the_posterior_equals_quadrature_on_a_closed_form():
    data = fading_cases()
    fit = cp.fit(fading(), observed=data, noise="poisson")
    k, n = np.linspace(0.015, 0.025, 400), np.linspace(1700, 2300, 400)
    means = fading_means(7 * np.arange(21), k[:, None, None], n[None, :, None])
    density = np.exp(stats.poisson.logpmf(data["cases"].to_numpy(), means).sum(axis=2))
    assert fit.converged
    for name, grid, marginal in ("k", k, density.sum(axis=1)), ("n", n, density.sum(axis=0)):
        exact = np.interp([0.05, 0.5, 0.95], np.cumsum(marginal) / marginal.sum(), grid)
        found = [fit.parameters[name][key] for key in ("lower_90", "median", "upper_90")]
        assert found == pytest.approx(exact, abs=0.06 * (exact[2] - exact[0]))


def test_intervals_hold_the_truth_about_nine_times_in_ten():
    """The quick form of benchmarks/intervals.py."""
    rng, ranks = np.random.default_rng(0), []
    for trial in range(15):
        truth = {"k": rng.uniform(0.005, 0.05), "n": rng.uniform(500, 5000)}
        fit = cp.fit(fading(), observed=fading_cases(**truth, seed=trial), noise="poisson", steps=100)
        ranks += [(fit.draws[name] < value).mean() for name, value in truth.items()]
    offsets = abs(np.array(ranks) - 0.5)
    assert (offsets < 0.45).mean() >= 0.77
    assert 0.3 <= (offsets < 0.25).mean() <= 0.7  # and they are not merely wide


def test_a_seed_gives_one_fit_on_any_number_of_threads():
    one, two, other = (
        cp.fit(fading(), observed=fading_cases(), steps=20, seed=seed, threads=threads).draws
        for seed, threads in ((1, 1), (1, 2), (2, 2))
    )
    assert one.equals(two)
    assert not one.equals(other)


def test_months_are_fitted_over_their_own_days():
    months = pd.date_range("2021-01-01", periods=13, freq="MS")
    cases = fading_means((months - months[0]).days, 0.006, 4000).round()
    table = pd.DataFrame({"ano": 2021, "mes": range(1, 13), "casos": cases})
    free = {"k": (0.002, 0.01), "n": (3000, 5000)}
    best = cp.fit(fading(), observed=table, free=free, noise="poisson", steps=100).parameters
    assert (best["k"]["best"], best["n"]["best"]) == pytest.approx((0.006, 4000), rel=0.005)


def test_missing_weeks_are_not_zeros():
    data = weekly(cases=fading_means(7 * np.arange(21), 0.02, 2000).round()).drop([2, 3, 4, 9])
    best = cp.fit(fading(), observed=data, noise="poisson", steps=100).parameters
    assert (best["k"]["best"], best["n"]["best"]) == pytest.approx((0.02, 2000), rel=0.005)


def test_traps_set_are_the_exposure_and_cases_join_them():
    data = pond_traps()
    cases = weekly(cases=np.random.default_rng(3).poisson(7 * 0.3 * pond_means(0.05)))[52:]
    found = fit_pond([cp.read_series(data), cp.read_series(cases)], free=["k", "bite"], noise="poisson")
    medians = [found.parameters[name]["median"] for name in ("k", "bite", "traps.scale")]
    assert medians == pytest.approx([0.05, 0.3, 0.02], rel=0.06)
    assert list(found.table)[:5] == ["week_start", "median", "lower_90", "upper_90", "traps_median"]


@pytest.mark.parametrize("column", ["caught", "per_trap"])
def test_counts_without_traps_and_an_index_alone(column):
    means, rng = pond_means(0.05), np.random.default_rng(0)
    values = rng.poisson(9 * means) if column == "caught" else 0.02 * means * rng.lognormal(0, 0.03, 208)
    found = fit_pond(weekly(**{column: values})[52:], steps=100)
    assert found.parameters["k"]["median"] == pytest.approx(0.05, rel=0.1)
    assert ("negative-binomial" if column == "caught" else "lognormal") in str(found)


def test_streaks_of_errors_count_for_less():
    rng, errors = np.random.default_rng(0), [0.0]
    for _ in range(5000):
        errors.append(0.6 * errors[-1] + rng.normal())
    assert independent_share(np.array(errors)) == pytest.approx(0.4 / 1.6, abs=0.03)
    assert independent_share(rng.normal(size=500)) == 1


def test_loose_pressed_and_unconverged_estimates_are_named():
    free = {"k": (0.06, 0.5), "bite": (0.01, 1)}  # the true k is 0.05, and traps know nothing of bites
    text = " ".join(str(fit_pond(pond_traps(), free=free, steps=200)).split())
    assert "do not pin down bite:" in text
    assert "At a bound: k." in text
    hurried = fit_pond(pond_traps(), steps=20)
    assert not hurried.converged
    assert str(hurried).startswith("The fit has NOT converged")


def test_failed_solves_are_rejected_and_counted():
    model = fading(rate="k * y + 0 * y * sqrt(0.0205 - k) + 1e-30 * sqrt(0.0205 - k)")
    fit = cp.fit(model, observed=fading_cases(), steps=100)
    assert fit.draws["k"].max() <= 0.0205
    assert "could not be solved, and were rejected" in str(fit)
    with pytest.raises(cp.CarapanaError, match="no values of the free parameters gave a usable solution"):
        cp.fit(model, observed=fading_cases(), free={"k": (0.03, 0.04)}, steps=20)
