"""Runs the docs' examples: each page's blocks in order, in a folder of its own."""

import re
import shlex
import shutil

import pytest
from support import ROOT, model_from

import carapana as cp

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.filterwarnings("default::carapana.errors.CarapanaWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_examples_run(page, cli, tmp_path):
    """A `text` block straight after a command is an excerpt of what that command prints."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    namespace, printed = {}, None
    for kind, body in blocks(page):
        if kind == "text" and printed is not None:
            for excerpt in body.split("..."):
                assert " ".join(excerpt.split()) in " ".join(printed.split())
        printed = None
        if kind == "python":
            exec(body, namespace)  # noqa: S102
        elif kind == "toml" and body.startswith("format"):
            assert model_from(body).states
        elif kind == "sh":
            for line in re.findall(r"^(?:python bootstrap.py )?carapana (.*)", body, re.MULTILINE):
                result = cli(*shlex.split(line, comments=True))
                assert result.exit_code == 0, f"{line}\n{result.stderr}"
                printed = result.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_exists_and_is_documented():
    reference = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in cp.__all__ if not getattr(cp, name) or f"`{name}" not in reference] == []
