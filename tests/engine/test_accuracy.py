"""The solvers against closed forms and against each other."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import erf
from support import error_over_peak, toy, weekly_rain

import carapana as cp
from carapana.engine import tsit5
from carapana.engine.problem import Accuracy, Batch, Timeline
from carapana.engine.setup import set_up
from carapana.engine.solver import solve

SEASONAL_LOGISTIC = toy({"y": 0.1}, [(None, "y", "(1 + cos(t)) * y * (1 - y)")])


def seasonal_logistic(t):
    return 1 / (1 + 9 * np.exp(-t - np.sin(t)))


def test_halving_a_fixed_step_divides_the_error_by_32():
    system, times = set_up(SEASONAL_LOGISTIC).system(), np.linspace(0, 4, 41)
    batch = Batch(np.empty((1, 0)), np.array([[0.1]]))

    def error(step):
        fixed = Accuracy(atol=1e9, first_step=step, max_step=step)
        outcome = solve(system, Timeline(times), 1, batch.part, fixed)
        return abs(outcome.states[0, :, 0] - seasonal_logistic(times)).max()

    errors = [error(2.0**-n) for n in (3, 4, 5, 6)]
    assert -np.diff(np.log2(errors)) == pytest.approx([5, 5, 5], abs=0.4)


def test_the_coefficients_meet_their_order_conditions():
    shares = np.array([0, *(share for share, _ in tsit5.STAGES)])
    matrix = np.array([np.pad(row, (0, 7 - len(row))) for row in [(), *(row for _, row in tsit5.STAGES)]])
    powers = shares ** np.arange(5)[:, np.newaxis]
    assert matrix.sum(axis=1) == pytest.approx(shares, abs=1e-13)
    assert powers @ matrix[-1] == pytest.approx(1 / np.arange(1, 6), abs=1e-13)
    assert powers[:4] @ tsit5.ERROR_WEIGHTS == pytest.approx(0, abs=1e-13)
    assert powers[:4] @ tsit5.INTERPOLANT == pytest.approx(np.diag(1 / np.arange(1, 5)), abs=1e-13)


@pytest.mark.parametrize("rtol", [1e-4, 1e-7, 1e-10])
def test_the_error_follows_the_tolerance(rtol, engine):
    run = cp.simulate(SEASONAL_LOGISTIC, until=10, every=0.037, rtol=rtol)
    assert abs(run.values[:, 0] - seasonal_logistic(run.times)).max() < 20 * rtol


def test_a_long_linear_chain_matches_the_matrix_exponential(engine):
    count, rates = 120, np.random.default_rng(0).uniform(0.5, 2, 120)
    flows = [(f"y{i}", f"y{(i + 1) % count}", f"{rate} * y{i}") for i, rate in enumerate(rates.tolist())]
    run = cp.simulate(toy({f"y{i}": i % 3 for i in range(count)}, flows), until=5)
    matrix = np.roll(np.diag(rates), 1, axis=0) - np.diag(rates)
    assert run.values[-1] == pytest.approx(expm(5 * matrix) @ run.values[0], rel=1e-7)


@pytest.mark.parametrize("most_inlined", [0, 300])
def test_each_stage_and_member_gets_its_own_terms_in_t(most_inlined, monkeypatch):
    monkeypatch.setattr("carapana.engine.rates._MOST_INLINED_OPERATIONS", most_inlined)
    factor = most_inlined + 1  # a constant that makes each case a kernel of its own
    flows = [(None, "x", "t"), (None, "y", "a * cos(a * t) * y"), (None, "z", f"{factor} * sin(t / a) + x")]
    model, a = toy({"x": 0, "y": 1, "z": 0}, flows, {"a": 1}), np.linspace(0.5, 3, 6)[:, np.newaxis]
    many = cp.simulate_many(model, {"a": a[:, 0]}, until=3, every=0.7, rtol=1e-10)
    t = many.times + 0 * a
    z = factor * a * (1 - np.cos(t / a)) + t**3 / 6
    assert set(many.status) == {"ok"}
    assert many.values == pytest.approx(np.stack([t**2 / 2, np.exp(np.sin(a * t)), z], axis=2), rel=1e-8)


def test_an_epidemic_reaches_its_final_size(engine):
    sir = toy({"S": 0.999, "I": 0.001, "R": 0}, [("S", "I", "2.5 * S * I"), ("I", "R", "I")])
    susceptible, _, recovered = cp.simulate(sir, until=100).values[-1]
    assert susceptible == pytest.approx(0.999 * np.exp(-2.5 * recovered), rel=1e-7)


@pytest.mark.parametrize("every", [0.013, 1, 7])
def test_integrals_cover_each_interval(every, engine):
    extra = '[observables]\nsquare = "y^2"\nlosses = { flows = ["f1", "f2"] }'
    model = toy({"y": 1}, [("y", None, "0.2 * y"), ("y", None, "0.3 * y")], extra=extra)
    run = cp.simulate(
        model, until=20, every=every, integrals=["f1", "losses", "square"], observe=["square"], atol=1e-20
    )
    lost = np.append(0, -np.diff(np.exp(-0.5 * run.times)))
    assert run.integrals["f1"] == pytest.approx(0.4 * lost, rel=1e-5, abs=0)
    assert run.integrals["losses"] == pytest.approx(lost, rel=1e-5, abs=0)
    assert run.integrals["square"][1:] == pytest.approx(-np.diff(np.exp(-run.times)), rel=1e-4, abs=0)
    assert run.observed["square"] == pytest.approx(np.exp(-run.times), rel=1e-6)


@pytest.mark.parametrize(("unit", "days"), [("day", 1), ("week", 7), ("month", 30.4375), ("year", 365.25)])
def test_weather_holds_for_its_week_in_any_time_unit(unit, days, engine):
    rain = np.random.default_rng(0).uniform(0, 50, 30)
    model = toy(
        {"y": 0}, [(None, "y", f"rain * {days}")], extra='[weather]\nrain = "rain_mm"', time_unit=unit
    )
    run = cp.simulate(model, weather=weekly_rain(rain), every=3 / days, integrals="f1")
    daily = np.repeat(rain, 7)
    assert run.values[1:, 0] == pytest.approx(np.cumsum(daily)[2::3], rel=1e-9)
    assert run.integrals["f1"][1:] == pytest.approx(daily.reshape(-1, 3).sum(axis=1), rel=1e-8)
    assert str(run.table["date"][11].date()) == "2022-02-04"


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("where(t >= when and t < when + 1, 1, 0)", 1),
        ("where(when < t < when + 0.001, 1000, 0)", 1),
        ("(2 * (t - when) / 3 > 0) * (-t > -when - 1)", 1),
        ("where(abs(t - when) < 0.5, 1, 0)", 1),
        ("max(0, 1 - 2 * abs(t - when))", 0.5),
        ("exp(-((t - when) / 0.25)^2)", 0.25 * np.sqrt(np.pi) * erf(10)),
        ("cos(2 * pi * t / 365) < cos(pi * 364 / 365)", 10),
    ],
)
def test_a_brief_pulse_is_not_missed_in_ten_years(rate, area, engine):
    model = toy({"y": 0}, [(None, "y", rate)], {"when": 2000.3})
    assert cp.simulate(model, until=3650, every=3650).values[-1, 0] == pytest.approx(area, rel=1e-5)


def random_model(rng):
    states = [f"y{i}" for i in range(rng.integers(2, 7))]

    def term(depth):
        if not depth:
            return rng.choice([*states, "a", "b", "(rain / 50)", "sum(p * p)", "(1 + sin(t / 3))"])
        forms = [
            *("({} + {})", "({} * {})", "({} / (1 + {}))", "min({}, {})", "max({}, {})", "abs({} - {})"),
            *("exp(-{} * {})", "log(1 + {} + {})", "sqrt(1 + {} * {})", "(1 + {})^(cos({}))"),
            *("where(t > 9 * a, {}, {})", "briere(20 + {}, 0.002, 10, 35 + {})"),
        ]
        return rng.choice(forms).format(term(depth - 1), term(rng.integers(depth)))

    flows = [(None, state, f"1 / (1 + {term(2)})") for state in states]
    for source in states * 2:
        target = rng.choice([None, *(state for state in states if state != source)])
        flows.append((source, target, f"{source} * min(3, {term(2)})"))
    starts = {state: rng.uniform(0.1, 2) for state in states}
    return toy(starts, flows, {"a": 1.3, "b": 0.4, "p": [0.2, 0.7]}, extra='[weather]\nrain = "rain_mm"')


@pytest.mark.parametrize("seed", range(15))
def test_compiled_and_scipy_agree_on_random_models(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    model, params = random_model(rng), {"a": rng.uniform(0.5, 2, 2)}
    options = {
        "weather": weekly_rain(rng.uniform(0, 100, 3)),
        "every": 0.9,
        "integrals": ["f1"],
        "rtol": 1e-10,
    }
    compiled = cp.simulate_many(model, params, **options)
    monkeypatch.setenv("CARAPANA_ENGINE", "scipy")
    plain = cp.simulate_many(model, params, **options)
    assert set(compiled.status) == {"ok"}
    assert 0 < error_over_peak(compiled.values, plain.values) < 1e-6
    assert compiled.integrals["f1"] == pytest.approx(plain.integrals["f1"], abs=1e-6)


@pytest.mark.parametrize(
    ("until", "every", "times"),
    [(0.3, 0.1, [0, 0.1, 0.2, 0.3]), (2.1, 0.7, [0, 0.7, 1.4, 2.1]), (5, 2, [0, 2, 4, 5]), (1, 9, [0, 1])],
)
def test_output_times_end_exactly_once_at_the_end(until, every, times, engine):
    assert cp.simulate("ross", until=until, every=every).times == pytest.approx(times)
