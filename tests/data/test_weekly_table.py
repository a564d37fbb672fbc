from datetime import date

import numpy as np
import pytest

import carapana as cp
from carapana.data.weekly_table import read_weather
from carapana.data.weeks import epiweek

PLAIN = "week_start,rain_mm\n2022-01-02,95.2\n2022-01-09,0\n2022-01-16,0.6\n"


def read(tmp_path, content):
    (tmp_path / "rain.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_weather(tmp_path / "rain.csv", ["rain_mm"])


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-16"),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", ";").replace(".", ","),
        ("Precipitação\n\n" + PLAIN + ",\n").encode("cp1252"),
        "rain_mm,week_start\n0.6,2022-01-16\n95.2,2022-01-02\n0,2022-01-09\n0,2022-01-09",
    ],
)
def test_the_ways_a_table_is_saved(content, tmp_path):
    weather = read(tmp_path, content)
    assert (weather.first_day, weather.columns["rain_mm"].tolist()) == (date(2022, 1, 2), [95.2, 0, 0.6])


@pytest.mark.parametrize("row", ["2022-01-09,\n", ""])
def test_missing_is_never_zero(row, tmp_path):
    weather = read(tmp_path, PLAIN.replace("2022-01-09,0\n", row))
    assert np.isnan(weather.columns["rain_mm"][1])
    with pytest.raises(cp.CarapanaError, match="missing for the week of 2022-01-09"):
        weather.covering(["rain_mm"], 8)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2022-01-23,-9999", "not a number from 0"),
        ("2022-01-23,1,5", "more cells"),
        ("2022-01-24,1", "whole number of weeks"),
        ("2022-01-16,7", "disagrees with .*line 4"),
        ("2022-02-30,1", "cannot read the date"),
    ],
)
def test_a_bad_row_is_named(row, message, tmp_path):
    with pytest.raises(cp.CarapanaError, match=f"rain.csv, line 5: .*{message}"):
        read(tmp_path, PLAIN + row)


def test_weeks_are_epidemiological_not_iso():
    assert [epiweek(day) for day in (date(2022, 1, 2), date(2020, 12, 27), date(2025, 12, 28))] == [
        202201,
        202053,
        202553,
    ]
