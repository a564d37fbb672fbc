"""Cases and trap catches, on invented numbers."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import carapana as cp
from carapana.data.reader import read_observed
from carapana.data.reading import Ambiguity


def tabnet(rows, period="2021"):
    return f"Dengue\nCasos por linha e coluna\nPeríodo:{period}\n{rows}\n Fonte: Sinan, 2024\n".encode(
        "cp1252"
    )


def listed(series):
    (found,) = read_observed(series)
    return list(
        zip(found.starts.astype(str), (found.ends - found.starts).astype(int), found.values, strict=True)
    )


WEEKS = [("2021-01-03", 7, 4), ("2021-01-10", 7, 0), ("2021-01-17", 7, 0), ("2021-01-24", 7, 1200)]
MONTHS = [("2021-01-01", 31, 4), ("2021-02-01", 28, 0), ("2021-03-01", 31, 9)]
TOWNS = (
    '"Município";"Em Branco/ign";"Semana 01";"Semana 02";"Semana 04";"Semana 53";"Total"\n'
    '"31001 São João";2;5;1;1200;3;1211\n".....  310010 SÃO JOÃO";2;4;-;1200;3;1209\n'
    '".....  310020 SÃO JOÃO DO SUL";-;1;1;-;-;2\n"Total";2;5;1;1200;3;1211'
)


@pytest.mark.parametrize(
    ("rows", "period", "options", "expected"),
    [
        (
            "Semana epidem.;Casos\nEm Branco;2\nSemana 01;4\nSemana 02;-\nSemana 04;1.200\nTotal;1206",
            "2021",
            {},
            WEEKS,
        ),
        (TOWNS, "2021", {"place": "sao joao"}, WEEKS),
        (TOWNS, "2021", {"place": "3100104"}, WEEKS),
        ("Semana;Vila;Serra;Total\nSemana 01;4;1;5\nSemana 04;1200;-;1200", "2021", {"place": "vila"}, WEEKS),
        ("Semana;2021;Total\nSemana 01;4;4\nSemana 04;1200;1200\nTotal;1204;1204", "2021-2022", {}, WEEKS),
        ("Mês Notificação;Casos\nJaneiro;4\nFevereiro;-\nMarco;9\nTotal;13", "2021", {}, MONTHS),
        ("Ano/mês;Casos\n2021;13\n..Janeiro/2021;4\n..Março/2021;9\nTotal;13", "Jan-Mar/2021", {}, MONTHS),
        ("Ano/mês;Casos\n2021;13\n..Janeiro;4\n..Março;9", "2020-2021", {}, MONTHS),
        ("Município;Jan;Fev;Mar;Total\n310010 Vila;4;-;9;13\nTotal;4;-;9;13", "2021", {}, MONTHS),
        ("Município;2021/Jan;2021/Mar;Total\n310010 Vila;4;9;13", "2020-2021", {}, MONTHS),
        ("Ano notificação;Jan;Fev;Mar;Total\n2021;4;-;9;13\nTotal;4;-;9;13", "2020-2021", {}, MONTHS),
    ],
)
def test_tabnet_layouts(rows, period, options, expected, read):
    assert listed(read(tabnet(rows, period), **options)) == expected


def test_tabnet_says_what_it_left_out(save):
    with pytest.warns(cp.CarapanaWarning) as caught:
        cp.read_series(save(tabnet(TOWNS)), place="São João")
    text = " ".join(str(warning.message) for warning in caught)
    assert "no date were left out (2)" in text
    assert 'only 52. It held "3"' in text


@pytest.mark.parametrize(
    ("rows", "period", "message"),
    [
        (TOWNS, "2021", "holds 3 places"),
        ("Semana;Casos\nSemana 01;4", "2020-2021", "adds up the years 2020 to 2021"),
        ("Ano;Casos\n2020;4\n2021;5", "2020-2021", "yearly totals only"),
        ("UF;2020;2021;Total\n12 Acre;1;2;3", "2020-2021", "yearly totals only"),
        ("Semana;Jan;Fev\nSemana 05;1;2", "2021", "one calendar"),
    ],
)
def test_tabnet_refusals(rows, period, message, read):
    with pytest.raises(cp.CarapanaError, match=message):
        read(tabnet(rows, period))


def test_infodengue_gives_notified_cases_and_yields_to_a_stations_weather(save, read):
    cases = save(
        "data_iniSE,SE,casos_est,casos,tempmed\n2022-01-09,202202,50.5,2E+1,27\n2022-01-02,202201,31,30,27"
    )
    with pytest.warns(cp.CarapanaWarning, match="last weeks .* incomplete"):
        assert cp.read_series(cases).table.cases.tolist() == [30, 20]
    assert read(cases, column="casos_est").table.cases.tolist() == [31, 50.5]
    table = read([cases, save("se,temp\n202201,20\n202202,21", "b.csv")]).table
    assert table.temp_c.tolist() == [20, 21]


def daily(counts):
    return pd.DataFrame({"date": pd.date_range("2022-01-02", periods=len(counts)), "cases": counts}).dropna()


@pytest.mark.parametrize(
    ("counts", "options", "weeks"),
    [
        ([1, None, 2, 2, 2, 2, 2], {}, [11]),
        ([1, None, 2, 2, 2, 2, 2], {"absent": "missing"}, [np.nan]),
        ([0, None, 2, 2, 2, 2, 2], {}, [np.nan]),
        ([90, None, 80, 80, 80, 80, 80], {}, [np.nan]),
        ([0, None, 2, 2, 2, 2, 2], {"absent": "zero"}, [10]),
    ],
)
def test_a_day_with_no_row_is_zero_only_in_a_list_of_days_with_cases(counts, options, weeks, read):
    assert read(daily(counts), **options).table.cases.tolist() == pytest.approx(weeks, nan_ok=True)


def test_a_missing_week_or_a_dash_is_not_zero(read):
    assert [value for _, _, value in listed(read("se,casos\n202201,1\n202202,-\n202204,3"))] == [1, 3]


def test_a_season_is_not_folded_into_its_titles_year(read):
    with pytest.raises(cp.CarapanaError, match="line 5: a new year seems to start"):
        read("Dengue 2021\nsemana,casos\n51,1\n52,2\n1,3\n2,4")


def test_uneven_rows(read):
    text = "date,cases\n2022-01-01,0\n2022-01-08,1\n2022-01-15,2\n2022-01-22,3\n2022-01-23,4\n2022-01-24,5"
    assert listed(read(text))[2:5] == [("2022-01-09", 7, 2), ("2022-01-16", 7, 3), ("2022-01-23", 1, 4)]
    assert listed(read(text, dated="start"))[2:4] == [("2022-01-15", 7, 2), ("2022-01-22", 1, 3)]


@pytest.mark.parametrize(
    ("text", "values", "exposure"),
    [
        (
            "armadilha;ano;semana;Aedes aegypti;Culex\nA;2022;1;2;9\nB;2022;1;2;9\nC;2022;1;;\nA;2022;2;0;9",
            [4, 0],
            [2, 1],
        ),
        ("trap,se,caught\nA,202201,2\nB,202201,2\nB,202201,2\nTotal,202201,4\nA,202202,0", [4, 0], [2, 1]),
        ("trap,se,instalada,caught\nA,202201,sim,4\nB,202201,não,0\nA,202202,sim,0", [4, 0], [1, 1]),
        ("se,bairro,armadilhas,fêmeas\n202201,Sul,10,3\n202201,Norte,5,1\n202202,Sul,9,0", [4, 0], [15, 9]),
        ("se,traps,caught\n202201,15,4\n202202,9,0\n202203,0,0", [4, 0], [15, 9]),
        ("se,mosquitos\n202201,4\n202202,0", [4, 0], None),
        ("se;IMFA\n202201;1,125\n202202;0", [1.125, 0], None),
    ],
)
def test_traps(text, values, exposure, read):
    (traps,) = read_observed(read(text))
    assert (traps.kind, traps.values.tolist()) == ("traps", values)
    assert (None if traps.exposure is None else traps.exposure.tolist()) == exposure


def test_two_towns_traps_are_not_added(read):
    with pytest.raises(Ambiguity, match="2 places"):
        read("se,municipio,armadilha,aedes\n202201,Vila,1,2\n202201,Serra,1,3")


def test_the_bundled_traps_beside_monthly_cases(save):
    path = ROOT / "src/carapana/library/examples/porto_alegre_traps_2020_2023.csv"
    cases, traps = read_observed([path, save("mes,casos\n2020-01,5\n2020-02,7")])
    expected = pd.read_csv(path)
    assert (traps.values.tolist(), traps.exposure.tolist()) == (
        expected.caught.tolist(),
        expected.traps.tolist(),
    )
    assert (cases.kind, cases.ends.astype(str).tolist()) == ("cases", ["2020-02-01", "2020-03-01"])


def test_the_command_writes_months_as_they_are_and_reads_them_back(cli, save):
    save("mês;casos\njan/2021;4\nfev/2021;\nmar/2021;9")
    result = cli("data", "a.csv", "--out", "b.csv", "--json", "--plot", "b.svg")
    assert Path("b.csv").read_text() == "start,end,cases\n2021-01-01,2021-01-31,4\n2021-03-01,2021-03-31,9\n"
    assert json.loads(result.stdout)["table"] == json.loads(cli("data", "b.csv", "--json").stdout)["table"]
    assert "Grey stretches have no data" in Path("b.svg").read_text(encoding="utf-8")


def test_users_text_stays_text(read):
    series = read("se,cidade,casos\n202201,<b>Vila\x1b[31m</b>,4")
    assert "\x1b" not in str(series)
    assert "<b>" not in series._repr_html_()


@pytest.mark.parametrize("command", ["run aedes-rain --until 7", "plan"])
def test_reading_flags_reach_other_commands(command, cli):
    weeks = "".join(f"{week},{week % 9 * 12}\n" for week in range(1, 53))
    Path("a.csv").write_text("semana,posto 7\n" + weeks)
    assert "--column" in cli(*command.split(), "--weather", "a.csv").stderr
    assert (
        cli(*command.split(), "--weather", "a.csv", "--column", "rain_mm=posto 7", "--year", 2022).exit_code
        == 0
    )
    assert cli(*command.split(), "--example", "curvelo", "--year", 2022).exit_code == 2
