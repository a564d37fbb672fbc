import os
import shutil

import pytest
from batch_support import contents, receipts, summary, write_rain, write_towns

import carapana as cp
from carapana.towns import runner
from carapana.towns.folder import opened

pytestmark = pytest.mark.filterwarnings("ignore:.*failed:carapana.errors.CarapanaWarning")


@pytest.fixture
def again(tmp_path, crew):
    """After a first run of three towns: runs the batch, and says which towns were worked on."""
    towns = write_towns(tmp_path, 3)

    def run(*model, **settings):
        crew.towns.clear()
        cp.batch(towns, *model, out=tmp_path / "out", **settings)
        return crew.towns

    assert len(run()) == 3
    return run


def test_only_towns_whose_content_changed_are_redone(again, tmp_path):
    before, stamp = contents(tmp_path / "out"), (tmp_path / "rain1.csv").stat()
    os.utime(tmp_path / "rain0.csv", (0, 0))
    assert (again(seed=0, draws=100), contents(tmp_path / "out")) == ([], before)
    text = (tmp_path / "rain1.csv").read_bytes()
    (tmp_path / "rain1.csv").write_bytes(text.replace(b"125.0", b"925.0"))
    os.utime(tmp_path / "rain1.csv", ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert again() == ["Town 1"]
    assert contents(tmp_path / "out")["summary.csv"] != before["summary.csv"]


def test_other_settings_or_another_version_redo_every_town(again, tmp_path, monkeypatch):
    plan_file, model = tmp_path / "plan.toml", tmp_path / "model.toml"
    for objective in "relative", "absolute":
        plan_file.write_text(f'format = 1\nobjective = "{objective}"')
        assert len(again(plan_file=plan_file)) == 3
    assert again() == []
    for comment in "# one", "# two":
        model.write_text(cp.load_model("aedes-rain").text + comment, encoding="utf-8")
        assert len(again(model)) == 3
    assert len(again(model, reading={"decimal": "point"})) == 3
    monkeypatch.setenv("CARAPANA_LANG", "pt")
    assert len(again(model, reading={"decimal": "point"})) == 3
    monkeypatch.setattr("carapana.towns.job.build", lambda: "99")
    assert len(again(model, reading={"decimal": "point"})) == 3


def test_damaged_results_are_redone(again, tmp_path):
    out = tmp_path / "out"
    before, reports = contents(out), [out / row["report"] for row in summary(out)]
    reports[0].write_bytes(b"")
    reports[2].with_name("result.json").write_text('{"key":')
    reports[1].with_name(".0123456789abcdef.part").write_text("half")
    assert (again(), contents(out)) == (["Town 0", "Town 2"], before)


def test_a_town_that_now_fails_shows_no_old_result(again, tmp_path):
    old = tmp_path / "out" / summary(tmp_path / "out")[0]["report"]
    (tmp_path / "rain0.csv").write_text("spoilt")
    (tmp_path / "rain1.csv").unlink()
    assert (again(), old.exists()) == (["Town 0"], False)
    assert [bool(row["report"]) for row in summary(tmp_path / "out")] == [False, False, True]
    write_rain(tmp_path / "rain1.csv", 9)
    assert again() == ["Town 0"]
    assert summary(tmp_path / "out")[1]["status"] == "done"


def test_a_project_may_move_and_its_list_be_reordered(again, tmp_path, tmp_path_factory):
    moved = shutil.copytree(tmp_path, tmp_path_factory.mktemp("moved") / "there")
    (moved / "towns.csv").write_text("town,weather\nTown 2,rain2.csv\nTown 0,rain0.csv")
    assert cp.batch(moved / "towns.csv", out=moved / "out").reused == 2
    assert summary(moved / "out") == summary(tmp_path / "out")[::-2]
    assert len(receipts(moved / "out")) == 3


def test_an_interrupted_run_says_what_is_unfinished(again, crew, cli, tmp_path):
    def room():
        if crew.towns:
            raise KeyboardInterrupt
        return 1

    crew.towns.clear()
    crew.room = room
    done = cli("batch", "towns.csv", "--out", "out", "--objective", "relative")
    assert (done.exit_code, "to resume" in done.stderr) == (130, True)
    assert [(row["status"], row["objective"]) for row in summary(tmp_path / "out")] == [
        ("done", "relative"),
        *[("unfinished", "")] * 2,
    ]
    assert "has not finished" in (tmp_path / "out/index.html").read_text(encoding="utf-8")
    del crew.room
    assert again(objective="relative") == ["Town 1", "Town 2"]


@pytest.mark.parametrize(("room", "most_bytes", "most"), [(3, 10**9, 3), (9, 1500, 2)])
def test_the_towns_in_flight_are_bounded(tmp_path, crew, monkeypatch, room, most_bytes, most):
    out, flying, start = tmp_path / "out", [], crew.start

    def counting(*job):
        start(*job)
        flying.append(len(crew.towns) - len(receipts(out)))

    crew.room, crew.start = lambda: room, counting
    monkeypatch.setattr(runner, "MOST_BYTES_IN_FLIGHT", most_bytes)
    cp.batch(write_towns(tmp_path, 5), out=out)
    assert (max(flying), len(receipts(out))) == (most, 5)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("summary.csv", "my own", "not the folder of a batch"),
        ("batch.json", '{"format": 1}', "not the folder of a batch"),
        ("batch.json", '{"kind": "carapana-batch", "format": 2}', "format 2 is newer"),
    ],
)
def test_another_folder_is_left_untouched(tmp_path, name, text, message):
    (out := tmp_path / "out").mkdir()
    (out / name).write_text(text)
    for target, expected in (out, message), (out / name, "not the folder of a batch"):
        with pytest.raises(cp.CarapanaError, match=expected):
            cp.batch(write_towns(tmp_path, 1), out=target)
    assert contents(out) == {name: text.encode()}


def test_a_folder_of_format_1_opens_whatever_release_filled_it(again, tmp_path):
    (tmp_path / "out/batch.json").write_text('{"kind": "carapana-batch", "format": 1}')
    receipts(tmp_path / "out")[0].write_text('{"key": "of another release", "findings": {"other": 1}}')
    assert len(again()) == 1


def test_a_folder_takes_one_run_at_a_time(again, tmp_path):
    with opened(tmp_path / "out"), pytest.raises(cp.CarapanaError, match="another batch is running"):
        again()
    assert again() == []
