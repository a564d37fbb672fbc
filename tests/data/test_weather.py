"""Each publisher's layout, on invented numbers; then gaps, joins and plans."""

from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from support import curvelo_plan, weekly_rain

import carapana as cp
from carapana.data.reader import read_weather
from carapana.data.reading import Ambiguity
from carapana.planning.years import whole_years

SUNDAY = datetime(2022, 1, 2)
WEEK = [SUNDAY + timedelta(days=day) for day in range(7)]
RAIN = ["rain_mm"]


def lines(header, row, stamps=WEEK):
    return "\n".join([header, *(row.format(stamp) for stamp in stamps)])


def inmet(rain, state="MG", code="A000", first=SUNDAY):
    """`rain` is for each hour from midnight UTC."""
    header = (
        f"UF:;{state}\nESTACAO:;VILA\nCODIGO (WMO):;{code}\nData;Hora UTC;PRECIPITAÇÃO TOTAL, HORÁRIO (mm);"
        "TEMPERATURA DO PONTO DE ORVALHO (°C);TEMPERATURA DO AR - BULBO SECO, HORARIA (°C);\n"
    )
    rows = (f"{first + timedelta(hours=i):%Y/%m/%d;%H%M} UTC;{mm};10;25;\n" for i, mm in enumerate(rain))
    return (header + "".join(rows)).encode("latin-1")


OPEN_METEO = "latitude,longitude,utc_offset_seconds,timezone\n-18.7,-44.4,{},x\n\n"
HOURS = [SUNDAY + timedelta(hours=hour) for hour in range(1, 169)]
UTC_HOURS = [hour + timedelta(hours=3) for hour in HOURS]
HIDROWEB = "//Sistema\n//\n//EstacaoCodigo;NivelConsistencia;Data;" + ";".join(
    f"Chuva{d:02}" for d in range(1, 32)
)
LAYOUTS = {
    "bdmep": lines(
        "Nome: VILA\nCodigo Estacao: 80000\n\nData Medicao;TEMPERATURA MAXIMA, DIARIA(°C);"
        "PRECIPITACAO TOTAL, DIARIO(mm);TEMPERATURA MINIMA, DIARIA(°C);",
        "{:%Y-%m-%d};30,5;25,4;19,5;",
    ),
    "old bdmep": lines(
        "BDMEP - INMET\nEstacao;Data;Hora;Precipitacao;TempMaxima;TempMinima;",
        "80000;{0:%d/%m/%Y};0000;;30;;\n80000;{0:%d/%m/%Y};1200;25.4;;20;",
    ),
    "inmet table": lines(
        '"Data";"Hora (UTC)";"Temp. Ins. (C)";"Temp. Max. (C)";"Pto Orvalho Ins. (C)";"Chuva (mm)"',
        '"{0:%d/%m/%Y}";"{0:%H%M}";"25,0";"40";"9";"1,058333"',
        UTC_HOURS,
    ),
    "power": lines("-BEGIN HEADER-\n-END HEADER-\nYEAR,DOY,T2MDEW,T2M,PRECTOTCORR", "{:%Y,%j},-999,25,25.4")
    + "\nTotal,35,0,175,177.8",
    "open-meteo": lines(
        OPEN_METEO.format(0) + "time,rain_sum (inch),precipitation_sum (inch),temperature_2m_mean (°F)",
        "{:%Y-%m-%d},0.5,1.000,77",
    ),
    "open-meteo hourly, then daily": lines(
        OPEN_METEO.format(-10800) + "time,temperature_2m (°C),rain (mm)",
        "{:%Y-%m-%dT%H:%M},25,1.058333",
        HOURS,
    )
    + lines("\n\ntime,rain_sum (mm),sunshine_duration (s)", "{:%Y-%m-%d},3,4"),
    "open-meteo hourly in UTC": lines(
        OPEN_METEO.format(0) + "time,temperature_2m (°C),rain (mm)",
        "{:%Y-%m-%dT%H:%M},25,1.058333",
        UTC_HOURS,
    ),
    "ghcn by station": lines(
        "", "BR000000001,{0:%Y%m%d},PRCP,254,,,S,\nBR000000001,{0:%Y%m%d},TAVG,250,,,S,"
    )[1:],
    "units under the header": lines("dia,chuva,temperatura\n,(cm),(K)", "{:%Y-%m-%d},2.54,298.15"),
    "weekly rate": "epiweek,rain (mm/day),temp\n202201,25.4,25",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_inch_a_day_at_25_degrees(layout, read):
    (week,) = read(LAYOUTS[layout]).table.itertuples()
    assert (week.epiweek, week.rain_mm, week.temp_c) == (202201, pytest.approx(177.8), pytest.approx(25))


def test_the_mean_of_extremes_is_stated(read):
    assert "mean of minimum and maximum" in str(read(LAYOUTS["bdmep"]))


@pytest.mark.parametrize(
    ("units", "row"), [("imperial", "1.00,86,68"), ("tenths", "254,300,200"), ("metric", "25.4,30,20")]
)
def test_ghcn_without_units_is_not_guessed(units, row, read):
    text = lines("STATION,DATE,PRCP,TMAX,TMIN", "X1,{:%Y-%m-%d}," + row)
    with pytest.raises(Ambiguity, match="--units"):
        read(text)
    assert read(text, units=units).table.iloc[0, 2:].tolist() == pytest.approx([177.8, 25])


def test_hidroweb_prefers_checked_months(read):
    months = [(1, "02", "3"), (1, "01", "9"), (2, "01", "0,5")]
    rows = [f"7;{level};01/{month}/2022;" + ";".join([mm] * 31) for level, month, mm in months]
    assert (
        read("\n".join([HIDROWEB, *rows])).table.rain_mm.tolist() == [3.5] * 4 + [2 * 0.5 + 5 * 3] + [21] * 3
    )


@pytest.mark.parametrize(
    ("state", "options", "last_hour"),
    [("MG", {}, 3), ("AM", {}, 4), ("AC", {}, 5), ("MG", {"utc_offset": -2}, 2)],
)
def test_a_stamp_closes_its_hour_in_local_time(state, options, last_hour, read):
    rain = [0] * 350
    rain[168 + last_hour : 170 + last_hour] = 1, 10
    assert read(inmet(rain, state), **options).table.rain_mm.tolist() == [1, 10]


@pytest.mark.parametrize(("blank", "expected"), [(33, 135), (34, np.nan)])
@pytest.mark.parametrize("mark", ["", "-9999", "-3", "999"])
def test_a_week_needs_80_percent_of_its_readings(blank, expected, mark, read):
    series = read(inmet([1] * 50 + [mark] * blank + [1] * (290 - blank)))
    assert series.table.rain_mm.tolist() == pytest.approx([expected, 168], nan_ok=True)
    assert ("impossible value" in str(series)) == (mark in ("-3", "999"))


def test_hours_without_their_column_are_not_taken_for_days(read):
    days = pd.date_range("2022-01-02", periods=70).repeat(24)
    with pytest.raises(Ambiguity, match="different hours"):
        read(pd.DataFrame({"date": days, "rain": [5] + [0] * (len(days) - 1)}))


def test_files_join_at_any_hour_and_in_any_order(save, read, tmp_path):
    save(inmet([1] * 100), "b.csv")
    save(inmet([1] * 250, first=SUNDAY + timedelta(hours=90)), "a.CSV")
    save("Baixado ontem.", "leia-me.txt")
    series = read(tmp_path)
    assert series.table.rain_mm.tolist() == [168, 168]
    assert "leia-me.txt was left out" in str(series)


def test_files_that_disagree_are_reported(save, read):
    files = [save(inmet([1] * 172), "a.csv"), save(inmet([2] * 340), "b.csv")]
    with pytest.raises(Ambiguity, match=r"b.csv: rain_mm disagrees with .*a.csv"):
        read(files)
    assert read(files, overlap="first").table.rain_mm.tolist() == [168, 336]
    assert read(files, overlap="last").table.rain_mm.tolist() == [336, 336]


def test_different_stations_are_reported(save, read):
    later = inmet([2] * 172, code="A001", first=SUNDAY + timedelta(weeks=2))
    files = [save(inmet([1] * 172), "a.csv"), save(later, "b.csv")]
    with pytest.raises(Ambiguity, match="different stations"):
        read(files, place="vila")
    with pytest.raises(Ambiguity, match="different stations") as caught:
        read(files)
    assert [read(files, place=name).table.rain_mm.tolist() for name in caught.value.choices] == [[168], [336]]


def test_a_file_that_names_no_station_is_joined_with_a_warning(save):
    files = [save(inmet([1] * 172)), save("se,chuva\n202202,5", "b.csv")]
    with pytest.warns(cp.CarapanaWarning, match="b.csv: it names no station .* A000 VILA"):
        assert cp.read_series(files).table.rain_mm.tolist() == [168, 5]


def test_months_are_never_split():
    with pytest.raises(cp.CarapanaError, match="never split"):
        read_weather(pd.DataFrame({"month": ["2022-01", "2022-02"], "rain": [200, 100]}), RAIN)


def test_short_gaps_are_filled_on_a_line_with_a_warning():
    weather = read_weather(weekly_rain([10, None, None, 40, 5]), RAIN)
    assert np.isnan(weather.columns["rain_mm"][1:3]).all()
    with pytest.warns(cp.CarapanaWarning, match="2022-01-09 to 2022-01-22"):
        assert weather.covering(RAIN, 28).ravel().tolist() == [10, 20, 30, 40]
    assert weather.between(RAIN, 3, 5).ravel().tolist() == [40, 5]


@pytest.mark.parametrize("rain", [[80, None, None, None, 1], [80, None, None, 1, None, None, 1]])
def test_long_or_frequent_gaps_stop_a_run(rain):
    with pytest.raises(cp.CarapanaError, match=r"(?s)too long to fill: 2022-01-09 to .*--fill other-years"):
        cp.simulate("aedes-rain", weather=weekly_rain(rain))


def test_filling_from_other_years():
    rain = np.concatenate([np.arange(52.0), np.full(52, 7), np.arange(52.0) + 10])
    rain[62:70] = np.nan
    with pytest.warns(cp.CarapanaWarning, match="not a measurement, for 2023-03-12 to 2023-05-06"):
        series = cp.read_series(weekly_rain(rain), fill="other-years")
    assert series.table.rain_mm[61:71].tolist() == [7, *range(15, 23), 7]


@pytest.mark.filterwarnings("ignore:.*(incomplete|left out):carapana.errors.CarapanaWarning")
@pytest.mark.parametrize("year", range(2000, 2036))
def test_any_calendar_year_is_enough_for_a_plan(year):
    days = pd.date_range(date(year, 1, 1), date(year, 12, 31))
    (found,) = whole_years(read_weather(pd.DataFrame({"date": days, "rain": 2}), RAIN), RAIN)
    assert found.weeks == tuple(range(1, 53))
    assert found.weather.ravel().tolist() == pytest.approx([14] * 52)


def test_a_plan_from_days_is_the_plan_from_their_weeks():
    expected = curvelo_plan()
    days = pd.DataFrame(
        {"rain": expected.rain_mm.repeat(7).to_numpy() / 7}, pd.date_range("2022-01-02", periods=364)
    )
    plan = cp.plan(weather=cp.read_series(days))
    assert plan.table.absolute.tolist() == pytest.approx(expected.absolute.tolist(), abs=1e-5)
