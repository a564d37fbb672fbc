"""One ordinary table, saved and spelled in many ways."""

import io
from datetime import date, timedelta

import pandas as pd
import pytest
import xlwt
from support import zipped

import carapana as cp
from carapana.data.reading import Ambiguity

DAYS = [date(2022, 1, 2) + timedelta(weeks=week) for week in range(4)]
RAIN, CASES = [95.2, 0, 0.625, 12], [3, 0, 1234, 987]
FRAME = pd.DataFrame({"Data": DAYS, "Precipitação (mm)": RAIN, "Notificações": CASES})
PLAIN = FRAME.to_csv(index=False, lineterminator="\n")
BRAZILIAN = FRAME.to_csv(index=False, sep=";", decimal=",", lineterminator="\n")


def is_the_table(series):
    table = series.table
    return [table.week_start.dt.date.tolist(), table.rain_mm.tolist(), table.cases.tolist()] == [
        DAYS,
        RAIN,
        CASES,
    ]


def workbook(engine):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine=engine) as writer:
        pd.DataFrame({"Leia-me": ["Dados da vigilância"]}).to_excel(writer, sheet_name="Notas")
        FRAME.to_excel(writer, sheet_name="Dados", index=False, startrow=2, startcol=1)
    return content.getvalue()


def old_excel():
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet, dates = book.add_sheet("Dados"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for i, row in enumerate([FRAME.columns, *FRAME.itertuples(index=False)]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, *([dates] if isinstance(cell, date) else []))
    book.save(content)
    return content.getvalue()


SAVED = {
    **{
        page: PLAIN.encode(page)
        for page in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "cp850", "mac_roman")
    },
    "mojibake": PLAIN.encode().decode("cp1252"),
    "lost accents": PLAIN.encode("ascii", "replace"),
    "a pasted letter": PLAIN.encode() + "Fonte: Saúde".encode("cp1252"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "semicolons": "sep=;\n" + BRAZILIAN,
    "thousands point": BRAZILIAN.replace("1234", "1.234"),
    "thousands comma": PLAIN.replace("1234", '"1,234"'),
    "quoted commas": FRAME.to_csv(index=False, decimal=","),
    "lines in quotes": "".join(f'"{line}"\n' for line in PLAIN.splitlines()),
    "titles and totals": f"Por semana, 2022\nData:,05/03/2022\n\n{PLAIN},,\nTotal,107,2224\nFonte: SMS, 2022",
    "any order": FRAME.iloc[[2, 0, 3, 1], ::-1].to_csv(),
    "pasted twice": PLAIN + PLAIN.splitlines()[1],
    "spanish": PLAIN.replace("Data,Precipitação (mm),Notificações", "Fecha,Lluvia,Casos"),
    "english": PLAIN.replace("Data,Precipitação (mm),Notificações", "Week starting,Rain in week,Cases"),
    "xlsx": workbook("openpyxl"),
    "ods": workbook("odf"),
    "xls": old_excel(),
    "zip": zipped({"dados.csv": PLAIN, "__MACOSX/._dados.csv": b"\0\5"}),
    "zipped workbook": zipped({"inner.zip": zipped({"a.xlsx": workbook("openpyxl")})}),
}


@pytest.mark.parametrize("way", SAVED)
def test_the_ways_a_table_is_saved(way, read):
    assert is_the_table(read(SAVED[way]))


def test_pandas_tables(read):
    indexed = FRAME.drop(columns="Data").set_index(pd.DatetimeIndex(DAYS))
    assert all(is_the_table(read(frame)) for frame in (FRAME, indexed, read(FRAME).table))


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        *(
            ("data", lambda day, week, pattern=pattern: day.strftime(pattern))
            for pattern in (
                *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y%m%d", "%Y/%m/%d 00:00", "%Y-%m-%dT03:00:00Z"),
                *("%d-%b-%y", "%B %d, %Y", "%d de janeiro de %Y", "dom, %d/%m/%Y"),
            )
        ),
        ("data", lambda day, week: (day - date(1899, 12, 30)).days),
        ("data", lambda day, week: day + timedelta(days=6)),
        ("week_end", lambda day, week: day + timedelta(days=6)),
        ("inicio;fim", lambda day, week: f"{day};{day + timedelta(days=6)}"),
        ("start;end", lambda day, week: f"{day};{day + timedelta(days=7)}"),
        ("ano;mês;dia", lambda day, week: day.strftime("%Y;%m;%d")),
        ("YEAR;DOY", lambda day, week: day.strftime("%Y;%j")),
        ("Año;Semana", lambda day, week: f"{2022 if week == 1 else ''};{week}"),
        ("data;SE", lambda day, week: f"{day + timedelta(days=week)};20220{week}"),
        ("data_iniSE;SE", lambda day, week: f"{day - timedelta(days=4 * (week == 3))};20220{week}"),
        *(
            ("semana epidemiológica", lambda day, week, pattern=pattern: pattern.format(week))
            for pattern in (
                "20220{}",
                "2022{}",
                "20220{}.0",
                "2022-0{}",
                "{}/2022",
                "SE 0{}/2022",
                "2022-W0{}",
            )
        ),
    ],
)
def test_the_ways_a_week_is_written(header, spell, read):
    rows = [f"{spell(day, i + 1)};{RAIN[i]};{CASES[i]}" for i, day in enumerate(DAYS)]
    assert is_the_table(read("\n".join([f"{header};chuva;casos", *rows])))


def first_sunday(year):
    """Week 1 is the first with four days in January, so it holds 4 January."""
    fourth = date(year, 1, 4)
    return fourth - timedelta(days=fourth.isoweekday() % 7)


def test_week_53_and_the_turn_of_each_year(read):
    weeks = {
        100 * year + week + 1: first_sunday(year) + timedelta(weeks=week)
        for year in range(2000, 2036)
        for week in range((first_sunday(year + 1) - first_sunday(year)).days // 7)
    }
    assert [week // 100 for week in weeks if week % 100 == 53] == [2003, 2008, 2014, 2020, 2025, 2031]
    every_53 = [(year, week, 100 * year + week) for year in range(2000, 2036) for week in range(1, 54)]
    by_week = read(pd.DataFrame(every_53, columns=["ano", "semana", "casos"]))
    days = pd.date_range(min(weeks.values()), periods=7 * len(weeks))
    by_day = read(
        pd.DataFrame({"date": days, "cases": [week * (day == 6) for week in weeks for day in range(7)]})
    )
    for table in by_week.table, by_day.table:
        assert table.epiweek.tolist() == table.cases.tolist() == list(weeks)
        assert table.week_start.dt.date.tolist() == list(weeks.values())
    assert 'has only 52. It held "200953"' in str(by_week)


@pytest.mark.parametrize(
    ("text", "option", "answer", "start", "value"),
    [
        ("date,cases\n01/02/2022,5\n01/03/2022,6", "date_order", "dmy", "2022-02-01", 5),
        ("date,cases\n01/02/2022,5\n01/03/2022,6", "date_order", "mdy", "2022-01-02", 5),
        ("se;casos\n202201;1.234", "decimal", "comma", "2022-01-02", 1234),
        ("semana,casos\n1,5\n2,6", "year", 2021, "2021-01-03", 5),
        ("se,notificados,confirmados\n202201,9,4", "column", "Confirmados", "2022-01-02", 4),
        ("se,homens,mulheres\n202201,9,4", "column", "homens+mulheres", "2022-01-02", 13),
        ("periodo,casos\n202202,9\n202203,4", "column", "month=periodo", "2022-02-01", 9),
        ("se,Curvelo,São Paulo\n202201,9,4", "column", "sao paulo", "2022-01-02", 4),
        ("se,cidade,casos\n202201,Curvelo,9\n202201,São Paulo,4", "place", "SAO PAULO", "2022-01-02", 4),
        ("se,ibge,casos\n202201,312090,9\n202201,355030,4", "place", 3120904, "2022-01-02", 9),
        ("se,sexo,casos\n202201,F,4\n202201,M,4", "overlap", "sum", "2022-01-02", 8),
        ("se,casos\n" + "202201,1\n" * 5, "overlap", "sum", "2022-01-02", 5),
        ("se,casos\n202201,4\n202201,7", "overlap", "last", "2022-01-02", 7),
        ("se,temperatura\n202201,77", "units", "imperial", "2022-01-02", 25),
    ],
)
def test_ambiguity_names_its_option(text, option, answer, start, value, read):
    with pytest.raises(Ambiguity, match="--" + option.replace("_", "-")) as caught:
        read(text)
    assert caught.value.option == option
    first = read(text, **{option: answer}).table.iloc[0]
    assert (str(first.iloc[0].date()), first.iloc[-1]) == (start, pytest.approx(value))


def test_towns_that_share_a_name_are_not_mixed(read):
    text = "se,municipio,uf,casos\n202201,Bonito,MS,1\n202202,Bonito,PA,2\n202201,Belém,PA,3"
    with pytest.raises(Ambiguity) as caught:
        read(text, place="bonito")
    assert caught.value.choices == ("Bonito MS", "Bonito PA")
    assert read(text, place="Bonito PA").table.cases.tolist() == [2]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2022-01-23,-9999", "line 5: .*not a number from 0"),
        ("2022-01-23,1,5", "line 5: .*more cells"),
        ("2022-01-24,1", "line 5: .*whole number of weeks"),
        ("2022-01-16,7", "disagree about rain_mm on 2022-01-16"),
        ("2022-02-30,1", "line 5: cannot read the date"),
        ("next week,1", "line 5: cannot read the date"),
        ("2022-01-23,lots", "line 5: .*not a number"),
        ('2022-01-23,"1\n2022-01-30,2', "line 5: .*never closed"),
    ],
)
def test_a_bad_row_is_named(row, message, read):
    with pytest.raises(cp.CarapanaError, match=f"a.csv.*{message}"):
        read("week_start,rain_mm\n2022-01-02,95.2\n2022-01-09,0\n2022-01-16,0.6\n" + row)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"place": "Curvelo"}, "nothing here names the place"),
        ({"column": "Notificaçõe"}, 'Did you mean "Notificações"'),
        ({"units": "inches"}, "metric, imperial, tenths"),
        ({"year": 22}, "1800"),
    ],
)
def test_a_choice_that_does_not_apply_is_refused(options, message, read):
    with pytest.raises(cp.CarapanaError, match=message):
        read(PLAIN, **options)
