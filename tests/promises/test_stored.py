"""A sample of each stored format, as its first release wrote it. Never edit one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import curvelo_plan, weekly_rain

import carapana as cp

STORED = Path(__file__).parent / "stored"


def test_a_model_file_of_format_1_keeps_its_meaning():
    model, rain = cp.load_model(STORED / "model-1.toml"), weekly_rain(np.full(52, 10.0))
    run = cp.simulate(model, scenario="fast", weather=rain, until=70, observe=["prevalence"])
    t = np.arange(0, 71, 7)
    assert run.table["M"].to_numpy() == pytest.approx(40 / 0.05 * (1 - np.exp(-0.05 * t)), rel=1e-6)
    assert run.observed["prevalence"] == pytest.approx(0.6 / (1 + 59 * np.exp(-0.3 * t)), rel=1e-6)
    assert cp.analyse(model, weather=rain).r0 == pytest.approx(0.3 / 0.2, rel=1e-4)
    assert cp.plan(model, weather=rain, schedule=[{"week": 9, "action": "spraying"}]).to_dict()["cost"] == 2


def test_a_plan_file_of_format_1_keeps_its_meaning():
    from_file = cp.plan(example="curvelo", plan_file=STORED / "plan-1.toml").to_dict()
    assert (from_file["objective"], from_file["cost"]) == ("relative", 4000 + 2500)
    assert from_file["dates"] == ["2027-07-25", "2028-02-13"]  # the Sundays of weeks 30 and 7
    larvicide = {"strength": 0.8, "coverage": 0.7, "duration": 42, "decay": 0.02, "cost": 4000}
    from_keywords = cp.plan(
        example="curvelo",
        objective="relative",
        rounds=2,
        budget=6500,
        spacing=4,
        barred=[51, 52],
        start=27,
        year=2027,
        wetter=10,
        schedule=from_file["schedule"],
        actions={"larvicide": larvicide, "spraying": {"cost": 2500}},
    )
    assert from_file == from_keywords.to_dict()


@pytest.mark.filterwarnings("ignore::carapana.errors.CarapanaWarning")
def test_a_fit_of_format_1_opens_whole_and_plans(tmp_path):
    stored, fit = json.loads((STORED / "fit-1.json").read_bytes()), cp.load_fit(STORED / "fit-1.json")
    assert (fit.verdict, fit.model.text) == (stored["verdict"], stored["model_text"])
    assert {name: fit.draws[name].tolist() for name in stored["estimates"]} == {
        name: estimate["draws"] for name, estimate in stored["estimates"].items()
    }
    fit.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_bytes()) == stored
    plan = cp.plan(fit=fit, draws=4)
    assert 0 < plan.interval[0] < plan.benefit < plan.interval[1]


@pytest.mark.filterwarnings("ignore::carapana.errors.CarapanaWarning")
def test_a_batch_folder_of_format_1_is_resumed(tmp_path):
    folder = shutil.copytree(STORED / "batch-1", tmp_path / "batch") / "plans"
    before = pd.read_csv(folder / "summary.csv")
    cp.batch(folder.parent / "towns.csv", out=folder, year=2027, workers=1)
    after, kept = pd.read_csv(folder / "summary.csv"), ["town", "status", "weeks", "report"]
    pd.testing.assert_frame_equal(after[kept], before[kept])
    assert after["benefit"][0] == pytest.approx(curvelo_plan()["absolute"].max(), abs=1e-3)
    assert (folder / after["report"][0]).is_file()
