import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from batch_support import contents, summary, write_rain, write_towns
from support import curvelo_plan, toy, weekly_rain

import carapana as cp
from carapana.towns.listing import Town
from carapana.towns.outcome import Findings
from carapana.towns.overview import index_html

pytestmark = pytest.mark.usefixtures("crew")

COLUMNS = (
    "town,status,verdict,converged,model,objective,year,weeks,actions,benefit,benefit_low,benefit_high,"
    "reason,trust,warnings,report,weather,place"
)


def test_a_town_gets_the_independently_computed_plan(cli, tmp_path):
    reference = curvelo_plan()
    (tmp_path / "state").mkdir()
    weekly_rain(reference["rain_mm"]).to_csv(tmp_path / "state/rain.csv", index=False)
    (tmp_path / "state/towns.csv").write_text("town,weather\nCurvelo,rain.csv")
    done = cli("batch", "state/towns.csv", "--out", "out", "--objective", "relative", "--json")
    [row], best = summary(tmp_path / "out"), reference.loc[reference["relative"].idxmax()]
    assert (done.exit_code, ",".join(row)) == (0, COLUMNS)
    assert (int(row["weeks"]), float(row["benefit"])) == (
        best["epiweek"] % 100,
        pytest.approx(best["relative"], rel=1e-3),
    )
    assert (row["verdict"], row["converged"], row["benefit_low"]) == ("uncalibrated", "", "")
    assert "Not calibrated" in row["trust"]
    assert "knows only rain" in row["warnings"]
    assert "plan for Curvelo" in (tmp_path / "out" / row["report"]).read_text(encoding="utf-8")
    printed = json.loads(done.stdout)
    assert (list(printed), ",".join(printed["towns"][0])) == (["failed", "reused", "towns"], COLUMNS)


def test_flags_mean_what_they_do_in_plan(cli, tmp_path):
    write_towns(tmp_path, 1)
    (tmp_path / "plan.toml").write_text("format = 1\nrounds = 2\nbarred = [1, 2, 3]\nyear = 2031")
    flags = [
        "--plan-file",
        "plan.toml",
        "--action",
        "larvicide:coverage=0.5",
        "--set",
        "mu_A=0.2",
        "--start",
        "30",
        "--json",
    ]
    alone = json.loads(cli("plan", "--weather", "rain0.csv", *flags).stdout)
    [row] = json.loads(cli("batch", "towns.csv", "--out", "out", "--lang", "pt", *flags).stdout)["towns"]
    assert (row["weeks"], row["benefit"]) == ([one["week"] for one in alone["schedule"]], alone["benefit"])
    assert (row["actions"], row["year"]) == (["larvicide"] * 2, 2031)
    assert "Sem calibração" in row["trust"]
    assert "Municípios planejados: 1 de 1" in (tmp_path / "out/index.html").read_text(encoding="utf-8")


def test_a_bad_town_is_a_row_with_its_reason(cli, tmp_path):
    write_rain(tmp_path / "rain.csv", 5)
    (tmp_path / "junk.csv").write_bytes(bytes(range(256)))
    weekly_rain([1, 9, 4]).to_csv(tmp_path / "short.csv", index=False)
    (tmp_path / "towns.csv").write_text(
        "town,weather\nA,junk.csv\nB,gone.csv\nC,\nD,short.csv\nE,a,b\nF,rain.csv"
    )
    done = cli("batch", "towns.csv", "--out", "out")
    rows = summary(tmp_path / "out")
    assert (done.exit_code, [row["status"] for row in rows]) == (1, ["failed"] * 5 + ["done"])
    reasons = "junk.csv: there is no table", "gone.csv: cannot read", "no weather", "whole year", "line 6"
    for row, reason in zip(rows, reasons, strict=False):
        assert reason in row["reason"]
        assert row["benefit"] + row["weeks"] + row["report"] == ""
    assert "5 town(s) failed" in done.stderr


def test_a_fault_of_our_own_fails_only_its_town(cli, tmp_path, monkeypatch):
    write_towns(tmp_path, 2)
    monkeypatch.setattr("carapana.export.plan_report.report_html", lambda _, town, __: {"Town 1": b""}[town])
    assert cli("batch", "towns.csv", "--out", "out").exit_code == 1
    first, second = summary(tmp_path / "out")
    assert ("KeyError" in first["reason"], second["status"]) == (True, "done")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--action larvacide", 'Did you mean "larvicide"'),
        ("--objective cases", "no cases"),
        ("--set nope=1", "nope"),
        ("--model ross", "a plan needs a model"),
        ("--steps 100", "are for fitting"),
        ("--rounds 26 --spacing 9", "rounds"),
        ("--absent never", "not allowed"),
        ("--workers 0", "whole number"),
        ("--scheduler=", "address of a scheduler"),
    ],
)
def test_a_mistake_in_the_settings_is_refused_before_any_work(cli, tmp_path, flags, message):
    write_towns(tmp_path, 1)
    done = cli("batch", "towns.csv", "--out", "out", *flags.split())
    assert (done.exit_code, message in done.stderr, (tmp_path / "out").exists()) == (2, True, False)


def test_names_stay_text_and_namesakes_stay_apart(tmp_path):
    write_towns(tmp_path, 2)
    names = ["=1+1", "@A;-2", "../../x", "CON", "<script>x</script>", "Bonito", "Bonito"]
    weather = [tmp_path / "rain0.csv"] * 6 + [tmp_path / "rain1.csv"]
    out = tmp_path / "deep/er/out"
    result = cp.batch(pd.DataFrame({"town": names, "weather": weather}), out=out)
    rows, files = summary(out), contents(out)
    assert [row["town"] for row in rows] == ["'=1+1", "'@A;'-2", *names[2:]]
    assert (list(result.table["town"]), result.table["benefit"].dtype) == (names, float)
    assert len({row["report"] for row in rows} & set(files)) == 7
    assert all(re.fullmatch(r"towns/[0-9a-f]{16}/report\.html", row["report"]) for row in rows)
    assert not any(b"<script>" in text for name, text in files.items() if name.endswith(".html"))
    assert rows[-1]["weeks"] != rows[-2]["weeks"]
    assert b"rain1.csv</div>" in files["index.html"]
    assert sum(row["rounds"] for rows in result.chart().to_dict()["datasets"].values() for row in rows) == 7


def test_a_seasonal_model_needs_no_weather(tmp_path):
    result = cp.batch(pd.DataFrame({"town": ["A"], "weather": [None]}), "malaria-seasonal", out=tmp_path)
    assert result.table["benefit"][0] == cp.plan("malaria-seasonal").benefit


def test_one_file_serves_each_town_its_own_fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    extra = (
        '[weather]\nrain = "rain_mm"\n[plan]\ntarget = "y"\n[actions]\n'
        "act = { strength = 0.5, duration = 7 }\n"
        '[observables]\ncases = { flows = ["f2"] }\n[fit]\ncases = "cases"\nfree = ["k"]'
    )
    flows = [(None, "y", "rain * (1 - act)"), ("y", None, "k * y")]
    model = toy({"y": 1}, flows, {"k": 0.2}, extra=extra)
    rain = 40 + 35 * np.sin(np.arange(156) * 2 * np.pi / 52) + np.random.default_rng(0).uniform(0, 40, 156)
    weather = weekly_rain(rain.round())
    weather.to_csv("rain.csv", index=False)
    counts = {
        "Follows": np.convolve(rain, [3, 3, 1])[:156],
        "Ignores": 300 + 200 * np.cos(np.arange(156) * 2 * np.pi / 52),
    }
    pd.concat(
        pd.DataFrame({"date": weather["week_start"], "municipio": town, "cases": cases.round(), "n": 0})
        for town, cases in counts.items()
    ).to_csv("state.csv", index=False)
    towns = pd.DataFrame({"town": list("ABC"), "place": [*counts, None]})
    towns = towns.assign(weather="rain.csv", observed="state.csv", column="cases")
    with pytest.warns(cp.CarapanaWarning, match="1 town"):
        cp.batch(towns, model, out="out", steps=20, draws=2, seed=3)
    rows = summary(Path("out"))
    assert [row["verdict"] for row in rows] == ["beats_baseline", "does_not_beat_baseline", ""]
    assert (rows[0]["converged"], "NOT converged" in rows[0]["trust"]) == ("false", True)
    assert 'the columns "place" and "column" of the list' in rows[2]["reason"]
    for row, cases in zip(rows, counts.values(), strict=False):
        fit = cp.load_fit(Path("out", row["report"]).with_name("fit.json"))
        assert (fit._record.series[0].values, fit._record.seed) == (list(cases.round()), 3)
    assert float(rows[1]["benefit"]) == pytest.approx(cp.plan(fit=fit, draws=2, seed=3).benefit, rel=1e-5)


@pytest.mark.parametrize(
    ("verdict", "converged", "badge"),
    [
        ("beats_baseline", True, 'fair">fit beats the baseline'),
        ("beats_baseline", False, 'bad">fit has not converged'),
        ("does_not_beat_baseline", True, 'bad">fit does not beat the baseline'),
        ("not_validated", True, 'weak">fit not tested'),
        ("uncalibrated", None, 'weak">not calibrated'),
    ],
)
def test_only_a_sound_fit_looks_sound(verdict, converged, badge):
    texts = {name: "" for name, field in Findings.model_fields.items() if field.annotation is str}
    lists = {name: [] for name in ("weeks", "actions", "warnings", "rounds", "reservations")}
    found = Findings(
        verdict=verdict, converged=converged, year=2030, benefit=0, interval=None, **texts, **lists
    )
    page = index_html(cp.Batch(Path(), ((Town("A", (), (), "", ()), found),), 0)).decode()
    assert re.findall(r'class="badge (.*?)<', page) == [badge + ": 1", badge]
