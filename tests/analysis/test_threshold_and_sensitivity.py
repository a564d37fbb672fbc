import numpy as np
import pytest
from analysis_support import VALUES, sis
from support import toy

import carapana as cp

ROSS_RANGES = {"b": [0.5, 2], "r": [0.01, 0.05], "f": [0.1, 0.9]}


def test_the_treatment_threshold_matches_the_reference():
    found = cp.threshold("malaria-seasonal", "p[1]")
    assert found.value == pytest.approx(VALUES["malaria-seasonal p[1] at r0=1 (p[2]=0.6)"], abs=1e-7)
    assert found.to_dict()["range"] == pytest.approx([0, 0.4], abs=1e-4)
    assert "dies out above" in str(found)


def test_thresholds_of_a_parameter_and_of_a_start():
    assert cp.threshold("ross", "b").value == pytest.approx(1 / 7.5, rel=1e-9)
    assert "dies out below" in str(cp.threshold("ross", "b"))
    people = 5002 * VALUES["dengue-two-forms r0 (N=5002)"] ** 2
    assert cp.threshold("dengue-two-forms", "Sh").value == pytest.approx(people - 2)


def test_a_released_share_keeps_the_number_of_mosquitoes():
    """R0 squared is proportional to the wild genotype's frequency, (1 - share/2) squared."""
    wild = cp.analyse("malaria-transgenic", init={"Ws": 6, "T1": 0}).r0
    assert cp.threshold("malaria-transgenic", "T1:Ws").value == pytest.approx(2 * (1 - 1 / wild), rel=1e-6)


def test_no_threshold_in_range_is_said_plainly():
    found = cp.threshold("ross", "M")
    assert (found.value, found.to_dict()["values"]) == (None, [])
    assert "No value of M from 0 to 0.02" in str(found)
    assert cp.threshold("ross", "M", ranges={"M": [0, 1]}).value == pytest.approx(0.13)


def test_every_crossing_is_found_and_a_jump_is_not_one():
    hump = cp.threshold(sis("max(0, 0.6 - 0.1 * (T - 5)^2)", {"T": 6}), "T", ranges={"T": [0, 10]})
    assert (hump.values, hump.value) == (pytest.approx([3, 7]), pytest.approx(7))
    step = cp.threshold(sis("where(T > 4.1, 0.5, 0.1)", {"T": 6}), "T", ranges={"T": [0, 10]})
    assert (step.value, "jumps" in str(step)) == (None, True)


def test_the_map_holds_r0_over_both_parameters():
    table = cp.threshold("ross", "b", against="r").table
    assert table["r0"].to_numpy() == pytest.approx(np.sqrt(0.15 * table["b"] / table["r"]))


def test_elasticities_match_the_formula_even_at_a_constraints_edge():
    found = cp.sensitivity("ross", params={"M": 0.005, "f": 1}).elasticities
    assert found == pytest.approx(
        {"b": 0.5, "b_v": 0.5, "f": 0.5, "f_v": 0.5, "r": -0.4, "M": -0.1, "M_v": -0.5}, abs=1e-5
    )


def test_periodic_elasticities_follow_the_scaling_laws():
    found = cp.sensitivity("malaria-seasonal").elasticities
    assert [found[name] for name in ("a", "b", "kappa")] == pytest.approx([1, 0.5, 0.5], abs=1e-4)
    # Both move the mean recovery rate by the same amount, since the share that gives way has no treatment.
    assert found["p[1]"] == pytest.approx(found["phi[1]"], abs=1e-4)
    assert found["p[1]"] < -0.1


def test_a_kink_or_a_tied_parameter_has_no_elasticity():
    assert cp.sensitivity(sis("min(beta, 0.5)")).elasticities == {"beta": None, "gamma": pytest.approx(-1)}
    tied = cp.sensitivity("malaria-transgenic", scenario="fig1b").elasticities
    assert (tied["a2"], tied["a1"], tied["a"]) == (None, None, pytest.approx(1))


def test_sobol_indices_of_ishigamis_function():
    model = toy(
        {"y": 0},
        [(None, "y", "sin(a - pi) + 7 * sin(b - pi)^2 + 0.1 * (c - pi)^4 * sin(a - pi)")],
        dict.fromkeys("abc", 1),
    )
    ranges = dict.fromkeys("abc", (0, 2 * np.pi))
    found = cp.sensitivity(model, output="f1", until=1, ranges=ranges, samples=8192).table
    alone, together = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0]), 0.01 * np.pi**8 * 8 / 225
    expected = {"first": alone, "total": alone + together * np.array([1, 0, 1])}
    for index, variances in expected.items():
        exact = variances / (alone.sum() + together)
        assert found[index].to_numpy() == pytest.approx(exact, abs=0.01)
        assert ((found[f"{index}_low"] < exact) & (exact < found[f"{index}_high"])).all()
        assert (found[f"{index}_high"] - found[f"{index}_low"]).max() < 0.1


def test_sobol_indices_of_r0_match_those_of_a_product():
    def spread(name, power):
        values = np.linspace(*ROSS_RANGES[name], 100_001) ** power
        return values.var() / values.mean() ** 2

    spreads = np.array([spread("b", 0.5), spread("r", -0.5), spread("f", 0.5)])
    found, again = (
        cp.sensitivity("ross", output="r0", vary=list(ROSS_RANGES), ranges=ROSS_RANGES).sobol
        for _ in range(2)
    )
    assert [row["first"] for row in found] == pytest.approx(spreads / (np.prod(1 + spreads) - 1), abs=0.01)
    assert found == again


@pytest.mark.parametrize(("measure", "share"), [("final", 0.5), ("mean", 0.8), ("total", 0.8), ("peak", 0.5)])
def test_each_measure_weighs_a_start_against_a_slope(measure, share):
    model, ranges = toy({"y": 1}, [(None, "y", "k")], {"k": 1}), {"y": [0, 1], "k": [0, 1]}
    assert cp.sensitivity(model, output="y", measure=measure, until=1, ranges=ranges).sobol[0][
        "first"
    ] == pytest.approx(share, abs=0.01)


def test_parameters_that_break_constraints_are_held_or_refused():
    held = cp.sensitivity("malaria-seasonal", output="Hi", until=12, samples=64)
    assert "break a constraint: delta, p[1], p[2], p[3]" in " ".join(held.to_dict()["notes"])
    with pytest.raises(cp.CarapanaError, match="would bias"):
        cp.sensitivity("malaria-seasonal", output="Hi", until=12, samples=64, vary=["p[1]", "a"])
