"""Stochastic runs against closed forms. Seeds are fixed, and margins are four standard errors."""

import numpy as np
import pytest
from scipy import linalg, stats
from support import error_over_peak, toy, weekly_rain

import carapana as cp
from carapana.engine.setup import set_up
from carapana.engine.stochastic.bounds import bounds_over_time
from carapana.engine.stochastic.draws import Purpose, Stream, stream_seeds
from carapana.engine.stochastic.machine import NumpyMachine
from carapana.library import built_in_names
from carapana.model.tape import Input

BIRTH_DEATH = toy({"n": 5}, [(None, "n", "b * n"), ("n", None, "d * n")], {"b": 1.0, "d": 0.6})
SIR = toy({"S": 990, "I": 10, "R": 0}, [("S", "I", "2 * S * I / (S + I + R)"), ("I", "R", "I")])
SEASONAL = toy({"n": 0}, [(None, "n", "k * (1 + sin(t))"), ("n", None, "n")], {"k": 1})


def assert_moments(sample, mean, variance):
    squares = (sample - mean) ** 2
    assert abs(sample.mean() - mean) < 4 * np.sqrt(variance / len(sample))
    assert abs(squares.mean() - variance) < 4 * stats.sem(squares)


def assert_distributed(sample, chances):
    """A chi-squared test on the counts 0, 1, 2 and so on, with the rare ones pooled."""
    seen, expected = (
        np.bincount(sample.astype(int), minlength=len(chances))[: len(chances)],
        chances * len(sample),
    )
    common = expected > 10
    seen, expected = (np.append(row[common], len(sample) - row[common].sum()) for row in (seen, expected))
    assert stats.chisquare(seen, expected).pvalue > 1e-4


@pytest.mark.parametrize(
    ("start", "exact"), [(5, True), (5, False), (80, False), (300, True), (10**4, False), (10**6, False)]
)
@pytest.mark.parametrize("birth", [1.0, 0.2])
def test_birth_and_death_have_their_known_moments(start, exact, birth):
    run = cp.simulate_stochastic(
        BIRTH_DEATH, init={"n": start}, params={"b": birth}, until=3, every=1.5, replicates=4000, exact=exact
    )
    for time, sample in zip(run.times[1:], run.values[:, 1:, 0].T, strict=True):
        growth = np.exp((birth - 0.6) * time)
        assert_moments(sample, start * growth, start * (birth + 0.6) / (birth - 0.6) * growth * (growth - 1))


def test_one_founder_has_kendalls_distribution(engine):
    sample = cp.simulate_stochastic(BIRTH_DEATH, init={"n": 1}, until=2, every=2, replicates=20_000).values[
        :, -1, 0
    ]
    ratio = (np.exp(0.8) - 1) / (np.exp(0.8) - 0.6)
    gone = 0.6 * ratio
    assert_distributed(sample, np.append(gone, (1 - gone) * (1 - ratio) * ratio ** np.arange(99)))


def test_a_nonlinear_chain_follows_its_master_equation_across_the_change_of_method():
    model = toy({"n": 20}, [(None, "n", "2 * n * (1 - n / 300)"), ("n", None, "n")])
    n = np.arange(301.0)
    generator = np.diag((2 * n * (1 - n / 300))[:-1], 1) + np.diag(n[1:], -1)
    chances = linalg.expm(3 * (generator - np.diag(generator.sum(axis=1))))[20]
    assert_distributed(
        cp.simulate_stochastic(model, until=3, every=3, replicates=10_000).values[:, -1, 0], chances
    )


@pytest.mark.parametrize("k", [2, 150, 100_000])
def test_a_rate_that_varies_with_time_gives_a_poisson_count(k):
    run = cp.simulate_stochastic(SEASONAL, params={"k": k}, until=8, every=8, replicates=4000)
    mean = k * (1 + (np.sin(8) - np.cos(8) - np.exp(-8)) / 2)
    assert_moments(run.values[:, -1, 0], mean, mean)


@pytest.mark.parametrize(
    ("rate", "mean"),
    [("3000 * (40 <= t < 40.001)", 3), ("100 * exp(-((t - 40) / 0.01) ^ 2)", np.sqrt(np.pi))],
)
def test_a_brief_pulse_is_not_missed(rate, mean):
    run = cp.simulate_stochastic(toy({"n": 0}, [(None, "n", rate)]), until=100, every=100, replicates=2000)
    assert_moments(run.values[:, -1, 0], mean, mean)


def test_weather_and_continuous_states_drive_the_rates():
    extra = '[weather]\nrain = "rain_mm"\n[stochastic]\ncontinuous = ["water"]'
    model = toy(
        {"water": 0, "n": 0},
        [(None, "water", "rain"), ("water", None, "water"), (None, "n", "water")],
        extra=extra,
    )
    options = {"weather": weekly_rain([1, 0, 3]), "every": 10.5}
    run, plain = (
        cp.simulate_stochastic(model, replicates=4000, **options),
        cp.simulate(model, **options).values,
    )
    assert run.values[0, :, 0] == pytest.approx(plain[:, 0], rel=1e-6)
    for row in 1, 2:
        assert_moments(run.values[:, row, 1], plain[row, 1], plain[row, 1])


@pytest.mark.parametrize("size", [30, 100_000])
def test_a_fraction_is_binomial_and_never_passes_one(size):
    model = toy({"x": 0}, [(None, "x", "1 - x")])
    run = cp.simulate_stochastic(model, scale=size, until=30, every=1, replicates=2000)
    share = 1 - np.exp(-2)
    assert_moments(run.values[:, 2, 0], share, share * (1 - share) / size)
    assert run.values.max() == run.values[:, -1].min() == 1


@pytest.mark.parametrize("people", [990, 10**7])
def test_individuals_are_whole_conserved_never_negative_and_all_counted(people):
    run = cp.simulate_stochastic(SIR, init={"S": people}, until=60, every=2, replicates=200, integrals=["f1"])
    assert (run.values >= 0).all()
    assert (run.values % 1 == 0).all()
    assert (run.values.sum(axis=2) == people + 10).all()
    assert np.array_equal(run.integrals["f1"][:, 1:], -np.diff(run.values[..., 0]))
    assert np.median(run.values[:, -1, 2]) / people == pytest.approx(
        0.797, abs=0.02
    )  # the final size at R0 = 2


def test_the_integral_of_a_stock_is_the_time_lived():
    run = cp.simulate_stochastic(
        BIRTH_DEATH, params={"b": 0}, until=99, every=99, integrals=["n"], replicates=4000
    )
    assert_moments(run.integrals["n"][:, -1], 5 / 0.6, 5 / 0.6**2)


def test_a_flow_stops_at_an_empty_state_and_says_so():
    with pytest.warns(cp.CarapanaWarning, match="empty state"):
        run = cp.simulate_stochastic(toy({"n": 5000}, [("n", None, "1000")]), until=10, replicates=20)
    assert run.values.min() == run.values[:, -1].max() == 0


def test_a_negative_rate_runs_backwards_and_says_so():
    with pytest.warns(cp.CarapanaWarning, match="ran backwards"):
        run = cp.simulate_stochastic(toy({"n": 50}, [(None, "n", "-n")]), until=1, every=1, replicates=2000)
    assert_moments(run.values[:, -1, 0], 50 / np.e, 50 / np.e * (1 - 1 / np.e))


@pytest.mark.parametrize(("model", "options"), [(SIR, {}), (SEASONAL, {"params": {"k": 120}})])
def test_a_replicate_depends_only_on_the_seed_and_its_number(model, options):
    def values(replicates, seed=3, threads=1):
        return cp.simulate_stochastic(
            model, until=6, every=2, replicates=replicates, seed=seed, threads=threads, **options
        ).values

    many = values(1001, threads=2)
    assert np.array_equal(values(1001), many)
    assert np.array_equal(values(1), many[:1])
    assert np.array_equal(values(6), many[:6])
    assert not np.array_equal(values(6, seed=4), many[:6])
    assert abs(np.corrcoef(many[1:, 1, 0], many[:-1, 1, 0])[0, 1]) < 4 / np.sqrt(1000)


def test_numpy_draws_the_same_replicates_as_the_compiled_code(monkeypatch):
    compiled = cp.simulate_stochastic(SIR, until=6, every=2, replicates=10).values
    monkeypatch.setenv("CARAPANA_ENGINE", "scipy")
    assert np.array_equal(cp.simulate_stochastic(SIR, until=6, every=2, replicates=10).values, compiled)


@pytest.mark.filterwarnings("ignore:.*(empty state|plausible range)")
@pytest.mark.parametrize("name", built_in_names())
def test_a_vast_population_follows_the_equations(name):
    options = {"until": 3, "every": 1} if "ross" not in name else {"until": 300}
    scale = {"people": 1e9, "mosquitoes": 1e9} if name == "ross" else 1e9
    if "climate" in name or "rain" in name:
        options = {"example": "porto-alegre", "until": 35}
    if name == "dengue-climate":
        options["params"], scale = {"population": 1e10, "imported": 20}, None
    run, plain = (
        cp.simulate_stochastic(name, scale=scale, replicates=4, **options),
        cp.simulate(name, **options),
    )
    assert error_over_peak(run.values.mean(axis=0), plain.values) < 0.005


@pytest.mark.parametrize("mean", [0.3, 15.9, 16, 400, 1e12])
def test_poisson_draws(mean):
    with np.errstate(all="ignore"):
        sample = Stream(NumpyMachine(), list(stream_seeds(0, Purpose.RUN, 100_000).T)).poisson(
            np.full(100_000, mean)
        )
    assert_moments(sample, mean, mean)
    if mean < 1000:
        assert_distributed(sample, stats.poisson.pmf(np.arange(1000), mean))


@pytest.mark.parametrize(
    "rate",
    [
        "sin(3 * t) * cos(t) - abs(t - 1) + exp(-t)",
        "1 / (t - 1) + (t - 2) ^ -2 + (t - 1) ^ 6 + abs(t) ^ t",
        "where(sin(t) > 0.3, -t, t ^ 2) + (t != 1) + (t ^ 2 <= 2) + min(t, 1) * max(t, -1)",
        "sqrt(t * t + 0.1) + log(2 + sin(t)) + briere(20 * t, 1e-3, 12, 38)",
    ],
)
def test_bounds_hold_a_rate_throughout_a_window(rate):
    equations = set_up(toy({"n": 0}, [(None, "n", rate)])).values.equations
    tape, outputs, random = equations.tape, [equations.flows["f1"]], np.random.default_rng(0)
    begin = random.uniform(-3, 3, 2000)
    end = begin + 10 ** random.uniform(-4, 0.5, 2000)
    low, high = tape.evaluate(bounds_over_time(tape, outputs)[0], {Input.TIME: [begin, end]})
    [values] = tape.evaluate(outputs, {Input.TIME: [np.linspace(begin, end, 50)]})
    assert not ((values < low - 1e-9 * abs(low)) | (values > high + 1e-9 * abs(high))).any()
    assert np.median((high - low)[end - begin < 1e-3]) < 0.1
