import pytest
from batch_support import InlineCrew, contents, write_towns

import carapana as cp


@pytest.fixture
def crew(monkeypatch):
    """Works in this process and without drawing charts, and notes which towns it was given."""
    inline = InlineCrew()
    monkeypatch.setattr("carapana.towns.runner.LocalCrew", lambda *_: inline)
    monkeypatch.setattr("carapana.export.page.render", lambda *_: b"<svg></svg>")
    monkeypatch.setattr("carapana.export.plan_report.plan_chart", lambda *_, **__: None)
    return inline


@pytest.fixture(scope="session")
def state(tmp_path_factory):
    """A list of five towns, and all that an undisturbed run on one worker leaves."""
    folder = tmp_path_factory.mktemp("state")
    towns = write_towns(folder, 5)
    cp.batch(towns, out=folder / "out", workers=1, year=2030)
    return towns, contents(folder / "out")
