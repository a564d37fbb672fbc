"""How time and memory grow from 85 to 853 towns. Exits 1 if a target is missed.

The plans are uncalibrated, of one round, and on three years of generated weekly rain for each town.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil
from workloads import report

FEW, MANY, WORKERS = 85, 853, 2
WEEKS = 157  # the epidemiological years 2020 to 2022


class Cost(NamedTuple):
    wall: float
    cpu: float  # of the client and its workers; Windows does not report it
    client_mb: float
    worker_mb: float


def write_towns(folder: Path, count: int) -> Path:
    folder.mkdir()
    for town in range(count):
        random = np.random.default_rng(town)
        season = np.cos(np.pi * (np.arange(WEEKS) - random.uniform(-6, 10)) / 52.18) ** 4
        rain = random.gamma(2, 2 + random.uniform(20, 45) * season).round(1)
        days = pd.date_range("2019-12-29", periods=WEEKS, freq="7D")
        pd.DataFrame({"week_start": days, "rain_mm": rain}).to_csv(folder / f"{town}.csv", index=False)
    rows = [f"Town {town},{town}.csv" for town in range(count)]
    (folder / "towns.csv").write_text("\n".join(["town,weather", *rows]))
    return folder / "towns.csv"


def measure(towns: Path) -> Cost:
    """Peak memory is sampled five times a second."""
    flags = "--out", str(towns.with_name("out")), "--workers", str(WORKERS)
    began, cpu_before, peaks = time.perf_counter(), sum(os.times()[2:4]), dict[int, float]()
    command = [sys.executable, "-m", "carapana", "batch", str(towns), *flags]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as run:
        client = psutil.Process(run.pid)
        while run.poll() is None:
            with suppress(psutil.NoSuchProcess):
                for process in client, *client.children(recursive=True):
                    peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss / 1e6)
            time.sleep(0.2)
    if run.returncode:
        raise RuntimeError("the batch failed")
    wall, cpu = time.perf_counter() - began, sum(os.times()[2:4]) - cpu_before
    return Cost(wall, cpu, peaks.pop(run.pid), max(peaks.values(), default=0))


def main() -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        measure(write_towns(Path(scratch, "warm"), 2))  # so that neither size pays for compiling
        few = measure(write_towns(Path(scratch, "few"), FEW))
        many = measure(towns := write_towns(Path(scratch, "many"), MANY))
        again = measure(towns)
        written = sum(path.stat().st_size for path in towns.with_name("out").rglob("*.*"))
    for name, cost in (f"{FEW} towns", few), (f"{MANY} towns", many), ("the same again", again):
        print(name, ", ".join(f"{key} {value:.1f}" for key, value in cost._asdict().items()), sep=": ")
    print(f"The folder of {MANY} towns holds {written / 1e6:.0f} MB.")
    checks = [
        ("wall time for each town, many over few", many.wall / few.wall * FEW / MANY, 1.2),
        ("peak memory of the client, many over few", many.client_mb / few.client_mb, 1.25),
        ("peak memory of a worker, many over few", many.worker_mb / few.worker_mb, 1.25),
        ("wall time with nothing to redo, over the first run", again.wall / many.wall, 0.05),
    ]
    if few.cpu:
        checks.append(("CPU time for each town, many over few", many.cpu / few.cpu * FEW / MANY, 1.2))
    met = [report(what, f"{ratio:.3f}", f"at most {most}", ratio <= most) for what, ratio, most in checks]
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
