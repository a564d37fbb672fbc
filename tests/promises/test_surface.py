"""What programs may rely on. surface.json only grows: each name in it has to keep working."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from surface import flags, json_keys, python_names

HERE = Path(__file__).parent
PROMISED = json.loads((HERE / "surface.json").read_text(encoding="utf-8"))


def require_same(promised, found):
    assert sorted(set(promised) - set(found)) == [], "these were promised, and must keep working"
    assert sorted(set(found) - set(promised)) == [], (
        "if these are meant to be public, add them to surface.json"
    )


def pairs(groups):
    return [*groups, *(f"{group} {name}" for group, names in groups.items() for name in names)]


def test_python_keeps_its_names_and_arguments():
    require_same(pairs(PROMISED["python"]), pairs(python_names()))


def test_commands_keep_their_flags():
    require_same(pairs(PROMISED["flags"]), pairs(flags()))


@pytest.mark.filterwarnings("ignore::carapana.errors.CarapanaWarning")
@pytest.mark.parametrize("command", PROMISED["outputs"])
def test_commands_keep_their_json_keys_and_csv_columns(command, cli, tmp_path):
    shutil.copytree(HERE / "stored", tmp_path, dirs_exist_ok=True)
    promised = dict(PROMISED["outputs"][command])
    require_same(promised.pop("json"), json_keys(json.loads(cli(*command.split(), "--json").stdout)))
    for name, columns in promised.items():
        assert list(pd.read_csv(name).columns)[: len(columns)] == columns


def test_the_web_app_keeps_its_pages(start_server):
    with start_server() as (_, client, _):
        assert [page for page in PROMISED["pages"] if client.get(page).status_code != 200] == []
