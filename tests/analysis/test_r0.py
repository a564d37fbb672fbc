import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from analysis_support import VALUES, climate_dengue, invasion, sis
from scipy.linalg import expm
from scipy.optimize import brentq
from support import HOST_VECTOR, curvelo_plan, model_from, toy, weekly_rain

import carapana as cp
from carapana.analysis.tangents import tangents
from carapana.analysis.variation import parameter_axes
from carapana.engine.setup import set_up
from carapana.library import built_in_names
from carapana.model.tape import Input

SEASON = "beta * (1 + 0.8 * cos(2 * pi * t / 365))"


def numbers(model, **options):
    return cp.analyse(model, **options).to_dict(formulas=False)


@pytest.mark.parametrize("scenario", ["fig2", "fig4", "fig6"])
def test_periodic_r0_matches_the_reference(scenario):
    found = cp.analyse("malaria-seasonal", scenario=scenario)
    expected = VALUES["malaria-seasonal r0 (periodic, H=65)"][scenario]
    assert (found.r0, found.r0_host) == pytest.approx((expected, expected**2), abs=1e-7)


def test_constant_r0s_match_the_reference():
    flat = VALUES["malaria-seasonal r0 with eps0=0"]
    assert numbers("malaria-seasonal")["r0_constant"] == pytest.approx(flat, abs=1e-8)
    without_seasons = numbers("malaria-seasonal", params={"eps0": 0})
    assert (without_seasons["r0"], without_seasons["period"]) == (pytest.approx(flat, abs=1e-8), None)
    assert cp.analyse("ross").r0 == pytest.approx(VALUES["ross r0"], abs=1e-10)
    assert cp.analyse("dengue-two-forms").r0 == pytest.approx(
        VALUES["dengue-two-forms r0 (N=5002)"], abs=1e-10
    )


def test_each_week_has_its_own_r0():
    weeks, expected = numbers("aedes-rain", example="curvelo")["r0_by_time"], VALUES["aedes-rain r0"]
    by_rain = [weeks[i]["r0"] for i in np.argsort(curvelo_plan()["rain_mm"])]
    assert (by_rain[0], by_rain[-1]) == pytest.approx((expected["driest"], expected["wettest"]), abs=1e-9)
    assert [week["week_start"] for week in weeks] == curvelo_plan()["week_start"].tolist()


def test_the_repeating_year_agrees_with_a_product_of_matrix_exponentials():
    rain = curvelo_plan()["rain_mm"].to_numpy()

    def growth(r0):
        year = np.eye(4)
        for x in rain / rain.max():
            phi, a1, a2, a3 = (
                np.array([0.56, 0.01, 0.06, 0.333]) + np.array([10.64, 0.49, 0.1, 0.667]) * x**0.85
            )
            week = np.diag([a1, a2, a3], -1) - np.diag(
                [a1 + 0.01, a2 + 0.164, a3 + 0.043 + 0.127 * x, 0.057 + 0.113 * x]
            )
            week[0, 3] = phi / r0
            year = expm(7 * week) @ year
        return np.log(abs(np.linalg.eigvals(year)).max())

    found = numbers("aedes-rain", example="curvelo")
    assert found["r0"] == pytest.approx(brentq(growth, 1, 30), rel=1e-7)
    assert found["equilibria"][0]["eigenvalues"][0][0] == pytest.approx(np.exp(growth(1)), rel=1e-6)


def test_one_infected_state_has_the_ratio_of_means(engine):
    found = numbers(sis(f"{SEASON}^2", top="period = 365"))
    assert (found["r0"], found["r0_constant"]) == pytest.approx((2.5 * (1 + 0.8**2 / 2), 2.5))


def test_each_strain_has_its_own_r0():
    classic, haemorrhagic = numbers("dengue-two-forms")["strains"]
    leaving = 1 / 3 + 1 / 25000
    assert haemorrhagic["states"] == ["Eh2", "Ih2", "Ev2", "Iv2"]
    assert haemorrhagic["r0_host"] == pytest.approx(classic["r0"] ** 2 * leaving / (leaving + 0.05))


@pytest.mark.parametrize(("scenario", "released"), [("fig1b", 1), ("fig2a", 9)])
def test_genotypes_settle_in_the_proportions_of_the_release(scenario, released):
    found = numbers("malaria-transgenic", scenario=scenario, init={"T1": released, "Ws": 2, "Wi": 1})
    gene, genotypes = (
        released / 2 / (3 + released),
        np.array([found["invaded"][name] for name in ("Ws", "T1", "T2")]),
    )
    assert genotypes / genotypes.sum() == pytest.approx([(1 - gene) ** 2, 2 * gene * (1 - gene), gene**2])
    assert found["invaded"]["Hs"] == pytest.approx(5.8)
    assert (found["equilibria"][0]["neutral"], found["equilibria"][0]["stable"]) == (2, found["r0"] < 1)


def test_those_immune_at_the_start_are_forgotten_if_they_die():
    found = numbers("dengue-two-forms", init={"Sh": 2000, "Rh1": 3000})
    assert found["r0"] == pytest.approx(VALUES["dengue-two-forms r0 (N=5002)"])


def introduction_grows(model, invaded, r0_states, length, options):
    """By a plain run from the invaded state, while the infection is still far too small to be checked."""
    start = invaded | dict.fromkeys(r0_states, 1e-100)
    run = cp.simulate(model, init=start, until=2 * length, every=length, atol=1e-250, **options)
    first, second = run.table[r0_states].sum(axis=1).iloc[1:]
    return second > first or second > 1e-30


@pytest.mark.filterwarnings("ignore::carapana.errors.CarapanaWarning")
@pytest.mark.parametrize("name", built_in_names())
def test_r0_is_above_1_exactly_when_a_small_introduction_grows(name):
    definition, random, outcomes = cp.load_model(name)._definition, np.random.default_rng(1), []
    file, year = definition.file, curvelo_plan()["rain_mm"].to_numpy()
    once, twice = (
        {
            "weather": weekly_rain(np.tile(year, times)).assign(
                temp_c=22 + 5 * np.cos(np.arange(52 * times) * np.pi / 26)
            )
        }
        if file.weather
        else {}
        for times in (1, 2)
    )
    axes = [axis for axis in parameter_axes(set_up(name, **once)) if axis.plausible]
    for _ in range(400):
        # A few at a time, so that most draws are allowed. Some go below the range, to cross the threshold.
        chosen = [axes[i] for i in random.choice(len(axes), 3, replace=False)]
        params = {axis.name: random.uniform(*axis.plausible) * random.choice([1, 1, 0.05]) for axis in chosen}
        params |= {key: 0 for key in file.parameters if "import" in key}
        try:
            found = cp.analyse(name, params=params, **once)
        except cp.CarapanaError:
            continue
        if 0.85 < found.r0 < 1.15 or found.r0 < 0.05 or outcomes.count(found.r0 > 1) == 4:
            continue
        invaded = dict(zip(file.states, found._baseline.invasion.state[0], strict=True))
        length = 364 / definition.days_per_unit if file.weather else 2 * file.period if file.period else 300
        outcomes.append(introduction_grows(name, invaded, file.r0.states, length, twice | {"params": params}))
        assert outcomes[-1] == (found.r0 > 1), params
        if len(outcomes) == 8:
            break
    assert set(outcomes) == {True, False}


def test_imports_are_set_aside_and_a_weather_driven_threshold_is_real():
    model, weather = climate_dengue(), {"example": "curvelo"}
    found = numbers(model, **weather)
    assert found["r0"] == pytest.approx(cp.analyse(model, params={"imports": 0}, **weather).r0)
    assert any("from outside: f3" in note for note in found["notes"])
    assert not any(entry["invaded"] for entry in found["equilibria"])
    critical = cp.threshold(model, "K", **weather).value
    at_threshold = {"params": {"K": critical, "imports": 0}, **weather}
    state = numbers(model, **at_threshold)["invaded"] | {"I": 1e-6}
    sizes = []
    for _ in range(3):
        state = dict(
            zip(
                model.states,
                cp.simulate(model, init=state, atol=1e-30, **at_threshold).values[-1],
                strict=True,
            )
        )
        sizes.append(state["I"])
    assert sizes[2] / sizes[1] == pytest.approx(1, abs=1e-4)


def test_weather_with_a_gap_uses_its_longest_stretch_and_says_so():
    rain = np.concatenate([[3, 9], np.full(12, np.nan), np.tile([0, 50.0], 15)])
    found = numbers("aedes-rain", weather=weekly_rain(rain))
    assert found["r0"] == pytest.approx(cp.analyse("aedes-rain", weather=weekly_rain([0, 50])).r0)
    assert all(words in " ".join(found["notes"]) for words in ("30 weeks", "gap", "whole number of years"))


def test_a_population_below_its_threshold_is_analysed_although_it_cannot_start():
    found = numbers(
        "aedes-rain", weather=weekly_rain([0, 0]), params={"p_min": 0, "p_max": 100, "phi_min": 0.28}
    )
    assert found["r0"] == pytest.approx(VALUES["aedes-rain r0"]["driest"] / 2)
    assert [entry["stable"] for entry in found["equilibria"]] == [True]


@pytest.mark.parametrize(
    "rate",
    ["where(I > 0, beta * I, 0)", "beta * max(0, I)", "100 * (1 - exp(-beta * I / 100))", "min(beta * I, 5)"],
)
def test_a_guarded_rate_is_read_on_the_side_of_an_infection(rate):
    model = toy({"I": 1}, [(None, "I", rate), ("I", None, "0.2 * I")], {"beta": 0.5}, invasion(["I"], ["f1"]))
    assert cp.analyse(model).r0 == pytest.approx(2.5)


def test_a_switch_in_time_is_held_at_the_start_and_said():
    found = numbers(sis("where(t < 50, beta, 0)"))
    assert (found["r0"], "t = 0: f1" in found["notes"][0]) == (pytest.approx(2.5), True)


def test_leaving_a_flow_out_of_new_gives_the_longer_generation_and_a_note():
    found = numbers(model_from(HOST_VECTOR.replace('["bite", "feed"]', '["bite"]')))
    assert (found["r0"], "feed" in found["notes"][0]) == (pytest.approx(0.3**2 * 5 / 0.1 / 0.12), True)


def listing(states, new):
    return model_from(HOST_VECTOR[: HOST_VECTOR.index("[r0]")] + invasion(states, new))


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (lambda: listing(["I"], ["bite"]), "driven by Iv"),
        (lambda: listing(["I", "Iv"], ["bite", "recovery"]), "does not lead into"),
        (lambda: listing(["S", "I", "Iv"], ["bite", "feed"]), r"\[r0\]"),
        (lambda: sis(more=[("S", "I", "0.3 * I")]), "would not empty"),
        (lambda: sis(more=[("S", "I", "0.01 * (I + 1)")]), "mixes cases from outside"),
        (lambda: sis("beta / sqrt(I + 1e-300)"), "no single slope"),
        (lambda: sis("-beta"), "runs backwards"),
        (lambda: sis(more=[(None, "S", "0.01 * S")]), "no equilibrium or cycle"),
        (lambda: sis(more=[("I", None, "0.01")]), "runs even while"),
        (lambda: sis(SEASON), "no period"),
        (lambda: sis(SEASON, top="period = 300"), "do not repeat"),
        (
            lambda: toy(
                {"S": 9, "I": 1},
                [("S", "I", "S * I"), (None, "S", "1"), ("S", None, "S"), ("I", None, "I")],
                extra=invasion(["S", "I"], ["f1"]),
            ),
            "listed as empty",
        ),
    ],
)
def test_broken_assumptions_are_refused_with_the_reason(model, reason):
    with pytest.raises(cp.CarapanaError, match=reason) as refusal:
        cp.analyse(model())
    assert "my-model.toml" in refusal.value.place
    assert refusal.value.mend


def test_tangents_agree_with_differences():
    rate = "exp(a) * log(b) / sqrt(a) + sin(a * b) - cos(b)^7 + a^b"
    rate += " + abs(-a) + min(a, b) * max(a, b) + where(a > b, a, b^2)"
    equations = set_up(toy({"a": 1, "b": 1}, [(None, "a", rate)])).values.equations
    tape, flow = equations.tape, equations.flows["f1"]
    points, direction = np.random.default_rng(0).uniform(0.5, 2, (2, 20)), np.array([[0.3], [-0.7]])
    [slope] = tangents(
        tape, [flow], {tape.input(Input.STATE, i): tape.number(direction[i, 0]) for i in (0, 1)}
    )
    after, before = (
        tape.evaluate([flow], {Input.STATE: points + step * direction})[0] for step in (1e-6, -1e-6)
    )
    assert tape.evaluate([slope], {Input.STATE: points})[0] == pytest.approx(
        (after - before) / 2e-6, rel=1e-6
    )


def test_numbers_need_no_sympy():
    script = "import sys, carapana; carapana.analyse('ross').to_dict(formulas=False)"
    script += "; print('sympy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


def test_threads_do_not_disturb_each_other():
    def analysed(bites):
        return json.loads(json.dumps(cp.analyse("ross", params={"b": bites}).to_dict(), allow_nan=False))

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(analysed, [0.1, 0.5, 1, 2]))
    assert [entry["r0_host"] for entry in found] == pytest.approx([0.75, 3.75, 7.5, 15])
    assert all(entry["formula"] for entry in found)
