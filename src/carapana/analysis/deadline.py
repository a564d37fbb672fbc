"""A limit on the processor time of pure Python work, which holds in any thread and on any system."""

import inspect
import sys
import time
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

T = TypeVar("T")


class _OutOfTime(BaseException):
    """Not an Exception, which the interrupted library might swallow."""


def within(seconds: float, work: Callable[[], T]) -> T | None:
    """The result of `work`, or None if it has not finished after this much of the thread's own time."""
    end, calls = time.thread_time() + seconds, 0

    def check(frame: FrameType, event: str, argument: object) -> None:
        nonlocal calls
        calls += 1
        # Python ignores what is raised while a generator is being discarded.
        if calls >= 500 and not frame.f_code.co_flags & inspect.CO_GENERATOR:
            calls = 0
            if time.thread_time() > end:
                raise _OutOfTime

    earlier = sys.gettrace()
    try:
        sys.settrace(check)
        return work()
    except (_OutOfTime, RecursionError):
        return None
    finally:
        sys.settrace(earlier)
