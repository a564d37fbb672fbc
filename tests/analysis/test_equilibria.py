import sys

import numpy as np
import pytest
import sympy
from analysis_support import invasion, sis
from scipy.optimize import brentq
from support import toy, weekly_rain

import carapana as cp
from carapana.analysis import formulas
from carapana.analysis.deadline import within
from carapana.engine.setup import set_up
from carapana.model.tape import Input
from carapana.papers.derived import endemic_of, r0_of


def states(entry):
    return list(entry["state"].values())


def eigenvalues(entry):
    return np.array(entry["eigenvalues"]) @ [1, 1j]


def reads_as(model, text, values):
    """A printed formula's value, by the model language itself."""
    flows = [(None, "out", text)]
    return cp.simulate(toy({"out": 0}, flows, model.parameters | values), until=1, observe=["f1"]).observed[
        "f1"
    ][0]


def test_ross_has_the_papers_formulas():
    b, b_v, f, f_v, r, m, m_v = sympy.symbols("b b_v f f_v r M M_v")
    excess, analysis = b * b_v * f * f_v - (m + r) * m_v, cp.analyse("ross")
    p, q = endemic_of(analysis)[0].values()
    assert sympy.cancel(p - excess / ((m + r) * b_v * f + b * b_v * f * f_v)) == 0
    assert sympy.cancel(q - excess / (m_v * b * f_v + b * b_v * f * f_v)) == 0
    assert sympy.cancel(r0_of(analysis) ** 2 - 1 - excess / ((m + r) * m_v)) == 0
    assert analysis.formula["latex"].startswith(r"\sqrt{\frac{b \, b_{v} \, f \, f_{v}}{M_{v}")


def test_aedes_has_the_papers_formulas():
    phi, a1, a2, a3, e, a, f1, f2, c = sympy.symbols("phi alpha1 alpha2 alpha3 mu_E mu_A mu_F1 mu_F2 C")
    analysis = cp.analyse("aedes-rain", example="curvelo")
    eggs, larvae, unfed, fed = endemic_of(analysis)[0].values()
    r0 = phi * a1 * a2 * a3 / ((a1 + e) * (a2 + a) * (a3 + f1) * f2)
    gaps = [
        r0_of(analysis) - r0,
        eggs - c * (1 - 1 / r0),
        larvae - a1 / (a2 + a) * eggs,
        unfed - a2 / (a3 + f1) * larvae,
        fed - a3 / f2 * unfed,
    ]
    assert list(map(sympy.cancel, gaps)) == [0] * 5


@pytest.mark.parametrize("name", ["malaria-seasonal", "dengue-two-forms"])
def test_a_printed_formula_gives_r0_at_other_values(name):
    model, formula = cp.load_model(name), cp.analyse(name).formula
    other = {
        "malaria-seasonal": {"alpha": 7, "p": [0.5, 0.3, 0.2], "eps0": 0},
        "dengue-two-forms": {"Teit": 6, "Tlv": 7},
    }[name]
    values = {key: entry["value"] for key, entry in formula["where"].items()}
    assert reads_as(model, formula["text"], values | other) == pytest.approx(
        cp.analyse(name, params=other).r0
    )


def test_two_routes_of_infection_have_a_formula():
    flows = [
        (None, "I", "a * V"),
        (None, "V", "b * I"),
        (None, "I", "c * I"),
        ("I", None, "I"),
        ("V", None, "2 * V"),
    ]
    model = toy(
        {"I": 1, "V": 0}, flows, {"a": 3, "b": 2, "c": 2}, invasion(["I", "V"], ["f1", "f2", "f3"], ["f1"])
    )
    found = cp.analyse(model)
    assert (found.r0, found.r0_host) == (pytest.approx(3), None)
    assert reads_as(model, found.formula["text"], {"c": 0}) == pytest.approx(3**0.5)


def test_slow_algebra_falls_back_to_numbers_and_says_so(monkeypatch):
    monkeypatch.setattr(formulas, "SECONDS_FOR_R0", 0)
    monkeypatch.setattr(formulas, "SECONDS_FOR_EQUILIBRIA", 0)
    found = cp.analyse("ross").to_dict()
    assert (found["formula"], found["equilibria"][1]["formula"]) == (None, None)
    assert sum("time limit" in note for note in found["notes"]) == 2
    assert found["equilibria"][1]["state"]["x"] == pytest.approx(26 / 33)


def test_a_deadline_stops_endless_work_that_swallows_errors():
    def endless():
        while True:
            try:
                sympy.expand(sympy.Dummy() + 1)
            except Exception:
                continue

    tracer = sys.gettrace()
    assert (within(0.02, endless), within(60, lambda: 7), sys.gettrace()) == (None, 7, tracer)


def test_a_model_without_r0_gets_equilibria_and_a_hint():
    flows = [
        (None, "x", "x * (1 - x / 10)"),
        ("x", None, "x * y"),
        (None, "y", "0.5 * x * y"),
        ("y", None, "y"),
    ]
    found = cp.analyse(toy({"x": 1, "y": 1}, flows)).to_dict()
    assert (found["r0"], "[r0]" in found["notes"][0]) == (None, True)
    assert list(map(states, found["equilibria"])) == [[0, 0], pytest.approx([10, 0]), pytest.approx([2, 0.8])]
    assert [(entry["type"], entry["stable"]) for entry in found["equilibria"]] == [("saddle", False)] * 2 + [
        ("focus", True)
    ]
    assert np.array(found["equilibria"][2]["jacobian"]) == pytest.approx(np.array([[-0.2, -2], [0.4, 0]]))
    assert found["equilibria"][2]["formula"]["state"]["y"]["text"] == "4/5"


def test_a_backward_bifurcation_shows_both_branches_and_a_warning():
    found = cp.analyse(sis("beta * (1 + 0.1 * I)", {"beta": 0.1})).to_dict(formulas=False)
    roots = sorted(np.roots([0.001, -0.09, 1]))  # (1 + I/10)(1 - I/100) = 2
    by_size = sorted((entry["state"]["I"], entry["stable"]) for entry in found["equilibria"])
    assert by_size == [(0, True), (pytest.approx(roots[0]), False), (pytest.approx(roots[1]), True)]
    assert "large introduction" in found["notes"][0]


def test_an_epidemic_without_births_ends_at_its_final_size():
    model = toy(
        {"S": 999, "I": 1, "R": 0},
        [("S", "I", "0.4 * S * I / 1000"), ("I", "R", "0.2 * I")],
        extra=invasion(["I"], ["f1"]),
    )
    before, after = cp.analyse(model).equilibria
    spared = brentq(lambda s: s - 999 * np.exp(-2 * (1 - s / 1000)), 1, 500)
    assert (states(before), before["stable"]) == ([1000, 0, 0], False)
    assert (states(after), after["stable"], after["neutral"]) == (
        pytest.approx([spared, 0, 1000 - spared]),
        True,
        2,
    )


def test_stability_at_the_threshold_and_at_a_centre_is_undecided():
    assert [entry["stable"] for entry in cp.analyse(sis(parameters={"beta": 0.2})).equilibria] == [None]
    flows = [(None, "x", "x"), ("x", "y", "x * y"), ("y", None, "y")]
    centre = cp.analyse(toy({"x": 2, "y": 1}, flows)).equilibria[-1]
    assert (states(centre), centre["stable"], eigenvalues(centre)) == (
        pytest.approx([1, 1]),
        None,
        pytest.approx([1j, -1j]),
    )


def test_a_count_of_cases_does_not_hide_the_endemic_state():
    flows = [("S", "I", "0.5 * S * I / 100"), ("I", "S", "0.2 * I"), (None, "cases", "0.2 * I")]
    model = toy({"S": 99, "I": 1, "cases": 0}, flows, extra=invasion(["I"], ["f1"]))
    assert states(cp.analyse(model).equilibria[1]) == pytest.approx([40, 60, 0])


def test_imports_leave_one_equilibrium():
    [only] = cp.analyse(sis(more=[("S", "I", "0.01 * S")])).equilibria
    assert only["state"]["I"] == pytest.approx(max(np.roots([-0.005, 0.29, 1])))


def test_dengue_has_four_equilibria_whose_jacobians_match_differences():
    found = cp.analyse("dengue-two-forms").equilibria
    assert [(entry["state"]["Ih1"] > 0, entry["state"]["Ih2"] > 0) for entry in found] == [
        (False, False),
        (True, False),
        (False, True),
        (True, True),
    ]
    setup = set_up("dengue-two-forms")
    equations = setup.values.equations

    def rates(points):
        inputs = {
            Input.STATE: points,
            Input.PARAMETER: setup.values.parameter_rows(0, 1)[0],
            Input.ACTION: np.zeros(50),
        }
        return np.array(equations.tape.evaluate(equations.derivatives, inputs))

    for entry in found:
        point = np.array(states(entry))
        slopes = rates(point[:, np.newaxis] + 1e-30j * np.eye(14)).imag / 1e-30
        assert (abs(rates(point)).max(), point[:9].sum()) == pytest.approx((0, 5002), abs=1e-8)
        assert np.array(entry["jacobian"]) == pytest.approx(slopes, abs=1e-12)
        assert eigenvalues(entry).real.max() == pytest.approx(np.linalg.eigvals(slopes).real.max())


def test_floquet_multipliers_of_a_logistic_season():
    """Over a cycle the crowding term equals the mean growth rate, so the two multipliers are inverses."""
    model = sis("beta * (1 + 0.8 * cos(2 * pi * t / 10))", top="period = 10")
    empty, endemic = cp.analyse(model).equilibria
    assert (eigenvalues(empty), empty["stable"]) == (pytest.approx([np.exp(3), 1]), False)
    assert (eigenvalues(endemic), endemic["stable"]) == (pytest.approx([1, np.exp(-3)]), True)
    assert cp.simulate(model, init=endemic["state"], until=10).values[-1] == pytest.approx(states(endemic))


def test_the_endemic_cycle_is_where_a_long_run_ends():
    endemic = cp.analyse("malaria-seasonal").equilibria[1]
    yearly = cp.simulate("malaria-seasonal", until=1200, every=12, rtol=1e-11).values
    assert states(endemic) == pytest.approx(yearly[-1], rel=1e-6)
    gaps = yearly[[15, 16], 2] - endemic["state"]["Hi"]
    assert endemic["eigenvalues"][1][0] == pytest.approx(gaps[1] / gaps[0], rel=1e-3)


def test_many_wet_years_do_not_overflow():
    found = cp.analyse("aedes-rain", weather=weekly_rain(np.tile([90, 100.0], 250)), params={"p_min": 0})
    assert [entry["stable"] for entry in found.equilibria] == [False, True]
    assert found.r0 == pytest.approx(
        cp.analyse("aedes-rain", weather=weekly_rain([90, 100]), params={"p_min": 0}).r0
    )


def test_a_cycle_that_repels_every_run_is_still_found():
    """Seasonal measles alternates between years, about a yearly cycle with a multiplier beyond -1."""
    deaths = [(state, None, f"0.02 * {state}") for state in "SI"]
    infection = ("S", "I", "500 * (1 + 0.1 * cos(2 * pi * t)) * S * I")
    flows = [infection, ("I", None, "28 * I"), (None, "S", "0.02"), *deaths]
    model = toy(
        {"S": 0.06, "I": 0.001}, flows, extra="period = 1\n" + invasion(["I"], ["f1"]), time_unit="year"
    )
    yearly = cp.analyse(model).equilibria[1]
    assert (yearly["stable"], eigenvalues(yearly)[0].real < -1) == (False, True)
    assert cp.simulate(model, init=yearly["state"], until=1).values[-1] == pytest.approx(
        states(yearly), rel=1e-5
    )


def test_a_rare_infection_among_many_people_is_resolved():
    flows = [
        ("S", "I", "1.2 * (1 + 0.02 * cos(2 * pi * t / 365)) * S * I / 1e6"),
        ("I", "R", "I / 13"),
        (None, "S", "40"),
        *((state, None, f"{state} / 25000") for state in "SIR"),
    ]
    model = toy({"S": 64000, "I": 500, "R": 935500}, flows, extra="period = 365\n" + invasion(["I"], ["f1"]))
    cycle = cp.analyse(model).equilibria[1]
    assert cycle["mean"]["S"] == pytest.approx(1e6 * (1 / 13 + 1 / 25000) / 1.2, rel=1e-3)


def test_a_limit_cycle_is_not_taken_for_rest():
    flows = [(None, "x", "x * (1 - x / 10)"), ("x", "y", "2 * x * y / (1 + x)"), ("y", None, "y")]
    found = cp.analyse(toy({"x": 1, "y": 1}, flows)).to_dict(formulas=False)
    assert list(map(states, found["equilibria"])) == [[0, 0], pytest.approx([10, 0]), pytest.approx([1, 0.9])]
    assert "Nothing stable" in found["notes"][1]


def test_a_start_without_vectors_has_r0_of_0_and_says_why():
    found = cp.analyse("malaria-seasonal", init={"Vs": 0, "Vi": 0}).to_dict(formulas=False)
    assert (found["r0"], "starts empty" in found["notes"][0]) == (0, True)
    refractory = cp.analyse("malaria-transgenic", init={"Ws": 0, "T1": 0, "T2": 3})
    assert (refractory.r0, refractory.equilibria[0]["state"]["Ws"]) == (0, 0)
