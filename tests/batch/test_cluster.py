"""A real Dask scheduler and two worker processes, on loopback."""

import json
import logging
import subprocess
import sys
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import pytest
from batch_support import contents, launch, receipts, summary, wait_until
from distributed import Client

import carapana as cp
from carapana.towns import cluster as cluster_module

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def address_in(path):
    with suppress(OSError, ValueError):
        return json.loads(path.read_text())["address"]


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """They run in another folder, where the list's relative paths lead nowhere."""
    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:

        def start(*arguments):
            process = stack.enter_context(
                launch(*arguments, *LOOPBACK, cwd=folder, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        scheduler = start("distributed.cli.dask_scheduler", "--port", 0, "--scheduler-file", "scheduler.json")
        address = wait_until(lambda: address_in(folder / "scheduler.json"))
        options = "--nthreads", 1, "--no-nanny", "--local-directory", folder
        workers = {
            name: start("distributed.cli.dask_worker", address, "--name", name, *options) for name in "ab"
        }
        watcher = stack.enter_context(Client(address, set_as_default=False))
        watcher.wait_for_workers(2, timeout=240)
        yield SimpleNamespace(address=address, scheduler=scheduler, workers=workers, watcher=watcher)


def client_of(running, towns, out):
    flags = "--out", out, "--scheduler", running.address, "--plan-year", 2030
    return launch("carapana", "batch", towns.name, *flags, cwd=towns.parent)


def test_a_cluster_survives_each_loss_in_turn(running, state, tmp_path, monkeypatch, caplog):
    """One story, since each step uses up part of the cluster."""
    towns, expected = state
    options = {"scheduler": running.address, "year": 2030}

    # Workers of another version are refused before any work.
    with monkeypatch.context() as patch:
        patch.setattr(running.watcher.__class__, "run", lambda *_, **__: {"tcp://worker": "0.0"})
        with pytest.raises(cp.CarapanaError, match=r"tcp://worker: a worker has Carapanã 0\.0"):
            cp.batch(towns, out=tmp_path / "other", **options)

    # The client is killed midway. What it left is whole, and is kept.
    with client_of(running, towns, out := tmp_path / "client") as client:
        wait_until(lambda: receipts(out))
        client.kill()
    kept = len(receipts(out))
    left = {
        name: text for name, text in contents(out).items() if name.startswith("towns/") and "/." not in name
    }
    assert left.items() <= expected.items()
    assert (len(summary(out)), 0 < kept < 5) == (5, True)
    assert cp.batch(towns, out=out, **options).reused == kept
    assert contents(out) == expected

    # A worker is killed while it holds a town.
    with client_of(running, towns, out := tmp_path / "worker") as client:
        [address] = [
            key for key, one in running.watcher.scheduler_info()["workers"].items() if one["name"] == "a"
        ]
        wait_until(lambda: receipts(out) and running.watcher.processing()[address])
        running.workers["a"].kill()
    assert (client.returncode, contents(out)) == (0, expected)

    # With no worker left, the wait has an end.
    running.workers["b"].kill()
    wait_until(lambda: not running.watcher.nthreads())
    running.watcher.close()
    monkeypatch.setattr(cluster_module, "WAIT_FOR_WORKERS", 0)
    with (
        pytest.warns(cp.CarapanaWarning, match="Waiting"),
        pytest.raises(cp.CarapanaError, match="no workers"),
    ):
        cp.batch(towns, out=tmp_path / "none", **options)

    # The scheduler dies under a waiting client, and a finished batch does not need it.
    monkeypatch.setattr(cluster_module, "WAIT_FOR_WORKERS", 240)
    monkeypatch.setattr(cluster_module, "CONNECT_WITHIN", 1)
    monkeypatch.setattr(logging.getLogger("distributed.client"), "handlers", [caplog.handler])
    caplog.clear()
    monkeypatch.setattr(cluster_module, "warn", lambda _: running.scheduler.kill())
    with pytest.raises(cp.CarapanaError, match="cannot use the cluster"):
        cp.batch(towns, out=tmp_path / "none", **options)
    assert [entry for entry in caplog.records if entry.exc_info] == []
    assert cp.batch(towns, out=out, **options).reused == 5


def test_without_dask_the_extra_is_named(state, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(cp.CarapanaError, match=r"carapana\[dask\]"):
        cp.batch(state[0], out=tmp_path, scheduler="unused")
