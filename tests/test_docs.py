"""Runs the docs' examples: each page's blocks in order, in a folder of its own."""

import json
import re
import shlex
import shutil

import pytest
from support import ROOT, model_from

import carapana as cp

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    """(kind, file name, body)"""
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(body):
    lines = re.findall(r"^(?:python bootstrap.py )?carapana (.*)", body.replace("\\\n", ""), re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def console_commands(page):
    return [words for kind, _, body in blocks(page) if kind == "console" for words in commands(body)]


def slow_commands(page):
    return [words for words in console_commands(page) if words[0] != "serve"]


@pytest.mark.filterwarnings("default::carapana.errors.CarapanaWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_examples_run(page, cli, tmp_path):
    """A `text` block straight after a command is an excerpt of what that command prints."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    namespace, printed = {}, None
    for kind, name, body in blocks(page):
        if kind == "text" and printed is not None:
            for excerpt in body.split("..."):
                assert " ".join(excerpt.split()) in " ".join(printed.split())
        printed = None
        if name:
            (tmp_path / name).write_text(body, encoding="utf-8")
        elif kind == "python":
            exec(body, namespace)  # noqa: S102
        elif kind == "toml" and body.startswith("format"):
            assert model_from(body).states
        elif kind == "sh":
            for words in commands(body):
                result = cli(*words)
                assert result.exit_code == 0, f"{words}\n{result.stderr}"
                printed = result.stdout


@pytest.mark.real_files
@pytest.mark.filterwarnings("default::carapana.errors.CarapanaWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if slow_commands(page)], ids=lambda page: page.name)
def test_examples_that_fit_real_downloads_run(page, cli, tmp_path, real_data):
    """`console` blocks are slow in full, so their sampling is cut short."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    downloads = {path.name: path for path in real_data.rglob("*.*")}
    for words in slow_commands(page):
        hurry = ["--steps", 20] if words[0] in ("fit", "plan") else []
        result = cli(*(downloads.get(word, word) for word in words), *hurry)
        assert result.exit_code == 0, f"{words}\n{result.stderr}"


@pytest.mark.parametrize(
    "words",
    sorted({tuple(words) for page in PAGES for words in console_commands(page) if words[0] == "serve"}),
    ids=" ".join,
)
def test_examples_that_serve_open_the_app(words, start_server):
    with start_server(words=words) as (_, client, _):
        assert f'<html lang="{"pt" if "pt" in words else "en"}' in client.get("/").text


def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for cell in json.loads((ROOT / "examples" / "tour.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), namespace)  # noqa: S102
    last_endemic = namespace["shares"][namespace["infectious"] > 0.1].max()
    assert last_endemic < namespace["threshold"].value < last_endemic + 0.01


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_exists_and_is_documented():
    reference = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in cp.__all__ if not getattr(cp, name) or f"`{name}" not in reference] == []
