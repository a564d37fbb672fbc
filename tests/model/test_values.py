import numpy as np
import pytest
from support import error_over_peak, toy, weekly_rain

import carapana as cp


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("ross", {"params": {"b_V": 1}}, 'Did you mean "b_v"'),
        ("ross", {"params": {"x": 1}}, "--init x="),
        ("ross", {"params": {"b": np.nan}}, "not a finite number"),
        ("ross", {"params": {"b": None}}, "not a finite number"),
        ("ross", {"params": {"b": -1}}, "b = -1 is negative"),
        ("ross", {"params": {"b": "1"}}, "must be numeric"),
        ("ross", {"params": {"b": 1j}}, "must be numeric"),
        ("ross", {"params": {"b": [1, 2]}}, "a single number"),
        ("ross", {"params": {"b[1]": 1}}, "not a list"),
        ("ross", {"init": {"X": 1}}, 'Did you mean "x"'),
        ("ross", {"init": {"x": -1}}, "x = -1 is negative"),
        ("ross", {"init": {"x": 2}}, r"constraint is broken \(x = 2, y = 0\)"),
        ("ross", {"scenario": "endemc"}, 'Did you mean "endemic"'),
        ("malaria-seasonal", {"params": {"eps": 0.135, "p": [0.5, 0.6, 0.1]}}, "sum to 1.2"),
        ("malaria-seasonal", {"params": {"p": 1}}, "a list of numbers"),
        ("malaria-seasonal", {"params": {"p": [0.5, 0.5]}}, "same length: phi, p"),
        ("malaria-seasonal", {"params": {"p[1]": 0.5}}, r"\[0.5, 0.6, -0.1\] is negative"),
        ("malaria-seasonal", {"params": {"p[0]": 0.1}}, "count from 1 to 3"),
        ("malaria-seasonal", {"params": {"eps0": 0.1405}}, "eps0 must be below eps"),
        ("malaria-transgenic", {"params": {"k": 150}}, "k0 must be below 1/k"),
        ("malaria-transgenic", {"params": {"a2": 0.1}}, "each cross must sum to 1"),
        ("aedes-rain", {"weather": weekly_rain([5, 5, 5])}, "--set p_min"),
        ("aedes-rain", {"weather": weekly_rain([0, 90]), "params": {"mu_A": 0.4}}, "E would start at -"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*plausible range")
def test_refusal(model, options, message):
    with pytest.raises(cp.CarapanaError, match=message):
        cp.simulate(model, **options)


def test_the_user_overrides_the_scenario_which_overrides_the_file():
    run = cp.simulate("ross", scenario="extinction", params={"r": 0.05}, init={"y": 0.1})
    assert [run.parameters[name] for name in ("b", "r", "f")] == [0.1, 0.05, 0.25]
    assert run.values[0].tolist() == [0.3, 0.1]


@pytest.mark.parametrize(
    ("params", "shares"),
    [
        ({"p[1]": 0.3}, [0.3, 0.6, 0.1]),
        ({"p[1]": 0.4}, [0.4, 0.6, 0]),
        ({"p[1]": 0.1, "p[2]": 0.2}, [0.1, 0.2, 0.7]),
        ({"p[3]": 0.5}, [0.17, 0.33, 0.5]),
    ],
)
def test_the_last_free_share_takes_up_the_difference(params, shares):
    assert cp.simulate("malaria-seasonal", params=params).parameters["p"] == pytest.approx(shares)


@pytest.mark.parametrize("model", ["malaria-seasonal", "malaria-transgenic"])
def test_treatment_takes_any_number_of_classes(model):
    five = cp.simulate(model, params={"phi": [2, 1, 0.5, 0.1, 0], "p": [0.1, 0.1, 0.2, 0.3, 0.3]})
    their_mean = cp.simulate(model, params={"phi": [0.43], "p": [1]})
    assert error_over_peak(five.values, their_mean.values) < 1e-7


def test_a_start_follows_the_states_it_is_computed_from():
    model = toy({"S": "N - I", "I": 1}, [("S", "I", "S")], {"N": 100})
    assert cp.simulate(model, until=1, init={"I": 30}).values[0].tolist() == [70, 30]


def test_a_value_outside_its_range_is_used_with_a_warning():
    with pytest.warns(cp.CarapanaWarning, match="plausible range") as caught:
        assert cp.simulate("ross", params={"b": 50}).parameters["b"] == 50
    assert caught[0].filename == __file__
