import json
import os
import re

import numpy as np
import pandas as pd
import pytest
from analysis_support import VALUES
from support import ROOT, curvelo_plan, model_from, weekly_rain

import carapana as cp
from carapana.export.reproduction import reproduction_markdown, reproduction_page
from carapana.library import load_model
from carapana.papers import ross
from carapana.papers.claims import Verdict, near

RAIN_2009 = ROOT.parent / "shared" / "data" / "weather" / "curvelo_2009_weekly_rain.csv"


@pytest.fixture(scope="module")
def checked():
    return cp.reproduce()


@pytest.fixture(scope="module")
def claims(checked):
    return checked.table.set_index(["model", "id"])


def test_every_paper_is_checked(claims):
    assert claims.index.is_unique
    assert claims.groupby("model").size().min() >= 6
    assert (len(claims.groupby("model")), set(claims["verdict"])) == (5, set(Verdict))


@pytest.mark.parametrize(
    ("model", "key", "computed", "digit", "verdict"),
    [
        ("malaria-seasonal", "delta-rate", 6.545, 0.001, Verdict.NOT_REPRODUCED),
        ("malaria-seasonal", "recruitment-derived", 8.114 + 0.9985, 0.001, Verdict.NOT_REPRODUCED),
        ("malaria-seasonal", "bites", 5.628, 0.001, Verdict.CORRECTED),
        ("malaria-seasonal", "kappa", 19.96, 0.01, Verdict.REPRODUCED),
        ("malaria-seasonal", "fig4", 1.0058, 0.0001, Verdict.DIRECTION),
        ("malaria-transgenic", "fig1a", 37.7, 0.1, Verdict.CORRECTED),
        ("malaria-transgenic", "fig1b", 11.2, 0.1, Verdict.CORRECTED),
        ("malaria-transgenic", "fig3a", 74.6, 0.1, Verdict.CORRECTED),
        ("malaria-transgenic", "mean-k", 151.889050096, 1e-8, Verdict.REPRODUCED),
        ("dengue-two-forms", "peak", 89, 0.5, Verdict.CORRECTED),
        ("dengue-two-forms", "peak-as-printed", 181, 1, Verdict.NOT_REPRODUCED),
        ("dengue-two-forms", "over", 0.15, 0.01, Verdict.CORRECTED),
        ("dengue-two-forms", "fig5", 206 / 152, 0.01, Verdict.CORRECTED),
    ],
)
def test_claims_agree_with_a_separate_implementation(claims, model, key, computed, digit, verdict):
    assert claims.loc[(model, key), ["computed", "verdict"]].tolist() == [
        pytest.approx(computed, abs=digit),
        verdict,
    ]


def test_what_does_not_hold_is_reported_as_such(claims):
    assert claims.loc[("malaria-transgenic", "seasons-prevalence"), "verdict"] == Verdict.NOT_REPRODUCED
    assert claims.loc[("aedes-rain", "table-2"), "verdict"] == Verdict.DIRECTION
    assert claims.loc[("aedes-rain", "above-P0"), "verdict"] == Verdict.CORRECTED


def test_late_control_agrees_with_a_run_in_two_parts(claims):
    def cases(until, **options):
        run = cp.simulate("dengue-two-forms", until=until, every=until, integrals=["cases"], **options)
        return run.integrals["cases"][-1], dict(zip(run.states, run.values[-1], strict=True))

    before, state = cases(89)
    after, _ = cases(
        365 - 89, init=state, params={"Tlv": 2, "k": 10_000}
    )  # twice the deaths, the same births
    averted = 1 - (before + after) / cases(365)[0]
    assert claims.loc[("dengue-two-forms", "late-control"), "computed"].startswith(f"{averted:.1%} against")


def test_a_verdict_follows_the_numbers():
    verdicts = [near("", "", 10, value, 1, direction=value > 0).verdict for value in (10.5, 12, -1, np.nan)]
    assert verdicts == [Verdict.REPRODUCED, Verdict.DIRECTION, Verdict.NOT_REPRODUCED, Verdict.NOT_REPRODUCED]


def test_the_formulas_are_checked_against_the_model_file(monkeypatch):
    altered = model_from(load_model("ross").text.replace('"M_v * y"', '"1.1 * M_v * y"'))
    monkeypatch.setattr(ross, "analyse", lambda name, **options: cp.analyse(altered, **options))
    verdicts = cp.reproduce("ross").table.set_index("id")["verdict"]
    assert set(verdicts[["P", "Q", "threshold", "determinant"]]) == {Verdict.NOT_REPRODUCED}


@pytest.mark.real_files
@pytest.mark.filterwarnings("ignore::carapana.errors.CarapanaWarning")
@pytest.mark.parametrize("rows", [slice(8, 51), slice(2, 52)])
def test_table_2_on_the_rain_of_2009(rows, cli):
    if not RAIN_2009.exists():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("../shared/data is absent")
    table = pd.read_csv(RAIN_2009, index_col="week").loc[rows]
    table.rename(columns={"start": "week_start"})[["week_start", "rain_mm"]].to_csv("rain.csv", index=False)
    answer = json.loads(cli("reproduce", "aedes-rain", "--weather", "rain.csv", "--json").stdout)
    gains = {
        claim["id"][6:]: claim["computed"] for claim in answer["claims"] if claim["id"].startswith("delta-")
    }
    assert gains == pytest.approx(
        VALUES["aedes-rain Delta % on curvelo_2009_weekly_rain.csv, rows 8-51"], abs=0.05
    )
    assert "this is not it" in answer["notes"]["aedes-rain"][0]


def test_weeks_8_to_51_are_picked_by_number_and_a_files_name_stays_text(claims, tmp_path):
    path = tmp_path / "a&b's.csv"
    weekly_rain([500, 500, *curvelo_plan()["rain_mm"]], first_day="2021-12-19").to_csv(path, index=False)
    result = cp.reproduce("aedes-rain", weather=path)
    assert result.table["computed"].tolist() == claims.loc["aedes-rain", "computed"].tolist()
    page = reproduction_page(result)
    assert ("a&b" in page, "a&amp;b" in page) == (False, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("ros --report r.html", 'Did you mean "ross"'),
        ("ross --report r.pdf", ".html"),
        ("ross --weather short.csv --report r.html", "only the paper of aedes-rain"),
        ("aedes-rain --weather short.csv --report r.html", "weeks 8 to 51"),
    ],
)
def test_a_mistake_exits_2_and_writes_nothing(arguments, message, cli, tmp_path):
    weekly_rain(np.arange(40)).to_csv("short.csv", index=False)
    result = cli("reproduce", *arguments.split())
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["short.csv"]


def test_the_report_redraws_every_figure_and_needs_nothing_else(cli, tmp_path):
    assert "não reproduzida" in cli("reproduce", "--report", "r.html", "--lang", "pt").stdout
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    drawn = [re.findall(r"</svg><figcaption>Figura (\w+)", part) for part in page.split("<section")[1:]]
    assert drawn == [[], list("1234567"), ["1a", "1b", "2a", "2b", "3a", "3b"], list("12345"), list("1234")]
    assert "não são públicas" in page
    assert not re.search(r"<script|<link| src=", page)
    ids = re.findall(r' id="([^"]+)"', page)
    assert len(ids) == len(set(ids))


def test_the_manuals_page_is_current(checked):
    page = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8")
    assert page.endswith(reproduction_markdown(checked)), "run: python docs/papers.py"
