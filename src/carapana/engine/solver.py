"""Any number of members, solved in chunks on a pool of threads."""

import math
import os
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from carapana.engine import lsoda
from carapana.engine.kernel import ensemble_lanes, kernel_for
from carapana.engine.problem import Accuracy, Batch, Solution, Status, Timeline
from carapana.engine.system import System
from carapana.errors import CarapanaError
from carapana.i18n import number, require_whole, tr
from carapana.model.values import Floats

T = TypeVar("T")

_LARGEST_CHUNK = 1024
_VALUES_PER_CHUNK = 1_000_000
_STEPS_WITHOUT_WAITING = 2_000_000  # a blink: nobody needs to interrupt it
_ALWAYS_FITS = 100_000_000  # bytes


@dataclass(frozen=True)
class Outcome:
    """Members that failed are NaN throughout."""

    states: Floats
    integrals: Floats
    status: NDArray[np.int8]
    first_failure: tuple[int, Status, float] | None  # its member, status and time

    @property
    def ok(self) -> NDArray[np.bool_]:
        return self.status <= Status.STIFF


def accuracy_for(
    system: System, timeline: Timeline, days_per_unit: float, rtol: float, atol: float
) -> Accuracy:
    if not (1e-13 <= rtol <= 0.01 and 0 < atol < math.inf):
        raise CarapanaError(tr("rtol must be from 1e-13 to 0.01, and atol above zero"))
    days = float(timeline.times[-1] - timeline.times[0]) * days_per_unit
    return Accuracy(
        rtol,
        atol,
        first_step=0.01 / days_per_unit,
        max_step=1 / days_per_unit if system.hides_pulses else math.inf,
        step_budget=min(20_000 + 50 * days, 1e9),
    )


def require_room(values: float) -> None:
    """Refuse a result of this many numbers unless it fits well inside the free memory."""
    if 8 * values <= _ALWAYS_FITS:
        return
    import psutil

    room = psutil.virtual_memory().available / 2
    if 8 * values > room:
        raise CarapanaError(
            tr(
                "the result would need {needed} GB, more than half of the free memory ({room} GB)",
                needed=number(8 * values / 1e9, ".3g"),
                room=number(2 * room / 1e9, ".3g"),
            ),
            mend=tr("Raise --every, lower --until, or run fewer members at a time."),
        )


def solve(
    system: System,
    timeline: Timeline,
    members: int,
    batch_of: Callable[[int, int], Batch],
    accuracy: Accuracy,
    *,
    threads: int | None = None,
    width: int | None = None,
    advance: Callable[[int], None] = lambda members: None,
) -> Outcome:
    """`batch_of(first, last)` makes a chunk's inputs on demand, so only the result grows with `members`."""
    threads, width = count_threads(threads), width or ensemble_lanes()
    times, per_member = len(timeline.times), len(timeline.times) * len(system.rates)
    require_room(members * per_member)
    states = np.empty((members, times, len(system.derivatives)))
    integrals = np.empty((members, times, len(system.integrands)))
    status, cancel = np.empty(members, dtype=np.int8), np.zeros(1)
    share = members if threads == 1 else members / (4 * threads)
    chunk = width * math.ceil(min(share, _LARGEST_CHUNK, _VALUES_PER_CHUNK / per_member) / width)

    opening = batch_of(0, min(chunk, members))
    # Members that are all refused should not have to wait for a compile.
    kernel = None if members <= chunk and _refused(opening).all() else kernel_for(system, width)

    def attempt(first: int) -> tuple[int, Batch, Solution]:
        last = min(first + chunk, members)
        batch = batch_of(first, last) if first else opening
        part = Solution(states[first:last], integrals[first:last], np.zeros((last - first, 3)))
        if kernel:
            kernel.run(timeline, batch, accuracy, part, cancel)
        else:
            part.report[:, 0] = Status.STALLED
        part.report[_refused(batch), 0] = Status.INVALID
        return first, batch, part

    firsts = range(0, members, chunk)
    is_brief = len(firsts) == 1 and members * accuracy.step_budget <= width * _STEPS_WITHOUT_WAITING
    first_failure = None
    with closing(in_order(attempt, firsts, 0 if is_brief else threads, cancel)) as attempts:
        for first, batch, part in attempts:
            codes = part.report[:, 0]
            stalled = np.flatnonzero(codes == Status.STALLED).tolist()
            advance(len(batch) - len(stalled))
            for i in stalled:
                lsoda.solve_member(system, timeline, batch.part(i, i + 1), accuracy, part.part(i, i + 1))
                if kernel and codes[i] == Status.OK:
                    codes[i] = Status.STIFF
                advance(1)
            failed = _blank_failures(part)
            status[first : first + len(batch)] = codes
            if failed.size and first_failure is None:
                first_failure = (
                    first + int(failed[0]),
                    Status(int(codes[failed[0]])),
                    float(part.report[failed[0], 1]),
                )
    return Outcome(states, integrals, status, first_failure)


def _refused(batch: Batch) -> NDArray[np.bool_]:
    return np.asarray(np.isnan(batch.start).any(axis=1))


def _blank_failures(part: Solution) -> NDArray[np.intp]:
    codes = part.report[:, 0]
    # Infinity and NaN never go away again, so the last time shows them. Integrals restart, and might.
    finite = np.isfinite(part.states[:, -1]).all(axis=1) & np.isfinite(part.integrals).all(axis=(1, 2))
    codes[(codes <= Status.STIFF) & ~finite] = Status.NOT_FINITE
    failed = np.flatnonzero(codes > Status.STIFF)
    part.states[failed] = part.integrals[failed] = np.nan
    return failed


def count_threads(threads: int | None) -> int:
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    require_whole("threads", threads, 1, 1024)
    return int(threads)


def in_order(
    work: Callable[[int], T], items: range, threads: int, cancel: Floats
) -> Generator[T, None, None]:
    """Results of a few items at a time. Leaving early, as Ctrl-C does, cancels the running kernels."""
    if not threads:
        yield from map(work, items)
        return
    pool, waiting = ThreadPoolExecutor(threads), iter(items)
    try:
        running: deque[Future[T]] = deque(pool.submit(work, item) for item in islice(waiting, 2 * threads))
        while running:
            while not wait([running[0]], timeout=0.1).done:  # on Windows an endless wait is deaf to Ctrl-C
                pass
            running.extend(pool.submit(work, item) for item in islice(waiting, 1))
            yield running.popleft().result()
    finally:
        cancel[0] = 1
        pool.shutdown(cancel_futures=True)
