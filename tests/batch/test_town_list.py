import os
import unicodedata
from pathlib import Path

import pandas as pd
import pytest

import carapana as cp
from carapana.towns import inputs, listing
from carapana.towns.inputs import Loader
from carapana.towns.listing import Town, read_towns

EXPECTED = [
    Town("São João, MG", ("clima/são joão.csv", "b.csv"), ("casos.csv",), "312090", ("cases=A",)),
    Town("Pingo-d'Água", ("c.csv",), (), "", ()),
]
EXCEL = (
    "town;weather;observed;place;column\r\n"
    "São João, MG;clima\\são joão.csv | b.csv;casos.csv;312090;cases=A\r\n"
    "Pingo-d'Água;c.csv;;;\r\n;;;;\r\n"
)
COMMAS = EXCEL.replace("São João, MG", '"São João, MG"').replace(";", ",")


def listed(tmp_path, content):
    (tmp_path / "towns.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_towns(tmp_path / "towns.csv")[0]


def loaded(base, *weather):
    found = Loader(base).load(Town("A", weather, (), "", ()))
    return [file for one in found.weather for file in one.files]


@pytest.mark.parametrize(
    "content",
    [
        COMMAS,
        EXCEL.encode("cp1252"),
        EXCEL.encode("utf-8-sig"),
        EXCEL.replace(";", "\t").encode("utf-16"),
        "sep=;\nMunicípios de 2026\n\n" + EXCEL.replace("town;weather", " Town ; WEATHER"),
        "\n".join('"' + line.replace('"', '""') + '"' for line in COMMAS.splitlines()),
        EXCEL.replace("c.csv", '"""c.csv"""'),
        EXCEL.replace("weather;", "weather;weather;").replace(" | ", ";").replace("c.csv", "c.csv;"),
    ],
    ids=["plain", "cp1252", "bom", "utf-16", "titled", "one cell a line", "copied path", "two columns"],
)
def test_a_list_reads_however_it_was_saved(tmp_path, content):
    assert listed(tmp_path, content) == EXPECTED


def test_a_pandas_table_reads_as_the_file_does():
    table = pd.DataFrame(
        {
            "town": [town.name for town in EXPECTED],
            "weather": [[Path("clima/são joão.csv"), "b.csv"], Path("c.csv")],
            "observed": ["casos.csv", None],
            "place": [312090, None],
            "column": ["cases=A", pd.NA],
        }
    )
    assert read_towns(table) == read_towns(table.set_index("town")) == (EXPECTED, Path())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", 'needs the columns "town" and "weather"'),
        ("cidade;clima\nA;a.csv", 'needs the columns "town" and "weather"'),
        ("town,weather\n", "has no towns"),
        ("town,weather,observado\nA,a.csv,b.csv", 'Did you mean "observed"'),
        ("town,weather,town\nA,a.csv,B", 'more than one column "town"'),
        ('town,weather\nA,a.csv\n"B,b.csv\nC,c.csv\nD,d.csv', "line 3: .*quotation mark"),
        (b"PK\x03\x04", "must be a CSV"),
        ("town,weather\n" + "A,a.csv\n" * (listing.MOST_TOWNS + 1), "limit of 20000 towns"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_an_unusable_list_is_refused(tmp_path, content, message):
    with pytest.raises(cp.CarapanaError, match=f"towns.csv.*{message}".replace(".*", "(?s:.*)")):
        listed(tmp_path, content)


def test_a_broken_row_is_that_town_s_fault_alone(tmp_path):
    towns = listed(tmp_path, "town,weather\nCurvelo, MG,a.csv\n,b.csv\nC,c.csv,,")
    assert [town.fault.partition("\n")[0] for town in towns] == [
        "towns.csv, line 2: this row has a cell under no heading",
        "towns.csv, line 3: the town has no name",
        "",
    ]


def test_unused_columns_and_repeated_rows_are_pointed_out(tmp_path):
    with pytest.warns(cp.CarapanaWarning, match="not used: casos"):
        listed(tmp_path, "town,weather,casos\nA,a.csv,b.csv")
    with pytest.warns(cp.CarapanaWarning, match=r"1 row\(s\) repeat"):
        assert len(listed(tmp_path, "town,weather\nA,a.csv\nA,a.csv")) == 2


def test_folders_wildcards_and_other_systems_spellings_are_found(tmp_path):
    folder = tmp_path / unicodedata.normalize("NFD", "São  João")
    folder.mkdir()
    for name in "a[1]_2021.CSV", "a[1]_2022.csv", "b.csv", "notes.pdf", "~$b.csv":
        (folder / name).write_text(name)
    assert [content for _, content in loaded(tmp_path, "são joão")] == [
        b"a[1]_2021.CSV",
        b"a[1]_2022.csv",
        b"b.csv",
    ]
    assert [name for name, _ in loaded(tmp_path, "São João/a[1]_*.csv")] == [
        "São João/a[1]_2021.CSV",
        "São João/a[1]_2022.csv",
    ]
    assert loaded(Path("elsewhere"), (folder / "b.csv").as_posix())[0][1] == b"b.csv"
    with pytest.raises(cp.CarapanaError, match="no file matches"):
        loaded(tmp_path, "z*.csv")


def test_a_town_s_files_have_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(inputs, "LARGEST_TOWN", 15)
    for name in "a.csv", "b.csv":
        (tmp_path / name).write_bytes(bytes(10))
    with pytest.raises(cp.CarapanaError, match=r"b\.csv: the town's files exceed"):
        loaded(tmp_path, "*.csv")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "a.csv")
    with pytest.raises(cp.CarapanaError, match="not a file or a folder"):
        loaded(tmp_path, "a.csv")
