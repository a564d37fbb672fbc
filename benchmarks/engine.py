"""The engine's speed and memory targets. Exits 1 if any is missed."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from workloads import Workload, loosest_tolerance, report, side_by_side, workloads

MEMBERS, SCIPY_MEMBERS, CHECKED_MEMBERS = 20_000, 20, 12


def throughput(workload: Workload) -> Iterator[bool]:
    checked = workload.values(CHECKED_MEMBERS)
    exact = workload.exact(checked)
    rtol, error = loosest_tolerance(workload.ours, checked, exact)
    scipy_rtol, scipy_error = loosest_tolerance(workload.odeint, checked, exact)
    one, two, scipy = side_by_side(
        partial(workload.ours, workload.values(MEMBERS), rtol),
        partial(workload.ours, workload.values(MEMBERS), rtol, threads=2),
        partial(workload.odeint, workload.values(SCIPY_MEMBERS), scipy_rtol),
    )
    ours_each, scipy_each = one / MEMBERS * 1e6, scipy / SCIPY_MEMBERS * 1e6
    measured = (
        f"{scipy_each / ours_each:.0f} times; {ours_each:.0f} us a solve "
        f"(rtol {rtol:.1e}, error {error:.1e}) "
        f"against {scipy_each:.0f} us (rtol {scipy_rtol:.1e}, error {scipy_error:.1e})"
    )
    yield report(f"{workload.name}, one core against odeint", measured, "100", scipy_each >= 100 * ours_each)
    yield report(f"{workload.name}, two threads", f"{one / two:.2f} times", "1.8", one / two >= 1.8)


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
    def beyond_result(members: int) -> float:
        values = workload.values(members)
        tracemalloc.start()
        result = workload.ours(values, 1e-4, threads=2)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return (peak - result.nbytes - 2 * members) / 1e6  # `status` and `ok` take a byte each

    few, many = beyond_result(20_000), beyond_result(200_000)
    measured = f"{few:.1f} MB for 20,000 members and {many:.1f} MB for 200,000"
    return report(f"{workload.name}, memory beyond the result", measured, "no growth", many <= 1.25 * few)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        results = [met for workload in workloads() for met in throughput(workload)]
        results += [*start_up(Path(scratch)), memory(workloads()[0])]
    sys.exit(not all(results))
