import os

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from carapana.cli import app

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_cache_and_english(tmp_path_factory):
    os.environ["CARAPANA_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["CARAPANA_LANG"] = "en"
    os.environ.pop("CARAPANA_ENGINE", None)


@pytest.fixture(params=["compiled", "scipy"])
def engine(request, monkeypatch):
    """Runs the test on both solvers."""
    monkeypatch.setenv("CARAPANA_ENGINE", request.param)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
