"""Carapanã against its peers at equal achieved error, on one core. Exits 1 if an aim is missed.

Standard output gets the Markdown for docs/benchmarks.md, and standard error the details of every method.
"""

import compileall
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import NamedTuple

import numpy as np
from equations import Workload
from whole_fit import whole_fit
from workloads import CHECKED_MEMBERS, TARGET_ERROR, calibrated, error_of, processor_times, workloads

import carapana as cp


class Contender(NamedTuple):
    """Each attempt is a method and how many members to time. The quickest counts."""

    name: str
    module: str
    ensembles: tuple[tuple[str, int], ...]
    singles: tuple[tuple[str, int], ...]
    lead: float = 1  # how many times its throughput we aim for


class Timing(NamedTuple):
    seconds: float
    method: str
    rtol: float


Timings = dict[Contender, Timing]

US = Contender("Carapanã", "by_carapana", (("", 2048),), (("", 96),))
CONTENDERS = (
    US,
    Contender("heyoka", "by_heyoka", tuple((f"batches of {size}", 2048) for size in (4, 8, 64)), (("", 96),)),
    Contender(
        "diffrax",
        "by_diffrax",
        (("Tsit5", 256), ("Tsit5", 2048), ("Dopri8", 256)),
        (("Tsit5", 24), ("Dopri8", 24)),
        lead=5,
    ),
    Contender("libroadrunner", "by_roadrunner", (("BDF", 24), ("Adams", 24)), (("BDF", 24), ("Adams", 24))),
    Contender("SciPy `solve_ivp`", "by_scipy", (("DOP853", 4096),), (("DOP853", 2),)),
    Contender("SciPy `odeint`", "by_scipy", (("", 12),), (("", 12),), lead=100),
)
PACKAGES = ("llvmlite", "heyoka", "diffrax", "jax", "libroadrunner", "scipy")


def race(workload: Workload, *, as_ensemble: bool) -> Timings:
    """Each contender's quickest method, in seconds for a solve."""
    entries, tasks = [], []
    for contender in CONTENDERS:
        module = import_module(f"solvers.{contender.module}")
        for method, members in contender.ensembles if as_ensemble else contender.singles:
            solver = (module.ensemble if as_ensemble else module.single)(workload, method)
            rtol, error = calibrated(workload, solver, members if as_ensemble else CHECKED_MEMBERS)
            entries.append((contender, method, members, rtol, error))
            tasks.append(partial(solver, workload.values(members), rtol))
    best: Timings = {}
    for (contender, method, members, rtol, error), seconds in zip(
        entries, processor_times(*tasks, repeats=3), strict=True
    ):
        timing = Timing(seconds / members, method, rtol)
        best[contender] = min(timing, best.get(contender, timing))
        what = (
            f"{workload.name}, {contender.name} {method}, {members} {'at once' if as_ensemble else 'singly'}"
        )
        print(f"{what}: {timing.seconds * 1e6:.0f} µs, rtol {rtol:.1e}, error {error:.1e}", file=sys.stderr)
    return best


def first_results(workload: Workload, singles: Timings) -> Timings:
    # Installing byte-compiles the peers, but not a checkout.
    compileall.compile_dir(Path(cp.__file__).parent, quiet=2)

    def run(contender: Contender) -> None:
        _, method, rtol = singles[contender]
        with tempfile.TemporaryDirectory() as folder:
            np.save(Path(folder, "rain.npy"), workloads()[-1].rain)
            arguments = [contender.module, method, workload.name, repr(rtol), folder]
            subprocess.run(
                [sys.executable, Path(__file__).with_name("first_result.py"), *arguments],
                check=True,
                env=os.environ | {"CARAPANA_CACHE_DIR": folder},
            )
            if not error_of(workload, np.load(Path(folder, "path.npy"))) <= TARGET_ERROR:
                raise RuntimeError(f"the first result of {contender.name} is wrong")

    times = processor_times(*(partial(run, contender) for contender in singles), repeats=3)
    return {one: Timing(seconds, "", singles[one].rtol) for one, seconds in zip(singles, times, strict=True)}


def table(head: Sequence[str], *rows: Sequence[str]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (head, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(head), *lines[1:], ""])


def ratio(timings: Timings, contender: Contender) -> float:
    return timings[contender].seconds / timings[US].seconds


def figure(value: float) -> str:
    """To three digits, or two decimals."""
    return f"{float(f'{value:.3g}'):,.{0 if value >= 100 else 1 if value >= 10 else 2}f}"


def cells(timings: Timings, contender: Contender, unit: float) -> list[str]:
    (seconds, method, _), lead = timings[contender], ratio(timings, contender)
    shown = "" if contender is US else figure(lead) if lead >= 1 else f"**{figure(lead)}**"
    return [figure(seconds / unit) + (f" ({method})" if method else ""), shown]


def misses(workload: Workload, measures: dict[str, Timings]) -> Iterator[str]:
    for measure, timings in measures.items():
        for contender in CONTENDERS:
            aim = contender.lead if measure == "ensemble" else 1
            if ratio(timings, contender) < aim:
                yield f"{workload.name}, {measure}: {contender.name} (aim: a ratio of {aim:g})"


def main() -> int:
    try:
        versions = ", ".join(f"{package} {version(package)}" for package in PACKAGES)
    except PackageNotFoundError as missing:
        sys.exit(f'{missing}. Install the peers, which need Linux, with: pip install -e ".[peers]"')
    print(f"Python {platform.python_version()}, {versions}.\n")
    missed: list[str] = []
    for workload in workloads():
        many, singles = race(workload, as_ensemble=True), race(workload, as_ensemble=False)
        firsts = first_results(workload, singles)
        head = [f"`{workload.name}`", "Ensemble, µs a solve", "Ratio", "One solve, µs", "Ratio"]
        rows = (
            [one.name, *cells(many, one, 1e-6), *cells(singles, one, 1e-6), *cells(firsts, one, 1)]
            for one in CONTENDERS
        )
        print(table([*head, "First result, s", "Ratio"], *rows), flush=True)
        missed += misses(workload, {"ensemble": many, "one solve": singles, "first result": firsts})
    fit = whole_fit()
    print(
        table(
            [
                f"A fit of {fit.evaluations:,} likelihood evaluations",
                "Whole fit, s",
                "Of which solving, s",
                "Ratio",
            ],
            [US.name, figure(fit.solving + fit.other), figure(fit.solving), ""],
            [
                f"SciPy `odeint`, scaled from {fit.sampled} of them",
                *map(figure, (fit.on_odeint + fit.other, fit.on_odeint)),
                figure((fit.on_odeint + fit.other) / (fit.solving + fit.other)),
            ],
        )
    )
    print("\n".join(f"MISSED  {miss}" for miss in missed) or "Every aim is met.")
    return bool(missed)


if __name__ == "__main__":
    if sys.platform == "linux" and len(cores := os.sched_getaffinity(0)) > 1:
        # Start again on one core. NumPy has made its threads already, and their spinning would be charged.
        os.sched_setaffinity(0, {max(cores)})
        os.execv(sys.executable, sys.orig_argv)
    sys.exit(main())
