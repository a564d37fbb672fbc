"""Exports are checked by libSBML's validator, and solved by libroadrunner."""

import json
import sys
from xml.etree import ElementTree

import libsbml
import numpy as np
import pandas as pd
import pytest
import roadrunner
from support import error_over_peak, model_from, model_text, toy, weekly_rain

import carapana as cp
from carapana.engine.problem import Accuracy, Batch
from carapana.engine.setup import set_up
from carapana.engine.simulate import timeline_for
from carapana.engine.solver import solve
from carapana.library import built_in_names
from carapana.model.members import members_of
from carapana.planning.paired import paired_system

SCENARIOS = [
    (name, scenario) for name in built_in_names() for scenario in cp.load_model(name).scenarios or [None]
]
EXAMPLES = {"aedes-rain": "curvelo", "aedes-climate": "porto-alegre", "dengue-climate": "porto-alegre"}
ACTIONS = """[actions]
feed = { strength = 4, coverage = 0.5, duration = 2, decay = 0.3 }
spray = { strength = 1, duration = 1 }
drop = { strength = 10, coverage = 0.5, adds = "z" }
more = { strength = 2, adds = "z" }"""
FED = toy({"y": 0, "z": 0}, [(None, "y", "feed + spray")], extra=ACTIONS, time_unit="month")


@pytest.fixture
def exported(tmp_path):
    def export(model, **options):
        cp.export_sbml(model, tmp_path / "model.xml", **options)
        return valid((tmp_path / "model.xml").read_text(encoding="utf-8"))

    return export


def valid(text):
    document = libsbml.readSBMLFromString(text)
    # Parameters' units are prose, so those checks would give only warnings, and slowly.
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_MODELING_PRACTICE, False)
    document.checkConsistency()
    assert document.getLevel() == 3
    assert [document.getError(i).getMessage() for i in range(document.getNumErrors())] == []
    return text


def solved(text, times, names):
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, 1e-14
    return np.array(runner.simulate(times=list(map(float, times)), selections=["time", *names]))[:, 1:]


@pytest.mark.parametrize(("name", "scenario"), SCENARIOS)
def test_roadrunner_reproduces_every_built_in_model(exported, name, scenario):
    options = {
        "scenario": scenario,
        "example": EXAMPLES.get(name),
        "until": 364 if name in EXAMPLES else None,
    }
    observables = list(cp.load_model(name)._definition.file.observables)
    run = cp.simulate(name, observe=observables, every=3.3, **options)
    theirs = solved(exported(name, **options), run.times, [*run.states, *observables])
    assert error_over_peak(theirs, np.column_stack([run.values, *run.observed.values()])) < 1e-5


def under_control(name, until, rounds):
    """Our trajectory, from the system that plans are scored on. No two rounds of an action overlap."""
    setup = set_up(name, example=EXAMPLES.get(name))
    file, timeline = setup.definition.file, timeline_for(setup, until, until / 37)
    pair, states = paired_system(setup, file.actions), list(file.states)
    windows, releases = [[0, until, pair.following, 1], [0, until, pair.opened, 1]], [[-1, 0, 0]]
    for start, label in rounds:
        action = file.actions[label]
        if action.adds:
            releases.append([start, states.index(action.adds), action.strength * action.coverage])
        else:
            windows.append(
                [start, start + action.duration, pair.level[label], action.strength * action.coverage]
            )
            windows.append([start, start + action.duration, pair.began[label], start])
    parameters, start, _ = members_of(setup.values, 0, 1, timeline.weather[0, 0])
    batch = Batch(
        parameters, np.tile(start, 2), None, np.array([windows], float), np.array([releases], float)
    )
    return (
        timeline.times,
        states,
        *np.hsplit(solve(pair.system, timeline, 1, batch.part, Accuracy()).states[0], 2),
    )


@pytest.mark.parametrize(
    ("name", "until", "slots"),
    [
        ("aedes-rain", 364, {1: "removal", 7: "control", 9: "larvicide", 40: "spraying"}),
        ("aedes-climate", 364, {3: "larvicide", 5: "spraying", 20: "removal"}),
        ("dengue-climate", 364, {2: "spraying", 3: "larvicide", 5: "removal"}),
        ("malaria-seasonal", 12, {4: "treatment", 5: "treatment"}),
        ("malaria-transgenic", 12, {2: "treatment", 6: "release"}),
    ],
)
def test_roadrunner_reproduces_control(exported, name, until, slots):
    length, first = 7 if name in EXAMPLES else 1, 2 if EXAMPLES.get(name) == "porto-alegre" else 1
    times, states, treated, untreated = under_control(
        name, until, [((slot - first) * length, action) for slot, action in slots.items()]
    )
    schedule = [{"week": slot, "action": action} for slot, action in slots.items()]
    text = exported(name, example=EXAMPLES.get(name), until=until, schedule=schedule)
    assert error_over_peak(solved(text, times, states), treated) < 1e-5
    assert error_over_peak(untreated, treated) > 0.05


def test_rounds_decay_renew_one_another_and_recur_each_year(exported):
    rounds = [(1, "feed"), (2, "feed"), (6, "spray"), (7, "spray"), (1, "drop"), (1, "more")]
    text = exported(FED, until=24, schedule=[{"month": month, "action": action} for month, action in rounds])
    year = 2 / 0.3 * (2 - np.exp(-0.3) - np.exp(-0.6)) + 2
    assert solved(text, [0, 11, 40], "yz")[1:] == pytest.approx(
        np.array([[year, 7], [2 * year, 14]]), rel=1e-6
    )


def test_a_week_is_epidemiological_wherever_the_weather_starts(exported):
    extra = '[weather]\nrain = "rain_mm"\n[actions]\nspray = { strength = 1, duration = 2 }'
    model = toy({"y": 0}, [(None, "y", "spray * rain")], extra=extra)
    weather = weekly_rain([1, 2, 4, 8, 16], first_day="2020-12-13")  # weeks 51, 52, 53, 1 and 2
    text = exported(model, weather=weather, schedule=[53, 2], actions={"spray": {"coverage": 0.5}})
    assert solved(text, [0, 35], "y")[1] == pytest.approx([4 + 16], rel=1e-6)


@pytest.mark.parametrize(
    "rate",
    [
        "min(p) + max(y, 2, k) + sum(p * q) + q[2] + abs(k - t)",
        "where(k, 1, 2) + (y > 1) + (not y > 2) + (1 < t <= 3) + (t < 1 or k == 0.5) + (k != 1 and y >= 0)",
        "exp(-t) + log(1 + y) + sqrt(y) + sin(pi * t) ^ 2 + cos(t) + y ^ k + y ^ -2 + 2 ^ -t + 1e-7",
        "briere(20 + 5 * t, 1e-3, 22, 38) + quadratic(10 * t, -0.01, 12, 33) + y",
        "quadratic(" * 12 + "y" + ", -0.01, -10, 30)" * 12,
        "1000 * (2.5 <= t < 2.5 + k / 1000)",
    ],
)
@pytest.mark.filterwarnings("ignore:The rates may change sharply")
def test_every_kind_of_expression(exported, rate):
    model = toy({"y": 1}, [(None, "y", rate)], {"k": 0.5, "p": [1, 2]}, '[define]\nq = "p * y / (1 + y)"')
    text, run = exported(model), cp.simulate(model, until=5, every=1)
    assert error_over_peak(solved(text, run.times, "y"), run.values) < 1e-6
    assert len(text) < 300_000


def test_a_pulse_that_no_event_can_mark_gets_a_warning(exported):
    with pytest.warns(cp.CarapanaWarning, match="longest step"):
        exported(toy({"y": 0}, [(None, "y", "exp(-(t - 500) ^ 2)")]))


def test_names_are_kept_and_never_collide(exported):
    parameters = {
        "lambda": 2,
        "time": 3,
        "true": 5,
        "p": [7, 11],
        "p_1": 13,
        "place": 17,
        "toy": 19,
        "day": 23,
    }
    rate = "lambda + 10 * time + 100 * true + p[1] * p_1 + place * toy * day"
    text = model_text({"I": 0}, [(None, "I", rate)] * 3, parameters)
    text = exported(model_from(text.replace('"f1"', '"I"').replace('"f2"', '"1ª infecção"')))
    document = libsbml.readSBMLFromString(text)
    assert [reaction.id for reaction in document.model.reactions] == ["I_2", "_1a_infeccao", "f3"]
    assert {name: document.model.getParameter(name).value for name in ("lambda", "p_1", "p_1_2", "p_2")} == {
        "lambda": 2,
        "p_1": 13,
        "p_1_2": 7,
        "p_2": 11,
    }
    assert solved(text, [0, 1], "I")[1] == pytest.approx([3 * (532 + 7 * 13 + 17 * 19 * 23)])


def test_parameters_stay_live_in_definitions_and_starting_values(exported):
    model = toy({"y": "10 * k", "z": "k"}, [("y", "z", "rate * y")], {"k": 1}, '[define]\nrate = "2 * k"')
    document = libsbml.readSBMLFromString(exported(model, init={"z": 4}))
    document.model.getParameter("k").setValue(0.5)
    left = 5 * np.exp(-1)
    assert solved(document.toSBML(), [0, 1], "yz") == pytest.approx(np.array([[5, 4], [left, 9 - left]]))


def test_only_a_rate_that_cannot_be_negative_is_irreversible(exported):
    model = toy(
        {"y": 1}, [(None, "y", rate) for rate in ("k * y", "1 - y", "max(1 - y, 0)", "sin(t)")], {"k": 1}
    )
    document = libsbml.readSBMLFromString(exported(model))
    assert [reaction.reversible for reaction in document.model.reactions] == [False, True, False, True]


def test_users_text_stays_text(exported):
    words = "</p><script>a & b</script>]]>"
    text = model_text({"y": 1}, [("y", None, "y")], extra=f'about = "{words}\\uFFFF"').replace("toy", words)
    root = ElementTree.fromstring(exported(model_from(text)))
    assert root[0].get("name") == words
    assert root.find(".//{*}p").text.strip() == words


def test_the_command_exports_what_run_solves(cli, tmp_path):
    flags = [
        "malaria-seasonal",
        "--scenario",
        "fig4",
        "--set",
        "p=[0.5,0.5]",
        "--set",
        "phi=[1,0]",
        "--init",
        "Hi=9",
    ]
    result = cli("export", *flags, "--out", "m.xml", "--json", "--lang", "pt")
    states = json.loads(result.stdout)["states"]
    table = pd.DataFrame(json.loads(cli("run", *flags, "--json").stdout)["table"])
    theirs = solved(valid((tmp_path / "m.xml").read_text(encoding="utf-8")), table.t, states)
    assert error_over_peak(theirs, table[states].to_numpy()) < 1e-5


@pytest.mark.filterwarnings("ignore::carapana.errors.CarapanaWarning")
def test_a_fit_is_exported_with_its_values_and_weather(cli, tmp_path):
    extra = '[weather]\nrain = "rain_mm"\n[fit]\nfree = ["k"]\ntraps = "y"'
    text = model_text({"y": 1}, [(None, "y", "rain"), ("y", None, "k * y")], {"k": 1}, extra)
    weather = weekly_rain(5 + 4 * np.sin(np.arange(60) / 3))
    model = model_from(text.replace("k = 1", "k = { value = 1, range = [0.01, 2] }"))
    catches = cp.simulate(model, params={"k": 0.1}, weather=weather, integrals="y").integrals["y"][1:].round()
    observed = pd.DataFrame({"week_start": weather.week_start, "caught": catches, "traps": 7})
    fit = cp.fit(model, weather=weather, observed=observed, steps=20)
    fit.save(tmp_path / "fit.json")
    assert cli("export", "--fit", "fit.json", "--out", "m.xml").exit_code == 0
    run, theirs = cp.simulate(fit), valid((tmp_path / "m.xml").read_text(encoding="utf-8"))
    assert run.parameters["k"] < 0.2
    assert error_over_peak(solved(theirs, run.times, "y"), run.values) < 1e-6


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("aedes-rain", "needs weather"),
        ("ross --set f=2", "constraint is broken"),
        ("ross --schedule 3", "no control to schedule"),
        ("malaria-seasonal --schedule 13", "no month 13"),
        ("malaria-seasonal --schedule 3,3", "given twice"),
        ("malaria-seasonal --schedule 3:treatmen", 'Did you mean "treatment"'),
        ("malaria-seasonal --action treatment", "Add --schedule"),
        ("malaria-seasonal --schedule 3 --until 1e12", "limit of 10000 events"),
        ("aedes-rain --example curvelo --schedule 53", "no week 53"),
        ("aedes-rain --example curvelo --until 999", "the weather covers"),
    ],
)
def test_mistakes_write_nothing(cli, tmp_path, flags, message):
    result = cli("export", *flags.split(), "--out", "m.xml")
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.stderr


def test_a_model_file_is_never_written_over(tmp_path):
    (tmp_path / "m.toml").write_text(FED.text)
    with pytest.raises(cp.CarapanaError, match="already reads or writes"):
        cp.export_sbml(tmp_path / "m.toml", tmp_path / "m.toml")


def test_without_the_extra_the_error_names_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    result = cli("export", "ross", "--out", "m.xml")
    assert result.exit_code == 2
    assert "python-libsbml" in result.stderr
