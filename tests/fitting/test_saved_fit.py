import json

import numpy as np
import pandas as pd
import pytest
from fitting_support import RAIN, fit_pond, pond, pond_means, pond_traps, weekly
from support import ROOT, weekly_rain

import carapana as cp


@pytest.fixture(scope="module")
def fit():
    return fit_pond(pond_traps(), train_until="2024-12-28", steps=600)


@pytest.fixture
def saved(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    return tmp_path / "fit.json"


def test_a_saved_fit_opens_whole(fit, saved):
    again = cp.load_fit(saved)
    assert (again.to_dict(), again.model.text, str(again)) == (fit.to_dict(), pond().text, str(fit))
    assert again.draws.equals(fit.draws)
    assert again.table.equals(fit.table)


def test_a_run_from_a_fit_is_warmed_up_and_has_its_values(fit):
    run = cp.simulate(fit, every=7, integrals=["y"]).table
    assert run["date"][0] == pd.Timestamp("2023-01-01")
    weekly_means = run["y_integral"][1:].to_numpy() / 7
    assert weekly_means == pytest.approx(pond_means(fit.parameters["k"]["best"])[52:], rel=1e-4)


def change(content, path, value):
    *parents, last = path
    for key in parents:
        content = content[key]
    content[last] = value


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["format"], 2, "newer than this version"),
        (["kind"], "other", "not a saved fit"),
        (["series", 0, "values", 3], 1, "do not match their fingerprint"),
        (["weather", "columns", "rain_mm", 3], 1, "do not match their fingerprint"),
        (["estimates", "k", "draws"], [1], "damaged"),
        (["estimates", "k", "best"], "x", r"damaged \(estimates.k.best\)"),
    ],
)
def test_an_edited_fit_is_refused(saved, path, value, message):
    content = json.loads(saved.read_text())
    change(content, path, value)
    saved.write_text(json.dumps(content))
    with pytest.raises(cp.CarapanaError, match=rf"fit\.json.*{message}"):
        cp.load_fit(saved)


def test_a_fit_cut_short_is_refused(saved):
    saved.write_bytes(saved.read_bytes()[:5000])
    with pytest.raises(cp.CarapanaError, match="cut short"):
        cp.load_fit(saved)


def test_from_files_to_a_fit_and_on_to_the_other_commands(cli, tmp_path):
    (tmp_path / "pond.toml").write_text(pond().text)
    weekly_rain(RAIN).to_csv("rain.csv", index=False)
    pond_traps()[:130].to_csv("traps.csv", index=False)
    files = "--weather rain.csv --observed traps.csv --out f.json --predictions p.csv --plot f.svg"
    found = json.loads(cli("fit", "pond.toml", *files.split(), "--free", "k=0.01:1", "--json").stdout)
    assert (found["verdict"], found["converged"]) == ("not_validated", True)
    predictions = pd.read_csv("p.csv")
    assert list(predictions) == ["week_start", "median", "lower_90", "upper_90"]
    assert predictions["week_start"].iloc[-1] == "2025-12-21"  # the weather's end
    assert "Posterior distributions" in (tmp_path / "f.svg").read_text(encoding="utf-8")

    (tmp_path / "pond.toml").unlink()
    assert cli("run", "--fit", "f.json", "--out", "run.csv").exit_code == 0
    assert pd.read_csv("run.csv")["y"].mean() == pytest.approx(RAIN[52:].mean(), rel=0.01)
    plan = json.loads(cli("plan", "--fit", "f.json", "--draws", 10, "--json").stdout)
    assert (plan["calibrated"], plan["draws"]) == (True, 10)
    assert "this is a fit of toy, not of ross" in cli("run", "ross", "--fit", "f.json").stderr


def test_analysis_uses_the_fitted_values(cli):
    model = ROOT / "examples" / "island-outbreak.toml"
    course = cp.simulate(model, until=210, every=7, params={"to_people": 1.2}, integrals=["cases"]).table
    cases = weekly(cases=course["cases_integral"][1:].round().to_numpy())
    cp.fit(model, observed=cases, free=["to_people"], noise="poisson").save("f.json")
    by_hand = np.sqrt(1.2 * (0.9 - 0.5 / 7370) * 10 * 0.3 * 4.5 * 10 / 16.5)
    assert json.loads(cli("analyse", "--fit", "f.json", "--json").stdout)["r0"] == pytest.approx(
        by_hand, rel=0.01
    )
