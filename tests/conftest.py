import os
import re
import subprocess
import sys
from contextlib import contextmanager

import httpx
import pytest
from hypothesis import settings
from support import ROOT
from typer.testing import CliRunner

from carapana.cli import app

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # idle threads in each process started would spin on the other core

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_cache_and_english(tmp_path_factory, worker_id):
    own = tmp_path_factory.getbasetemp()
    os.environ["CARAPANA_CACHE_DIR"] = str((own if worker_id == "master" else own.parent) / "cache")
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


@pytest.fixture(scope="session")
def start_server(tmp_path_factory, _own_cache_and_english):
    """Gives the process, a client, and the folder that the server takes for temporary files."""

    @contextmanager
    def started(temporary=None, words=("serve",)):
        temporary = temporary or tmp_path_factory.mktemp("server")
        command = [sys.executable, "-m", "carapana", *words, "--port", "0", "--no-browser"]
        environment = os.environ | {"TMPDIR": str(temporary)}
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
            try:
                address = re.search(r"http://\S+\d", process.stdout.readline())[0]
                with httpx.Client(base_url=address, timeout=120, trust_env=False) as client:
                    yield process, client, temporary
            finally:
                process.terminate()

    return started
