import asyncio
import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from uuid import uuid4

import psutil
import pytest

from carapana.errors import CarapanaError
from carapana.web import towns
from carapana.web.asking import DataChoices
from carapana.web.workers import Pool


def with_pool(scenario, seconds=120):
    """In a thread of its own, since Playwright may hold this one's event loop."""

    async def run():
        with closing(Pool(1, seconds=seconds, most_waiting=0)) as pool:
            await scenario(pool)

    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, run()).result()


def test_a_full_pool_refuses_more_and_cancelling_ends_the_process():
    async def scenario(pool):
        first = await pool.run(os.getpid)
        long = asyncio.create_task(pool.run(time.sleep, 600))
        await asyncio.sleep(0)
        with pytest.raises(CarapanaError, match="as much as it can"):
            await pool.run(os.getpid)
        long.cancel()
        await asyncio.wait([long])
        assert not psutil.pid_exists(first)
        assert await pool.run(abs, -1) == 1

    with_pool(scenario)


def test_work_past_its_limit_is_stopped():
    async def scenario(pool):
        with pytest.raises(CarapanaError, match=r"limit of 0\.1 s"):
            await pool.run(time.sleep, 600)

    with_pool(scenario, seconds=0.1)


def test_a_worker_that_dies_is_explained_and_replaced():
    async def scenario(pool):
        with pytest.raises(CarapanaError, match="stopped unexpectedly"):
            await pool.run(os._exit, 1)
        assert await pool.run(abs, -1) == 1

    with_pool(scenario)


def test_storage_is_bounded_and_empty_towns_go_first(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with closing(towns.Towns()) as kept:
        town = kept.get(key := uuid4())
        town.choose(DataChoices(example="curvelo"))
        for _ in range(2 * towns.MOST_TOWNS):
            kept.get(uuid4())
        assert kept.get(key) is town
        assert len(list(kept.folder.iterdir())) == towns.MOST_TOWNS
        (town.folder / "rain.csv").write_bytes(b"12")
        kept.require_room(town, towns.MOST_BYTES - 2)
        with pytest.raises(CarapanaError, match="at most"):
            kept.require_room(town, towns.MOST_BYTES - 1)
