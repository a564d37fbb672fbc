import os

import pytest
from hypothesis import settings
from support import ROOT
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


@pytest.fixture(scope="session")
def real_data():
    """The folder of real downloads, which is not part of the project."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("the real downloads are not in ../shared/data")
    return folder
