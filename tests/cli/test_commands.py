import io
import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from support import HOST_VECTOR, REFERENCE, curvelo_plan, error_over_peak

import carapana as cp
from carapana.cli.console import reporting
from carapana.errors import collecting, warn
from carapana.library import built_in_names


def test_run_writes_the_reference_trajectory(cli):
    result = cli(
        "run",
        "malaria-seasonal",
        "--set",
        "p=[0.2, 0.6,0.2]",
        "--until",
        120,
        "--every",
        0.5,
        "--out",
        "a.csv",
    )
    table, expected = pd.read_csv("a.csv"), pd.read_csv(REFERENCE / "malaria-seasonal.fig4.csv")
    assert (result.exit_code, result.stdout, list(table)) == (0, "", list(expected))
    assert error_over_peak(table.to_numpy(), expected.to_numpy()) < 1e-5


def test_run_pipes_csv_with_dates_and_extra_columns(cli):
    printed = cli(
        "run", "aedes-rain", "--example", "curvelo", "--observe", "females", "--integral", "laying"
    ).stdout
    table = pd.read_csv(io.StringIO(printed))
    assert list(table) == ["t", "E", "A", "F1", "F2", "females", "laying_integral", "date"]
    assert table["date"].tolist()[:-1] == curvelo_plan()["week_start"].tolist()


def test_json_is_alone_on_standard_output(cli):
    result = cli("run", "ross", "--set", "b=9", "--init", "x=0.5", "--json", "--out", "a.csv")
    answer = json.loads(result.stdout)
    assert (answer["parameters"]["b"], answer["table"]["x"][0]) == (9, 0.5)
    assert "plausible range" in result.stderr


@pytest.mark.parametrize(
    ("name", "start"),
    [("a.png", b"\x89PNG"), ("a.SVG", b"<svg"), ("a.pdf", b"%PDF"), ("a.html", b"<!DOCTYPE")],
)
def test_chart_formats(name, start, cli, tmp_path):
    assert cli("run", "ross", "--plot", name).exit_code == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_plan_from_a_weather_file(cli):
    curvelo_plan()[["week_start", "rain_mm"]].to_csv("rain.csv", index=False)
    answer = json.loads(
        cli("plan", "--weather", "rain.csv", "--objective", "relative", "--json", "--out", "p.csv").stdout
    )
    assert answer["schedule"] == [{"week": 14, "action": "control"}]
    assert answer["benefit"] == answer["weeks"][13]["relative"] == pytest.approx(0.60554, abs=1e-5)
    assert list(pd.read_csv("p.csv")) == ["week", "rain_mm", "absolute", "relative", "chance_best"]


def test_models_lists_and_describes_each(cli):
    assert [
        model["name"] for model in json.loads(cli("models", "--json").stdout)["models"]
    ] == built_in_names()
    for name in built_in_names():
        model, printed = cp.load_model(name), cli("models", name, "--lang", "pt").stdout
        assert all(f" {word} " in printed for word in [*model.states, *model.parameters, *model.scenarios])


def test_models_shows_equations_and_a_scenarios_values(cli):
    answer = json.loads(cli("models", "ross", "--scenario", "extinction", "--json").stdout)
    assert answer["equations"]["x"] == "b * f_v * y * (1 - x) - r * x - M * x"
    assert (answer["parameters"]["b"]["value"], answer["states"]["x"]["start"]) == (0.1, 0.3)


def test_a_saved_copy_runs_like_the_original_and_is_never_overwritten(cli):
    assert cli("models", "ross", "--out", "mine.toml").exit_code == 0
    assert cli("run", "mine.toml").stdout == cli("run", "ross").stdout
    assert cli("models", "aedes-rain", "--out", "mine.toml").exit_code == 2


FILES = {
    "circle.toml": HOST_VECTOR.replace('"S + I"', '"S + M"\nM = "N"'),
    "code.toml": HOST_VECTOR.replace("recovery * I", "__import__('os').getcwd()"),
    "power.toml": HOST_VECTOR.replace("recovery * I", "9**9**9**9"),
    "nested.toml": HOST_VECTOR.replace("recovery * I", "(" * 500 + "I" + ")" * 500),
    "fails.toml": HOST_VECTOR.replace("recovery * I", "sqrt(5 - t)"),
    "empty.csv": "",
    "negative.csv": "week_start,rain_mm\n2022-01-02,5\n2022-01-09,-1\n",
    "short.csv": "week_start,rain_mm\n2022-01-02,5\n2022-01-09,1\n",
}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run malaria-sesonal", 'Did you mean "malaria-seasonal"'),
        ("run absent.toml", "does not exist"),
        ("run ross --set bb=1", 'Did you mean "b"'),
        ("run ross --set b=nan", "not a finite number"),
        ("run ross --set b=-1", "negative"),
        ("run ross --set b=0,5", "decimal point"),
        ("run ross --set b", "NAME=0.5"),
        ("run ross --init x=-1", "negative"),
        ("run ross --integral case", 'Did you mean "cases"'),
        ("run ross --until -5", "above zero"),
        ("run ross --until inf", "finite"),
        ("run ross --every 0", "above zero"),
        ("run ross --until 1e12 --every 0.001", "free memory"),
        ("run ross --until 1e300 --every 1e-300", "free memory"),
        ("run ross --lang fr", "en, pt"),
        ("run ross --plot a.jpg", ".png, .svg"),
        ("run ross --plot absent/a.png", "folder that exists"),
        ("run malaria-seasonal --set eps0=0.2", "eps0 must be below eps"),
        ("run circle.toml --until 9", "circular"),
        ("run code.toml --until 9", "not allowed"),
        ("run power.toml --until 9", "limit"),
        ("run nested.toml --until 9", "limit"),
        ("run fails.toml --until 9", "failed at t = 5"),
        ("run fails.toml", "--until"),
        ("run aedes-rain", "needs weather"),
        ("run aedes-rain --weather empty.csv", "empty.csv"),
        ("run aedes-rain --weather negative.csv", "negative.csv, line 3"),
        ("run aedes-rain --weather short.csv --until 15", "covers 14 days"),
        ("plan --weather short.csv", "whole year"),
        ("plan --example curvel --lang pt", 'Você quis dizer "curvelo"'),
    ],
)
def test_a_mistake_exits_2_and_writes_nothing(command, message, cli, tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    result = cli(*command.split(), "--out", "out.csv")
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert {path.name for path in tmp_path.iterdir()} == set(FILES)


@pytest.mark.parametrize("weather", ["short.csv", "."])
def test_an_input_is_never_overwritten(weather, cli, tmp_path):
    (tmp_path / "short.csv").write_text(FILES["short.csv"])
    assert cli("run", "aedes-rain", "--weather", weather, "--out", "short.csv").exit_code == 2
    assert (tmp_path / "short.csv").read_text() == FILES["short.csv"]


def test_a_windows_code_page_can_print_every_model():
    command = [sys.executable, "-m", "carapana", "models", "ross", "--lang", "pt"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert "Equações" in printed.decode("cp1252")


def test_a_warning_met_twice_is_said_once(capsys):
    with reporting("en"):
        warn("a gap")
        with collecting():  # as between a fit and its plan
            warn("kept quiet")
        warn("a gap")
        warn("another gap")
    assert capsys.readouterr().err.splitlines() == ["Warning: a gap", "Warning: another gap"]
