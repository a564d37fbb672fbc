"""The readers' speed and memory targets, on invented INMET files. Exits 1 if any is missed."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from workloads import report, side_by_side

import carapana as cp
from carapana.data.sources import LARGEST_FILE

OTHER_COLUMNS = 14
HEADER = (
    "UF:;MG\nESTACAO:;VILA\nCODIGO (WMO):;A000\nData;Hora UTC;PRECIPITAÇÃO TOTAL, HORÁRIO (mm);"
    "TEMPERATURA DO AR - BULBO SECO, HORARIA (°C);UMIDADE RELATIVA DO AR, HORARIA (%)"
    + "".join(f";VENTO {i}" for i in range(OTHER_COLUMNS))
)


def write_years(folder: Path, count: int) -> list[Path]:
    shape = (366 * 24, 3 + OTHER_COLUMNS)
    readings = [";".join(f"{v:.1f}" for v in row) for row in np.random.default_rng(0).uniform(1, 40, shape)]
    paths = [folder / f"{year}.csv" for year in range(1900, 1900 + count)]
    for path in paths:
        hours = pd.date_range(f"{path.stem}-01-01", f"{path.stem}-12-31 23:00", freq="h")
        rows = map(";".join, zip(hours.strftime("%Y/%m/%d;%H%M UTC"), readings, strict=False))
        path.write_text("\n".join([HEADER, *rows]).replace(".", ","), encoding="latin-1")
    return paths


def peak_megabytes(paths: list[Path]) -> float:
    tracemalloc.start()
    cp.read_series(paths)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def growth(paths: list[Path]) -> Iterator[bool]:
    def with_pandas() -> None:
        for path in paths[:20]:
            pd.read_csv(path, sep=";", decimal=",", skiprows=3, encoding="latin-1")

    bare, few, many = side_by_side(
        with_pandas, partial(cp.read_series, paths[:20]), partial(cp.read_series, paths), repeats=2
    )
    measured = f"{few:.1f} s, {few / bare:.1f} times a bare pandas.read_csv"
    yield report("20 hourly years", measured, "15 times", few <= 15 * bare)
    yield report("200 years, time", f"{many:.1f} s, {many / few:.1f} times", "12 times", many <= 12 * few)
    small, large = peak_megabytes(paths[:20]), peak_megabytes(paths)
    measured = f"{large:.0f} MB against {small:.0f} MB, {large / small:.1f} times"
    yield report("200 years, memory", measured, "12 times", large <= 12 * small)


def refusals(folder: Path, ordinary: Path) -> Iterator[bool]:
    def refuse(path: Path) -> None:
        try:
            cp.read_series(path)
        except cp.CarapanaError as error:
            if "limit" in error.problem:
                return
        raise SystemExit(f"{path} was not refused at a limit")

    huge, bomb = folder / "huge.csv", folder / "bomb.zip"
    huge.touch()
    os.truncate(huge, LARGEST_FILE + 1)
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", bytes(100_000_000))
    for path in huge, bomb:
        refused, read = side_by_side(partial(refuse, path), partial(cp.read_series, ordinary))
        measured = f"{refused / read:.3f} of the time to read one year"
        yield report(f"refusing {path.name}", measured, "1", refused <= read)


def start_up(folder: Path) -> bool:
    weeks = pd.date_range("2022-01-02", periods=52, freq="7D")
    pd.DataFrame({"week_start": weeks, "rain_mm": np.arange(52.0)}).to_csv(folder / "w.csv", index=False)
    python = partial(subprocess.run, check=True, capture_output=True, cwd=folder)
    run = [sys.executable, "-m", "carapana", "run", "aedes-rain", "--weather", "w.csv", "--out", "x.csv"]
    ours, scipy = side_by_side(
        partial(python, run), partial(python, [sys.executable, "-c", "import scipy.integrate"]), repeats=9
    )
    measured = f"{ours:.2f} s against {scipy:.2f} s to import scipy.integrate"
    return report("a cached run on a weekly CSV", measured, "quicker", ours < scipy)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        years = write_years(Path(scratch), 200)
        results = [start_up(Path(scratch)), *refusals(Path(scratch), years[0]), *growth(years)]
    sys.exit(not all(results))
