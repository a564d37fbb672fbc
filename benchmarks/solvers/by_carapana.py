"""Carapanã through its public calls, so checking the values and building the result are timed too."""

import tempfile
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from equations import ATOL_PER_RTOL, Floats, Solver, Workload

import carapana as cp


def _options(workload: Workload) -> dict[str, Any]:
    options: dict[str, Any] = {
        "model": cp.load_model(workload.name),
        "until": workload.times[-1],
        "every": workload.times[1],
    }
    if workload.rain.size:
        rows = (f"{date(2022, 1, 2) + timedelta(weeks=i)},{mm}" for i, mm in enumerate(workload.rain))
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "rain.csv")
            path.write_text("\n".join(["week_start,rain_mm", *rows]))
            options["weather"] = cp.read_series(path)
    return options


def single(workload: Workload, method: str) -> Solver:
    options = _options(workload)

    def solve(values: Floats, rtol: float) -> Floats:
        given = options | {"rtol": rtol, "atol": rtol * ATOL_PER_RTOL}
        return np.array([cp.simulate(params={workload.varied: value}, **given).values for value in values])

    return solve


def ensemble(workload: Workload, method: str = "", threads: int = 1) -> Solver:
    options = _options(workload) | {"threads": threads, "progress": False}

    def solve(values: Floats, rtol: float) -> Floats:
        given = options | {"rtol": rtol, "atol": rtol * ATOL_PER_RTOL}
        return cp.simulate_many(params={workload.varied: values}, **given).values

    return solve
