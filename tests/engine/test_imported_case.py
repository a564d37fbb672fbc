"""The chance that one imported case dies out, against the theory of branching processes."""

import numpy as np
import pytest
from scipy import integrate, stats
from support import toy

import carapana as cp
from carapana.engine.stochastic.imported import wilson

R0 = '[r0]\nstates = ["I"]\nnew = ["f1"]'
FLOWS = [("S", "I", "beta * S * I / (S + I + R)"), ("I", "R", "I")]
STATES = {"S": 10**6, "I": 50, "R": 0}
SIR = toy(STATES, FLOWS, {"beta": 2}, R0)


def fate(model, replicates=10_000, until=200, **options):
    return cp.simulate_stochastic(model, replicates=replicates, until=until, every=until, **options).imported


def assert_chance(found, expected):
    count = found["died_out"] + found["took_off"]
    assert found["undecided"] == 0
    assert abs(found["probability"] - expected) <= 4 * np.sqrt(expected * (1 - expected) / count)


@pytest.mark.parametrize("beta", [0.5, 1.25, 4])
def test_one_case_dies_out_with_chance_one_over_r0(beta):
    assert_chance(fate(SIR, params={"beta": beta}, init={"I": 0}), min(1, 1 / beta))


@pytest.mark.parametrize("state", ["x", "y"])
def test_a_case_in_a_person_or_a_mosquito(state):
    """Bartlett's result for two types. A carrier of one kind infects this many of the other."""
    by_person, by_mosquito = 0.3 * 0.25 * 2 / 0.1, 1 * 0.2 / 2 / 0.05
    own, other = (by_person, by_mosquito) if state == "x" else (by_mosquito, by_person)
    options = {
        "scale": {"people": 1e6, "mosquitoes": 2e6},
        "params": {"r": 0.1, "M_v": 0.05},
        "init": {"x": 0},
    }
    assert_chance(fate("ross", until=3000, imported=state, **options), (1 + other) / (other * (1 + own)))


@pytest.mark.parametrize("arrival", [0, 3])
def test_the_season_of_arrival_matters_as_kendall_found(arrival):
    model = toy({"I": 0}, [(None, "I", "1.6 * (1 + sin(t)) * I"), ("I", None, "I")], extra=R0)
    times = np.linspace(arrival, arrival + 60, 20_001)
    total = integrate.simpson(
        np.exp(1.6 * (np.cos(times) - np.cos(arrival)) - 0.6 * (times - arrival)), x=times
    )
    assert_chance(fate(model, imported_at=arrival, outbreak=2000, replicates=3000), total / (1 + total))


def test_other_infections_and_further_arrivals_are_left_out():
    model = toy(STATES, [*FLOWS, ("S", "I", "1e-5 * S")], {"beta": 2}, R0)
    assert_chance(fate(model, replicates=2000, until=80), 0.5)


def test_the_outbreak_size_is_counted_in_new_cases():
    assert_chance(fate(SIR, outbreak=1, init={"I": 0}), 1 / 3)


def test_a_run_too_short_to_tell_widens_the_interval():
    run = cp.simulate_stochastic(SIR, until=0.5, every=0.5)
    found = run.imported
    assert found["undecided"] == 1000 - found["died_out"] > 500
    assert found["interval"][0] < 0.5 < found["interval"][1]
    assert "undecided" in str(run)


def test_a_small_place_can_still_have_an_outbreak():
    found = fate(SIR, init={"S": 50}, params={"beta": 5}, replicates=2000)
    assert found["outbreak"] == 10
    assert found["probability"] == pytest.approx(0.2, abs=0.04)


@pytest.mark.parametrize("successes", [0, 7, 20])
def test_the_interval_is_wilsons(successes):
    assert wilson(successes, 20) == pytest.approx(
        stats.binomtest(successes, 20).proportion_ci(method="wilson")
    )
