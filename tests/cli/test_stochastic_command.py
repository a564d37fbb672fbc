import io
import json

import numpy as np
import pandas as pd
import pytest
from support import model_text, toy

import carapana as cp

ROSS = [
    "run",
    "ross",
    "--stochastic",
    "--replicates",
    200,
    "--scale",
    "people=300",
    "--scale",
    "mosquitoes=1000",
    "--until",
    100,
]
DEATH = [("x", None, "x")]


def test_the_bands_summarise_the_replicates(cli, tmp_path):
    result = cli(
        *ROSS, "--integral", "cases", "--out", "bands.csv", "--paths", "all.csv", "--plot", "bands.svg"
    )
    assert "One imported case dies out with probability" in result.stdout
    assert "middle 90% of 200 replicates" in (tmp_path / "bands.svg").read_text(encoding="utf-8")
    bands, paths = pd.read_csv("bands.csv"), pd.read_csv("all.csv")
    for name in "x", "y", "cases_integral":
        ranked = np.sort(paths.pivot(index="replicate", columns="t", values=name), axis=0)
        for statistic, row in ("lower_90", 9), ("median", 99), ("upper_90", 189):
            assert bands[f"{name}_{statistic}"].tolist() == pytest.approx(ranked[row])
        assert bands[f"{name}_mean"].tolist() == pytest.approx(ranked.mean(axis=0))
    assert bands.extinct.tolist() == pytest.approx((paths.x + paths.y == 0).groupby(paths.t).mean().tolist())


def test_json_a_pipe_and_python_agree(cli):
    found, piped = (
        json.loads(cli(*ROSS, "--seed", 5, "--json").stdout),
        cli(*ROSS, "--seed", 5, "--lang", "pt"),
    )
    run = cp.simulate_stochastic(
        "ross", replicates=200, scale={"people": 300, "mosquitoes": 1000}, until=100, seed=5
    )
    assert (found["replicates"], found["seed"], found["scales"]) == (200, 5, {"x": 300, "y": 1000})
    assert found["imported"] == run.imported
    pd.testing.assert_frame_equal(pd.DataFrame(found["table"]), run.table)
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(piped.stdout)), run.table, check_dtype=False)
    assert "Um caso importado" in piped.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("ross --stochastic", "these states are fractions: x, y"),
        ("ross --stochastic --scale 100", "--scale people=N --scale mosquitoes=N"),
        ("ross --stochastic --scale peple=9", 'Did you mean "people"'),
        ("ross --stochastic --scale people=9.5 --scale mosquitoes=9", "whole number"),
        ("ross --stochastic --scale 1 --scale 2", "cannot read"),
        ("aedes-rain --example curvelo --stochastic", "these states are densities"),
        ("aedes-rain --example curvelo --stochastic --scale nan", "above zero"),
        ("aedes-rain --example curvelo --stochastic --scale 1e20", "limit of 1e+15"),
        ("dengue-climate --example porto-alegre --until 7 --stochastic --scale 9", "--set population=N"),
        ("malaria-seasonal --stochastic --replicates 0", "replicates"),
        ("malaria-seasonal --stochastic --replicates 99999999", "replicates"),
        ("malaria-seasonal --stochastic --imported Hs", "not a state of infection"),
        ("malaria-seasonal --stochastic --imported-at 120", "before the end"),
        ("malaria-seasonal --stochastic --rtol 1e-3", "no tolerances"),
        ("malaria-seasonal --replicates 9", "Add --stochastic"),
    ],
)
def test_mistakes_write_nothing(cli, tmp_path, flags, message):
    result = cli("run", *flags.split(), "--out", "bands.csv")
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.stderr


@pytest.mark.parametrize(
    ("states", "flows", "kinds", "message"),
    [
        ({"x": 0.3}, DEATH, "", "does not look like a count"),
        ({"x": 0}, [(None, "x", "1 - x")], "", "used as fractions"),
        ({"x": 1}, DEATH, 'counts = ["z"]', 'line 5.*unknown name "z"'),
        ({"x": 1}, DEATH, 'counts = ["x"]\ncontinuous = ["x"]', "two kinds"),
        ({"x": 1}, DEATH, 'continuous = ["x"]', "nothing happens by chance"),
        ({"x": 1, "w": 1}, [("x", "w", "x")], 'continuous = ["w"]', "different scales"),
        ({"x": 1, "w": 1}, [(None, "w", "x")], 'continuous = ["w"]', "cannot depend on x"),
        ({"x": 1}, [("x", None, "x"), (None, "x", "1 / x")], "", "infinite or undefined"),
        ({"x": 1}, DEATH * 401, "", "limited to 400 flows"),
        ({"x": 1000}, [(None, "x", "x")], "", "limit of 1e\\+15"),
    ],
)
def test_models_that_cannot_be_counted_are_refused(cli, tmp_path, states, flows, kinds, message):
    (tmp_path / "m.toml").write_text(model_text(states, flows, extra="[stochastic]\n" + kinds))
    with pytest.raises(cp.CarapanaError, match=message):
        cp.simulate_stochastic("m.toml", until=99, replicates=8)


def test_parts_of_an_individual_keep_their_mean_and_their_total():
    model = toy({"x": 0.25, "y": 0.75}, [("x", "y", "x")])
    with pytest.warns(cp.CarapanaWarning, match="part of an individual"):
        start = cp.simulate_stochastic(model, scale=10, until=1, replicates=4000).values[:, 0] * 10
    assert {tuple(row) for row in start.round(9)} == {(2, 8), (3, 7)}
    assert start[:, 0].mean() == pytest.approx(2.5, abs=0.03)
