"""Limits, and a seeded fuzz that may raise only our own errors."""

import io
import json
import os
import random
import re
import struct
import zipfile
from contextlib import suppress

import pandas as pd
import pytest
import xlwt
from support import zipped

import carapana as cp
from carapana.data.reader import read_observed, read_weather
from carapana.data.sources import LARGEST_FILE

TABLE = "week_start,rain_mm\n2022-01-02,5\n2022-01-09,1\n"


def workbook_parts(engine):
    content = io.BytesIO()
    pd.read_csv(io.StringIO(TABLE)).to_excel(content, engine=engine, index=False)
    with zipfile.ZipFile(content) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_an_oversized_file(save, read):
    path = save(TABLE)
    os.truncate(path, LARGEST_FILE + 1)
    with pytest.raises(cp.CarapanaError, match="larger than the limit of 150000 kB"):
        read(path)


@pytest.mark.parametrize("name", ["a.csv", "xl/sharedStrings.xml", "content.xml"])
def test_a_zip_bomb(name, read):
    with pytest.raises(cp.CarapanaError, match="beyond the limit: 300 MB, 200 times"):
        read(zipped({name: bytes(11_000_000)}))


def test_archives_nested_too_deep(read):
    content = zipped({"a.zip": zipped({"a.zip": zipped({"a.csv": TABLE})})})
    assert read(content).table.rain_mm.tolist() == [5, 1]
    with pytest.raises(cp.CarapanaError, match="3 archives deep"):
        read(zipped({"a.zip": content}))


@pytest.mark.parametrize(
    ("engine", "part", "old", "new"),
    [
        ("openpyxl", "xl/worksheets/sheet1.xml", b'r="B3"', b'r="CCC90000"'),
        ("odf", "content.xml", b"<table:table-row", b'<table:table-row table:number-rows-repeated="999999"'),
    ],
)
def test_a_small_spreadsheet_that_claims_a_vast_area(engine, part, old, new, read):
    parts = workbook_parts(engine)
    with pytest.raises(cp.CarapanaError, match="beyond the limit of 2000000 rows"):
        read(zipped(parts | {part: parts[part].replace(old, new)}))


@pytest.mark.parametrize("extra", ["\n" * 2_000_001, "," * 5_001], ids=["rows", "columns"])
def test_too_many_rows_or_columns(extra, read):
    with pytest.raises(cp.CarapanaError, match="beyond the limit of 2000000 rows"):
        read(TABLE + extra)


def test_an_old_spreadsheet_that_would_abort_the_process(read):
    book, content = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("a").write(0, 0, "date")
    book.save(content)
    dimensions = b"\x00\x02\x0e\x00" + struct.pack("<IIHH", 0, 1, 0, 1)
    assert dimensions in content.getvalue()
    vast = dimensions[:4] + struct.pack("<IIHH", 0, 2**31, 0, 255)
    with pytest.raises(cp.CarapanaError, match=r"damaged|no table"):
        read(content.getvalue().replace(dimensions, vast))


def test_one_station_is_picked_from_inmets_archive_without_unpacking_the_rest(read):
    members = {
        "INMET_SE_MG_A000_VILA_01-01-2022.CSV": TABLE,
        "INMET_SE_MG_A001_SERRA_01-01-2022.CSV": bytes(11_000_000),
    }
    assert read(zipped(members), place="vila").table.rain_mm.tolist() == [5, 1]


SEEDS = [
    TABLE,
    "start,end,rain_mm,cases\n2022-01-02,2022-01-08,1,2\n2022-01-09,2022-01-15,1,2",
    "UF:;MG\nData;Hora UTC;Chuva;Temp;Umidade\n2022/01/02;0000 UTC;,2;20;80\n2022/01/02;0100 UTC;0;0;0",
    "latitude,longitude,utc_offset_seconds\n1,2,0\ntime,rain (inch)\n2022-01-02T01:00,1\n2022-01-02T02:00,1",
    "YEAR,MO,DY,T2M_MAX,T2M_MIN,PRECTOTCORR\n" + "".join(f"2022,1,{day},30,20,1\n" for day in range(1, 10)),
    "BR000000001,20220102,PRCP,254,,,S,\nBR000000001,20220103,TMAX,250,,,S,",
    "EstacaoCodigo;NivelConsistencia;Data;Chuva01;Chuva28;Chuva01Status\n7;2;01/02/2022;1;2;4",
    'Casos por x\nPeríodo:2021\nMunicípio;"Semana 01";"Semana 53";Total\n"310010 Vila";1;-;1\nTotal;1;-;1',
    "Casos por x\nPeríodo:2021\nAno;Jan;Fev\n2021;1;-\n2022;3;4",
    "Casos por x\nPeríodo:2021\nMês;Casos\n2021;3\n..Janeiro;1\n..Março;2",
    "ID;Local;Ano;Semana;Data;Aedes aegypti\n1;Vila;2022;1;03/01/2022;2\n2;Vila;2022;1;14/01/2022;0",
    "date,traps,caught,per_trap\n2022-01-02,5,1,0.2\n2022-01-03,0,0,\n2022-02-03,,3,",
    "date,value\n2022-01-01,0\n2022-01-08,1\n2022-01-15,2\n2022-01-22,3\n2022-01-23,4",
]
ODDITIES = [
    *(
        "",
        " ",
        "\n",
        ",",
        ";",
        '"',
        "-",
        "0",
        "53",
        "-1",
        "1e999",
        "nan",
        "1.234",
        "9" * 50,
        "²",
        "٣",
        "\0",
        "é",
    ),
    *(
        "Total",
        "2300",
        "1800-01-01",
        "31/12/2300",
        "2022-01",
        "24:00",
        "Jan",
        "Semana 00",
        "casos",
        "hora",
        "ano",
    ),
]
OPTIONS = [
    *[{}] * 6,
    *({"overlap": "sum"}, {"overlap": "last"}, {"absent": "zero"}, {"dated": "end"}, {"fill": "other-years"}),
    *({"place": "vila"}, {"year": 2020}, {"units": "tenths"}, {"column": "cases"}, {"column": "week=date"}),
]


def mutated(rng):
    pieces = re.split(r"([,;\n])", rng.choice(SEEDS))
    for _ in range(rng.randint(0, 3)):
        at = rng.randrange(len(pieces) + 1)
        pieces[at : at + rng.choice([0, 1, 1, 1, 5])] = [rng.choice(rng.choice([ODDITIES, pieces]))]
    return "".join(pieces)


@pytest.mark.filterwarnings("ignore::carapana.errors.CarapanaWarning")
@pytest.mark.parametrize("seed", range(3))
def test_mangled_tables_raise_only_our_errors(seed, save, read):
    rng, readable = random.Random(seed), 0
    for _ in range(500):
        files = [save(mutated(rng), f"{i}.csv") for i in range(rng.choice([1, 1, 2]))]
        with suppress(cp.CarapanaError):
            series = read(files, **rng.choice(OPTIONS))
            assert json.dumps([str(series), series._plain()], allow_nan=False)
            readable += 1
            with suppress(cp.CarapanaError):
                for found in read_observed(series):
                    assert (found.values >= 0).all()
                    assert (found.starts < found.ends).all()
                    assert (found.starts[1:] >= found.ends[:-1]).all()
            assert (read_weather(series, ["rain_mm"]).covering(["rain_mm"], 7) >= 0).all()
    assert readable > 100


@pytest.mark.parametrize("engine", ["openpyxl", "odf"])
def test_damaged_workbooks_raise_only_our_errors(engine, read):
    rng, parts, refused = random.Random(0), workbook_parts(engine), 0

    def damaged(content):
        at = rng.randrange(len(content))
        return content[:at] + rng.randbytes(3) + content[at + rng.choice([3, 3, 40]) :]

    for i in range(60):
        name = rng.choice(sorted(parts))
        try:
            read(damaged(zipped(parts)) if i % 2 else zipped(parts | {name: damaged(parts[name])}))
        except cp.CarapanaError:
            refused += 1
    assert refused > 10
