"""Small lists of towns, and ways to compare what a batch leaves."""

import csv
import os
import pickle
import subprocess
import sys
import time

import numpy as np
from support import ROOT, weekly_rain

from carapana.towns import job


def write_rain(path, peak):
    """A year whose wet season is centred on the week `peak`."""
    rain = 5 + 120 * np.cos(np.pi * (np.arange(1, 53) - peak) / 52) ** 4
    path.parent.mkdir(parents=True, exist_ok=True)
    weekly_rain(rain.round(1)).to_csv(path, index=False)


def write_towns(folder, count):
    for i in range(count):
        write_rain(folder / f"rain{i}.csv", 3 + 6 * i)
    lines = ["town,weather", *(f"Town {i},rain{i}.csv" for i in range(count))]
    (folder / "towns.csv").write_text("\n".join(lines), encoding="utf-8")
    return folder / "towns.csv"


def summary(out):
    with (out / "summary.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def contents(out):
    return {path.relative_to(out).as_posix(): path.read_bytes() for path in out.rglob("*") if path.is_file()}


def receipts(out):
    return list(out.glob("towns/*/result.json"))


def wait_until(condition):
    """The limit only keeps a broken test from hanging."""
    give_up = time.monotonic() + 240
    while not (found := condition()):
        assert time.monotonic() < give_up
        time.sleep(0.01)
    return found


def launch(*arguments, **options):
    """A Python module in a process of its own, on this checkout's code."""
    command = [sys.executable, "-m", *map(str, arguments)]
    return subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(ROOT / "src")}, **options)


class InlineCrew:
    """Stands in for the workers where processes are not what is tested."""

    threads = 1

    def __init__(self):
        self.towns = []

    def room(self):
        return 1

    def start(self, packed, when_done):
        self.towns.append(pickle.loads(packed).town.name)
        answer = job.work(job.build(), packed)
        when_done(lambda: answer)

    def close(self):
        pass
