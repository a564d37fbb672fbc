"""A progress bar on standard error that appears only once the work has lasted a moment."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

_PATIENCE = 0.5  # seconds


Watcher = Callable[[str, int, int], None]
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Send this thread's progress to `watcher(label, done, total)`, which may raise to stop the work."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def progress_bar(label: str, total: int, wanted: bool | None = None) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with each amount done. By default it shows in terminals and notebooks."""
    if wanted is None:
        wanted = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    began, done, watcher = time.monotonic(), 0, _watcher.get()
    update: Callable[[], None] | None = None

    def advance(amount: int) -> None:
        nonlocal done, update
        done += amount
        if watcher:
            watcher(label, done, total)
        elif wanted and update is None and done < total and time.monotonic() - began >= _PATIENCE:
            from rich.console import Console
            from rich.progress import MofNCompleteColumn, Progress

            columns = (*Progress.get_default_columns(), MofNCompleteColumn())
            bar = stack.enter_context(Progress(*columns, console=Console(stderr=True), redirect_stdout=False))
            task = bar.add_task(label, total=total)
            update = lambda: bar.update(task, completed=done)  # noqa: E731
        if update:
            update()

    with ExitStack() as stack:
        yield advance
