"""Real downloads against figures that were computed separately."""

import json

import numpy as np
import pandas as pd
import pytest
from support import REFERENCE, ROOT

import carapana as cp
from carapana.data.reader import read_observed, read_weather

pytestmark = [pytest.mark.real_files, pytest.mark.filterwarnings("ignore::carapana.errors.CarapanaWarning")]

WEEKS = json.loads((REFERENCE / "weekly_values.json").read_text(encoding="utf-8"))
EXAMPLES = ROOT / "src" / "carapana" / "library" / "examples"


@pytest.mark.parametrize("name", WEEKS)
def test_reference_weeks(name, real_data, cli):
    assert cli("data", real_data / name, *WEEKS[name]["args"], "--out", "a.csv").exit_code == 0
    table = pd.read_csv("a.csv", index_col="week_start")
    for week in WEEKS[name]["weeks"]:
        for column in week.keys() - {"week_start"}:
            rounding = {"rain_mm": 0.051, "temp_c": 0.011}.get(column, 1e-4)
            assert table.loc[week["week_start"], column] == pytest.approx(week[column], abs=rounding)


@pytest.mark.parametrize(
    ("figures", "files"),
    [
        ("curvelo_weather_2022.csv", "weather/inmet_curvelo*2022.csv"),
        ("porto_alegre_weather_2018_2023.csv", "weather/inmet_poa*"),
        ("porto_alegre_traps_2020_2023.csv", "traps/poa*"),
    ],
)
def test_the_bundled_figures_are_rebuilt(figures, files, real_data, cli):
    cli("data", *real_data.glob(files), "--out", "a.csv")
    expected = pd.read_csv(EXAMPLES / figures)
    found = pd.read_csv("a.csv")[list(expected)]
    if "temp_c" in expected:  # a mean that falls exactly on a half may be rounded either way
        ours, theirs = found.pop("temp_c"), expected.pop("temp_c")
        assert ours.tolist() == pytest.approx(theirs.tolist(), abs=0.0101, nan_ok=True)
        assert (abs(ours - theirs) > 1e-9).mean() < 0.01
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-9, atol=0)


def test_the_raw_file_gives_the_bundled_plan(real_data, cli):
    raw = cli("plan", "--weather", real_data / "weather/inmet_curvelo_A538_2022.csv", "--json")
    assert json.loads(raw.stdout) == json.loads(cli("plan", "--example", "curvelo", "--json").stdout)


@pytest.mark.parametrize(
    "name", ["inmet_curvelo_A538_2020", "inmet_poa_A801_2021", "curvelo_2009_weekly_rain"]
)
def test_one_calendar_year_is_enough_for_a_plan(name, real_data):
    plan = cp.plan(weather=real_data / f"weather/{name}.csv")
    assert [week["week"] for week in plan.weeks] == list(range(1, 53))


def test_a_long_gap_stops_a_run_unless_other_years_fill_it(real_data, cli):
    years = [part for path in real_data.glob("weather/inmet_curvelo*") for part in ("--weather", path)]
    stopped = cli("run", "aedes-rain", *years)
    assert stopped.exit_code == 2
    assert "too long to fill: 2021-04-11 to 2021-11-20" in stopped.stderr
    filled = cli("run", "aedes-rain", *years, "--fill", "other-years")
    assert filled.exit_code == 0
    assert "not a measurement, for 2021-04-11 to 2021-11-20" in filled.stderr


@pytest.mark.parametrize(
    ("name", "options", "count", "total"),
    [
        ("cases/tabnet_mg_dengue_weekly_2009.csv", {"place": "curvelo"}, 52, 2935),
        ("cases/tabnet_mg_dengue_weekly_2009.csv", {"place": 31019}, 52, 3682),
        ("cases/tabnet_mg_dengue_weekly_2009.csv", {"place": "Total"}, 52, 83250 - 67),
        ("cases/tabnet_brazil_dengue_weekly_2025.csv", {}, 53, 1663284),
        ("cases/infodengue_fortaleza.csv", {}, 575, 271916),
        ("outbreaks/yap_dengue.csv", {}, 185, 978),
        ("outbreaks/zika_sanandres_2015.csv", {}, 147, 928),
    ],
)
def test_cases_add_up_to_the_published_totals(name, options, count, total, real_data):
    (cases,) = read_observed(cp.read_series(real_data / name, **options))
    assert (len(cases.values), cases.values.sum()) == (count, total)
    assert (cases.starts[1:] == cases.ends[:-1]).all()


def test_months_and_uneven_rows_keep_their_intervals(real_data):
    malaria, yap = (
        real_data / "cases/malaria_para_monthly_2009_2019.csv",
        real_data / "outbreaks/yap_dengue.csv",
    )
    (months,), (uneven,) = read_observed(malaria), read_observed(yap)
    assert (months.starts == np.arange("2009-01", "2020-01", dtype="datetime64[M]")).all()
    assert months.values.tolist() == pd.read_csv(malaria)["positives"].tolist()
    assert (uneven.ends - uneven.starts[0]).astype(int).tolist() == pd.read_csv(yap)["nr"].tolist()


def test_foz_traps_are_the_females_on_days_with_traps(real_data):
    path = real_data / "traps/foz_adult_traps_2017_2022.csv"
    (traps,), rows = read_observed(path), pd.read_csv(path).query("n_traps > 0")
    assert traps.values.tolist() == (rows.m_aaeg_f_m + rows.m_aaeg_f_v).tolist()
    assert traps.exposure.tolist() == rows.n_traps.tolist()


def test_fozs_zeros_and_repeated_day_are_flagged(real_data):
    series = cp.read_series(real_data / "traps/foz_weather_daily_2010_2022.csv")
    assert np.isnan(series.table.set_index("week_start").rain_mm["2011-09-25"])
    assert "line 74: 7 row(s) with 0 for everything" in str(series)
    assert "disagree about rain_mm on 2012-05-30" in str(series)


def test_weeks_that_are_not_epidemiological_serve_as_they_are(real_data):
    path = real_data / "weather/curvelo_2009_weekly_rain.csv"
    weather = read_weather(path, ["rain_mm"])
    assert str(weather.first_day) == "2009-01-07"
    assert weather.columns["rain_mm"].tolist() == pd.read_csv(path).rain_mm.tolist()[1:-1]
    assert "Part-weeks at the ends were left out." in weather.notes


@pytest.mark.parametrize(
    ("names", "reason", "flags"),
    [
        (["cases/tabnet_dengue_state_by_year.csv"], "yearly totals only", None),
        (["cases/tabnet_mg_dengue_weekly_2009.csv"], "--place", "--place divinopolis"),
        (["weather/ghcn_cdo_deathvalley_2018.csv"], "--units", "--units imperial"),
        (["traps/foz_dengue_daily_2010_2022.csv"], "notified, probable, lab_confirmed", "--column notified"),
        (
            ["weather/inmet_curvelo_A538_2020.csv", "weather/inmet_poa_A801_2021.csv"],
            "different st",
            "--place A801",
        ),
    ],
)
def test_refusals_name_the_flag_that_settles_them(names, reason, flags, real_data, cli):
    paths = [real_data / name for name in names]
    refused = cli("data", *paths)
    assert (refused.exit_code, reason in refused.stderr) == (2, True)
    assert not flags or cli("data", *paths, *flags.split()).exit_code == 0
