"""Replicates of a chain along a course: compiled and on threads, or else in NumPy."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from carapana.engine.kernel import LLVM_LOCK, kernel_for
from carapana.engine.setup import Setup
from carapana.engine.solver import in_order
from carapana.engine.stochastic.census import too_many
from carapana.engine.stochastic.chain import Chain
from carapana.engine.stochastic.course import FIRST_HELD, Course
from carapana.engine.stochastic.draws import WORDS
from carapana.engine.stochastic.jumps import LANES, Buffers, Ending, Report, Settings, Stepper
from carapana.engine.stochastic.machine import NumpyBuffer, NumpyMachine
from carapana.engine.system import build_system
from carapana.errors import CarapanaError, shorten, warn
from carapana.i18n import number, tr
from carapana.model.tape import Input, Tape
from carapana.model.values import Floats

LARGE = 100
STEP_BUDGET = 100_000_000
_MOST_LOADED = 16
_CHUNKS = 200  # enough to move a progress bar and to keep threads evenly busy
_NUMPY_CHUNK = 2000

_loaded: dict[str, Callable[..., None] | None] = {}


@dataclass(frozen=True)
class Runner:
    setup: Setup
    exact: bool
    threads: int
    advance: Callable[[int], None]

    def run(
        self, chain: Chain, course: Course, start: Floats, seeds: Floats, outbreak: int = 0
    ) -> tuple[Floats, Report[Floats]]:
        """The outputs, and how each ended. A failure is raised: leaving it out would bias the rest."""
        replicates, day = len(start), 1 / self.setup.definition.days_per_unit
        out, report = (
            np.zeros((replicates, course.outputs, chain.columns)),
            np.zeros((replicates, len(Report._fields))),
        )
        out[:, 0, : chain.state_count] = start
        settings = Settings(
            0,
            len(course.table),
            course.outputs,
            course.begins,
            day,
            math.inf if self.exact else LARGE,
            outbreak,
            STEP_BUDGET,
        )
        table, start, seeds = (
            np.ascontiguousarray(array, dtype=np.float64) for array in (course.table, start, seeds)
        )
        # The kernel trusts these, and would otherwise read outside its arrays.
        if (table.shape[1], start.shape[1], seeds.shape) != (
            FIRST_HELD + len(chain.held),
            chain.state_count,
            (replicates, WORDS),
        ):
            raise RuntimeError("the arrays do not fit the chain")
        cancel = np.zeros(1)

        def part(first: int, size: int) -> Buffers[Floats]:
            rows = slice(first, first + size)
            numbers = np.array(settings._replace(replicates=len(start[rows])), dtype=np.float64)
            return Buffers(numbers, table, start[rows], seeds[rows], out[rows], report[rows], cancel)

        if function := _function_for(chain):
            size = LANES * math.ceil(replicates / _CHUNKS / LANES)

            def work(first: int) -> int:
                buffers = part(first, size)
                function(*(array.ctypes.data for array in buffers))
                return first

            with closing(in_order(work, range(0, replicates, size), self.threads, cancel)) as finished:
                for first in finished:
                    self._raise_failure(first, report[first : first + size])
                    self.advance(min(size, replicates - first))
        else:
            for first in range(0, replicates, _NUMPY_CHUNK):
                self._in_numpy(chain, part(first, _NUMPY_CHUNK))
                self._raise_failure(first, report[first : first + _NUMPY_CHUNK])
        return out, Report(*report.T)

    def _in_numpy(self, chain: Chain, buffers: Buffers[Floats]) -> None:
        count = len(buffers.start)
        marks = np.linspace(0, count, len(buffers.table) + 1).astype(int)
        shares: Iterator[int] = iter(np.diff(marks).tolist())
        stepper = Stepper(NumpyMachine(), chain, Buffers(*map(NumpyBuffer, buffers)), np.arange(float(count)))
        with np.errstate(all="ignore"):
            stepper.run(after_segment=lambda: self.advance(next(shares)))
        self.advance(sum(shares))

    def _raise_failure(self, first: int, rows: Floats) -> None:
        for i in np.flatnonzero(rows[:, 0] >= Ending.NOT_FINITE).tolist():
            ending, time, *_ = rows[i]
            place = tr(
                "{model}, replicate {index}, t = {time}",
                model=self.setup.definition.source.name,
                index=first + i,
                time=number(time, ".4g"),
            )
            if ending == Ending.TOO_MANY:
                problem, mend = too_many().problem, too_many().mend
            elif ending == Ending.NOT_FINITE:
                problem = tr("a rate became infinite or undefined")
                mend = tr(
                    "By chance a state can reach zero. Guard a division or a log with where(N > 0, ..., 0)."
                )
            else:
                problem = tr("this takes more than the limit of {limit} steps", limit=f"{STEP_BUDGET:.0e}")
                mend = tr("Lower --scale or --until, leave out --exact, or look for a very fast flow.")
            raise CarapanaError(problem, place=place, mend=mend)


def _function_for(chain: Chain) -> Callable[..., None] | None:
    """None where NumPy must do the work. The solver's own self-test decides whether this machine compiles."""
    tape = Tape()
    if kernel_for(build_system(tape, [tape.input(Input.STATE)]), LANES) is None:
        return None
    with LLVM_LOCK:
        if chain.fingerprint not in _loaded:
            if len(_loaded) >= _MOST_LOADED:
                del _loaded[next(iter(_loaded))]
            try:
                from carapana.engine.stochastic.compiled import compiled

                _loaded[chain.fingerprint] = compiled(chain)
            except Exception as error:  # whatever LLVM throws, NumPy can still answer
                _loaded[chain.fingerprint] = None
                reason = shorten(f"{type(error).__name__}: {error}", 200)
                warn(
                    tr(
                        "Cannot compile this stochastic run ({reason}). Using NumPy, which is much slower.",
                        reason=reason,
                    )
                )
        return _loaded[chain.fingerprint]
