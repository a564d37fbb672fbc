"""A system's compiled solver: found in memory, on disk, or compiled now."""

import hashlib
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from carapana._version import __version__
from carapana.engine import cache as disk
from carapana.engine.problem import Accuracy, Batch, Solution, Timeline
from carapana.engine.system import System, build_system
from carapana.errors import shorten, warn
from carapana.i18n import tr
from carapana.model.tape import Input, Tape
from carapana.model.values import Floats

_MOST_LOADED = 64
_KERNEL_SOURCES = ("stepper", "rates", "functions", "lanes", "tsit5", "jit", "problem")

LLVM_LOCK = threading.RLock()  # LLVM's context is shared
_loaded: dict[tuple[str, int], "Kernel"] = {}
_failure: list[str] = []


@dataclass(frozen=True)
class Kernel:
    system: System
    function: Callable[..., None]

    def run(
        self, timeline: Timeline, batch: Batch, accuracy: Accuracy, out: Solution, cancel: Floats
    ) -> None:
        """Fill `out`. Setting cancel[0] from another thread stops the run within a step."""
        from carapana.engine.stepper import Arguments, Sizes

        parameters, start, series, windows, releases = batch.arrays()
        counts = (
            len(batch),
            len(timeline.times),
            len(timeline.weather_ends),
            windows.shape[1],
            releases.shape[1],
        )
        sizes = Sizes(*counts, **vars(accuracy))
        inputs = (sizes, timeline.times, timeline.weather, timeline.weather_ends, *batch.arrays())
        packed = [np.ascontiguousarray(array, dtype=np.float64) for array in inputs]
        arrays = Arguments(*[*packed, out.states, out.integrals, out.report, cancel])
        # The kernel trusts these, and would otherwise read or write outside its arrays.
        system, (members, times, spells, *_) = self.system, counts
        sound = (
            parameters.shape == (members, system.parameter_count)
            and start.shape == (members, len(system.derivatives))
            and timeline.weather.shape[1:] == (spells, system.weather_count)
            and timeline.weather_ends[-1] == np.inf
            and series.shape == (members,)
            and ((series >= 0) & (series < len(timeline.weather))).all()
            and (windows.shape[::2], releases.shape[::2]) == ((members, 4), (members, 3))
            and out.states.shape == (members, times, len(system.derivatives))
            and out.integrals.shape == (members, times, len(system.integrands))
            and out.report.shape == (members, 3)
            and all(array.flags.c_contiguous and array.dtype == np.float64 for array in arrays)
        )
        if not sound:
            raise RuntimeError("the arrays do not fit the compiled system")
        self.function(*(array.ctypes.data for array in arrays))


@cache
def ensemble_lanes() -> int:
    """Eight fill an AVX-512 register. On AVX2 they are no quicker than four, and slower to compile."""
    with suppress(Exception):  # `kernel_for` says so if LLVM does not work
        from carapana.engine import jit

        if "+avx512f" in jit.host()[-1]:
            return 8
    return 4


def kernel_for(system: System, width: int) -> Kernel | None:
    """None where SciPy must do the work instead."""
    if os.environ.get("CARAPANA_ENGINE", "").lower() == "scipy":
        return None
    key = (system.fingerprint, width)
    if kernel := _loaded.get(key):
        return kernel
    with LLVM_LOCK:
        if key not in _loaded and not _failure:
            try:
                _loaded[key] = _obtain(system, width, before_compiling=_self_test)
            except Exception as error:  # whatever LLVM or the platform throws, SciPy can still answer
                _failure.append(shorten(f"{type(error).__name__}: {error}", 200))
                warn(
                    tr(
                        "Cannot compile on this machine ({reason}). Using SciPy, which is as right "
                        "but much slower.",
                        reason=_failure[0],
                    )
                )
            if len(_loaded) > _MOST_LOADED:
                del _loaded[next(iter(_loaded))]
        return _loaded.get(key)


def _obtain(system: System, width: int, before_compiling: Callable[[int], None] | None = None) -> Kernel:
    from carapana.engine import jit, stepper

    ingredients = (system.fingerprint, width, __version__, _source_digest(), jit.host())
    key = hashlib.sha256(repr(ingredients).encode()).hexdigest()
    machine_code = disk.load(key)
    if machine_code is None:
        if before_compiling:
            before_compiling(width)
        machine_code = jit.compile_module(stepper.write_kernel(system, width))
        disk.store(key, machine_code)
    return Kernel(
        system, jit.load_function(machine_code, stepper.ENTRY_POINT, len(stepper.Arguments._fields))
    )


@cache
def _source_digest() -> str:
    """The version alone would miss a changed stepper between releases."""
    sources = (Path(__file__).with_name(f"{name}.py").read_bytes() for name in _KERNEL_SOURCES)
    return hashlib.sha256(b"".join(sources)).hexdigest()


@cache
def _self_test(width: int) -> None:
    """Solve y' = a cos(t) y, whose solution is exp(a sin t), before trusting this machine's code."""
    tape = Tape()
    growth = tape.apply("mul", tape.input(Input.PARAMETER), tape.apply("cos", tape.input(Input.TIME)))
    system = build_system(tape, [tape.apply("mul", growth, tape.input(Input.STATE))], parameter_count=1)
    rates, times = np.linspace(0.5, 2, 5)[:, np.newaxis], np.linspace(0, 5, 4)
    out = Solution(np.zeros((5, 4, 1)), np.zeros((5, 4, 0)), np.zeros((5, 3)))
    _obtain(system, width).run(Timeline(times), Batch(rates, np.ones((5, 1))), Accuracy(), out, np.zeros(1))
    if not np.allclose(out.states[..., 0], np.exp(rates * np.sin(times)), rtol=1e-5):
        raise RuntimeError("the self-test gave a wrong answer")
