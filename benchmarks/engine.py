"""The engine's targets for threads, start-up and memory. Exits 1 if any is missed."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from equations import Workload
from solvers import by_carapana
from workloads import report, side_by_side, workloads


def two_threads(workload: Workload) -> bool:
    values = workload.values(20_000)
    one, two = side_by_side(
        *(partial(by_carapana.ensemble(workload, threads=threads), values, 1e-6) for threads in (1, 2))
    )
    return report(f"{workload.name}, two threads", f"{one / two:.2f} times", "1.8", one / two >= 1.8)


def start_up(folder: Path) -> Iterator[bool]:
    def python(*arguments: str, cache: str | None = None) -> None:
        environment = os.environ | {"CARAPANA_CACHE_DIR": cache or tempfile.mkdtemp(dir=folder)}
        subprocess.run([sys.executable, *arguments], check=True, env=environment, capture_output=True)

    for model in (["malaria-seasonal"], ["aedes-rain", "--example", "curvelo"], ["dengue-two-forms"]):
        run = partial(python, "-m", "carapana", "run", *model, "--out", str(folder / "run.csv"))
        cached, scipy, first = side_by_side(
            partial(run, cache=str(folder)), partial(python, "-c", "import scipy.integrate"), run
        )
        measured = f"{cached / scipy:.2f} of importing scipy.integrate; {cached:.2f} against {scipy:.2f} s"
        yield report(f"{model[0]}, cached run to CSV", measured, "under 1", cached < scipy)
        yield report(f"{model[0]}, first run with an empty cache", f"{first:.2f} s", "about 2 s", first <= 2)


def memory(workload: Workload) -> bool:
    solver = by_carapana.ensemble(workload, threads=2)

    def beyond_result(members: int) -> float:
        values = workload.values(members)
        tracemalloc.start()
        result = solver(values, 1e-4)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return (peak - result.nbytes - 2 * members) / 1e6  # `status` and `ok` take a byte each

    few, many = beyond_result(20_000), beyond_result(200_000)
    measured = f"{few:.1f} MB for 20,000 members and {many:.1f} MB for 200,000"
    return report(f"{workload.name}, memory beyond the result", measured, "no growth", many <= 1.25 * few)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        results = [two_threads(workload) for workload in workloads()]
        results += [*start_up(Path(scratch)), memory(workloads()[0])]
    sys.exit(not all(results))
