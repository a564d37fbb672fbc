import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from support import HOST_VECTOR, model_from

import carapana as cp
from carapana.charts.render import render
from carapana.library import built_in_names, definition_of
from carapana.model.description import diagram

HOSTILE = "</svg><script>alert(1)</script>"


def records(chart, key):
    sets = chart.to_dict(validate=True)["datasets"].values()
    return pd.DataFrame([record for listed in sets for record in listed if key in record])


@pytest.mark.parametrize("name", built_in_names())
def test_every_model_is_analysed_in_json_and_in_portuguese(name, cli):
    weather = ["--example", "curvelo"] if definition_of(name).file.weather else []
    found = json.loads(cli("analyse", name, *weather, "--json").stdout)
    assert found["r0"] > 0
    assert all({"state", "eigenvalues", "stable"} <= set(entry) for entry in found["equilibria"])
    assert f"= {found['r0']:.5g}".replace(".", ",") in cli("analyse", name, *weather, "--lang", "pt").stdout


def test_commands_write_their_tables_and_charts(cli, tmp_path):
    found = cli("threshold", "ross", "--vary", "b", "--range", "b=[0,1]", "--json", "--out", "t.csv")
    assert json.loads(found.stdout)["value"] == pytest.approx(1 / 7.5)
    assert pd.read_csv("t.csv")["r0"].iloc[-1] == pytest.approx(7.5**0.5)
    ranked = cli("sensitivity", "ross", "--output", "x", "--samples", 64, "--out", "s.csv", "--plot", "s.svg")
    assert "the mean of x" in ranked.stdout
    assert pd.read_csv("s.csv")["elasticity"][0] == pytest.approx(0.5)
    assert r"\sqrt" in cli("analyse", "ross", "--latex", "--plot", "p.svg", "--x", "y").stdout
    assert cli("models", "ross", "--plot", "d.svg").exit_code == 0
    assert all((tmp_path / name).read_bytes().startswith(b"<svg") for name in ("s.svg", "p.svg", "d.svg"))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("analyse ross --x z", 'unknown state "z"'),
        ("analyse ross --x x --y x", "two different states"),
        ("analyse aedes-rain", "needs weather"),
        ("analyse ross --set f=2", "cannot exceed 1"),
        ("threshold ross --vary bb", 'Did you mean "b"'),
        ("threshold malaria-seasonal --vary p", "p[1]"),
        ("threshold malaria-seasonal --vary p[4]", "no entry 4"),
        ("threshold ross --vary b --against b", "must differ"),
        ("threshold ross --vary b --range b=[2,1]", "low below high"),
        ("threshold ross --vary b --range b=3", "low below high"),
        ("threshold ross --vary b --range b=[-1,1]", "negative"),
        ("threshold ross --vary b --range r=[0,1]", "not varied"),
        ("threshold ross --vary y", "--range"),
        ("threshold malaria-transgenic --vary a2", "constraint"),
        ("threshold plain.toml --vary a", "no [r0]"),
        ("sensitivity plain.toml", "--output"),
        ("sensitivity plain.toml --output I --until 5 --vary death", "no range"),
        ("sensitivity ross --vary b", "need an output"),
        ("sensitivity ross --output nothing", "unknown flow"),
        ("sensitivity ross --output x --measure top", "peak"),
        ("sensitivity ross --output r0 --until 5", "do not apply"),
        ("sensitivity ross --output r0 --samples 1000", "power of 2"),
        ("sensitivity ross --output r0 --seed -1", "seed"),
        ("sensitivity ross --output r0 --vary x --range x=[0,1]", "does not change"),
        ("models", "need a model"),
    ],
)
@pytest.mark.filterwarnings("default::carapana.errors.CarapanaWarning")
def test_a_mistake_exits_2_and_draws_nothing(command, message, cli, tmp_path):
    (tmp_path / "plain.toml").write_text(HOST_VECTOR[: HOST_VECTOR.index("[r0]")])
    result = cli(*command.split(), "--plot", "chart.svg")
    assert (result.exit_code, result.stdout, message in result.stderr) == (2, "", True), result.stderr
    assert not (tmp_path / "chart.svg").exists()


def test_nullclines_are_where_a_rate_is_zero_given_the_totals():
    lines = records(cp.analyse(model_from(HOST_VECTOR)).chart(), "curve").groupby("curve")
    people, mosquitoes = lines.get_group("dI/dt = 0"), lines.get_group("dIv/dt = 0")
    assert people["x"].to_numpy() == pytest.approx(1000 * people["y"] / (people["y"] + 1000 / 3), abs=2)
    assert mosquitoes["y"].to_numpy() == pytest.approx(
        5000 * mosquitoes["x"] / (mosquitoes["x"] + 400), abs=2
    )


def test_a_projection_has_no_nullclines():
    lines = records(cp.analyse("dengue-two-forms").chart("Sh", "Ih1"), "curve")
    assert (set(lines["curve"]), lines["y"].max()) == ({"run from the start"}, pytest.approx(281, abs=1))


def test_the_bifurcation_diagram_follows_rosss_branches():
    dots = records(cp.threshold("ross", "b").chart(), "stability")
    stable, unstable = (dots[dots["stability"] == word] for word in ("stable", "unstable"))
    b = stable["x"].to_numpy()
    assert stable["y"].to_numpy() == pytest.approx(np.maximum(0, (0.015 * b - 0.002) / (0.0015 + 0.015 * b)))
    assert (unstable["y"].max(), unstable["x"].tolist()) == (0, b[b > 1 / 7.5].tolist())
    assert len(set(b)) == len(set(dots["x"]))


def test_the_maps_line_is_where_r0_is_1():
    line = records(cp.threshold("ross", "b", against="r").chart(), "piece")
    assert len(line) > 20
    assert line["y"].to_numpy() == pytest.approx(0.15 * line["x"], rel=0.15)


def test_the_other_charts_hold_their_results():
    seasons = records(cp.analyse("malaria-seasonal").chart(), "curve")
    assert {"Periodic R0 = 1.0865", "R0 with the seasons switched off = 1.201"} < set(seasons["curve"])
    bars = records(cp.sensitivity("ross").chart(), "elasticity")
    assert dict(bars.to_numpy())["M_v"] == pytest.approx(-0.5)


@pytest.mark.parametrize("name", built_in_names())
def test_a_diagram_has_every_state_and_flow_and_no_two_boxes_meet(name):
    definition = definition_of(name)
    boxes, labels = records(diagram(definition), "x2"), records(diagram(definition), "text")
    assert sorted(labels["text"]) == sorted([*definition.file.states, *definition.flows])
    assert not boxes.duplicated(["x", "y"]).any()


def test_a_hostile_name_stays_text():
    model = model_from(HOST_VECTOR.replace("host-vector", HOSTILE))
    analysis = cp.analyse(model)
    for chart in diagram(model._definition), analysis.chart():
        assert HOSTILE in " ".join(ElementTree.fromstring(render(chart, ".svg")).itertext())
    assert "<script>" not in analysis._repr_html_()
