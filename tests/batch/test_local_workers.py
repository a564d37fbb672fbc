"""Real processes on this machine."""

import pickle
import signal
import subprocess
import sys
from queue import SimpleQueue

import psutil
import pytest
from batch_support import contents, launch, receipts, summary, wait_until

from carapana.towns.job import build, work
from carapana.towns.local import LocalCrew


def workers_of(client):
    return psutil.Process(client.pid).children(recursive=True)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_neither_order_workers_nor_killing_them_changes_a_byte(state, tmp_path):
    towns, expected = state
    header, *rows = towns.read_text().split("\n")
    (backwards := towns.with_name("backwards.csv")).write_text("\n".join([header, *rows[::-1]]))
    with launch(
        "carapana", "batch", backwards, "--out", tmp_path, "--workers", 2, "--plan-year", 2030
    ) as client:
        wait_until(lambda: receipts(tmp_path))
        workers_of(client)[-1].kill()
    found, lines = contents(tmp_path), expected["summary.csv"].splitlines(keepends=True)
    assert client.returncode == 0
    assert found == expected | {"summary.csv": b"".join([lines[0], *lines[:0:-1]])}


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_stopped_client_leaves_no_worker(state, tmp_path, stop):
    arguments = "carapana", "batch", state[0], "--out", tmp_path, "--workers", 1
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    with launch(*arguments, stderr=subprocess.PIPE) as client:
        signal.signal(signal.SIGINT, before)
        workers = wait_until(lambda: workers_of(client))
        client.send_signal(getattr(signal, stop))
        client.wait()
        said = client.stderr.read()
    assert wait_until(lambda: all(map(has_ended, workers)))
    assert (client.returncode, b"Traceback" in said) == (130 if stop == "SIGINT" else -9, False)
    assert summary(tmp_path)[-1]["status"] == "unfinished"


def test_a_town_that_kills_its_workers_is_given_up():
    class Fatal:
        def __reduce__(self):
            return sys.exit, (1,)

    crew, answers = LocalCrew(1, 1), SimpleQueue()
    try:
        crew.start(pickle.dumps(Fatal()), answers.put)
        assert answers.get(timeout=240)() is None
    finally:
        crew.close()


def test_a_worker_of_another_build_does_no_work(state, crew, cli, tmp_path):
    crew.start = lambda packed, when_done: when_done(lambda: work("0.0", packed))
    done = cli("batch", state[0], "--out", "out")
    assert (done.exit_code, f"a worker has Carapanã {build()}" in done.stderr) == (2, True)
    assert receipts(tmp_path / "out") == []
