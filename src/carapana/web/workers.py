"""Processes that do the computing, so that work can be timed out or cancelled and never stalls the server."""

import asyncio
import multiprocessing
import os
import signal
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar, cast

from carapana.engine.progress import watching
from carapana.errors import CarapanaError
from carapana.i18n import language, speaking, tr

T = TypeVar("T")
Progress = tuple[str, float]  # a label, and the share done
Listener = Callable[[Progress], object]

_BETWEEN_REPORTS = 0.2  # seconds


class Pool:
    """Up to `size` processes, started when first needed. Each does one task at a time."""

    def __init__(self, size: int, *, seconds: float, most_waiting: int, niceness: int = 0) -> None:
        self._seconds, self._niceness, self._room = seconds, niceness, size + most_waiting
        self._turns = asyncio.Semaphore(size)
        self._threads = ThreadPoolExecutor(size)
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()

    async def run(self, task: Callable[..., T], *arguments: object, listener: Listener | None = None) -> T:
        """`task(*arguments)` in the current language. Cancelling this ends the process."""
        if not self._room:
            raise CarapanaError(
                tr("the app is already doing as much as it can at once"),
                mend=tr("Wait for other work to finish, or cancel it, and try again."),
            )
        self._room -= 1
        try:
            async with self._turns:
                kind, content = await self._ask((language(), task, arguments), listener)
        finally:
            self._room += 1
        if kind == "refusal":
            raise CarapanaError(**content)
        return cast("T", content)

    async def _ask(self, request: object, listener: Listener | None) -> tuple[str, Any]:
        # The last one used has its imports and kernels at hand.
        self._idle = [worker for worker in self._idle if worker.process.is_alive()]
        worker = self._idle.pop() if self._idle else _Worker(self._niceness)
        self._busy.add(worker)
        try:
            answer = await asyncio.get_running_loop().run_in_executor(
                self._threads, worker.ask, request, self._seconds, listener
            )
        except TimeoutError:
            raise CarapanaError(
                tr("this took longer than the app's limit of {seconds} s", seconds=f"{self._seconds:g}"),
                mend=tr("Ask for less, or use the command line, which has no such limit."),
            ) from None
        except (EOFError, OSError):
            raise CarapanaError(
                tr("the computation stopped unexpectedly"),
                mend=tr("The computer may be short of memory. Close other programs and try again."),
            ) from None
        else:
            self._idle.append(worker)
            return answer
        finally:
            self._busy.discard(worker)
            if worker not in self._idle:
                worker.end()

    def close(self) -> None:
        for worker in (*self._idle, *self._busy):
            worker.end()
        self._threads.shutdown()


class _Worker:
    def __init__(self, niceness: int) -> None:
        context = multiprocessing.get_context("spawn")  # forking is unsafe beside threads
        self._pipe, theirs = context.Pipe()
        self.process = context.Process(target=_work, args=(theirs, niceness), daemon=True)
        self.process.start()
        theirs.close()

    def ask(self, request: object, seconds: float, listener: Listener | None) -> tuple[str, Any]:
        deadline = time.monotonic() + seconds
        self._pipe.send(request)
        while (left := deadline - time.monotonic()) > 0 and self._pipe.poll(left):
            kind, content = self._pipe.recv()
            if kind != "progress":
                return kind, content
            if listener:
                listener(content)
        raise TimeoutError

    def end(self) -> None:
        self.process.kill()
        self.process.join()


def _work(pipe: Any, niceness: int) -> None:
    signal.signal(
        signal.SIGINT, signal.SIG_IGN
    )  # Ctrl-C reaches every process, and is the server's to handle
    if hasattr(os, "nice"):
        os.nice(niceness)
    with suppress(EOFError, OSError):  # the server has gone
        while True:
            code, task, arguments = pipe.recv()
            with speaking(code), watching(_Reporter(pipe.send)):
                pipe.send(_attempt(task, arguments))


def _attempt(task: Callable[..., object], arguments: tuple[object, ...]) -> tuple[str, object]:
    try:
        return "result", task(*arguments)
    except CarapanaError as error:
        return "refusal", {key: getattr(error, key) for key in ("problem", "place", "quote", "mend")}
    except MemoryError:
        return "refusal", {"problem": tr("There is not enough memory for this. Ask for a smaller result.")}
    except Exception:
        traceback.print_exc()
        return "refusal", {
            "problem": tr("Carapanã itself failed at this"),
            "mend": tr("Please report it, with the details shown in the terminal."),
        }


class _Reporter:
    """Passes progress on a few times a second, and numbers a bar that starts over."""

    def __init__(self, send: Callable[[object], None]) -> None:
        self._send, self._lock = send, threading.Lock()
        self._label, self._done, self._passes, self._sent_at = "", 0, 1, 0.0

    def __call__(self, label: str, done: int, total: int) -> None:
        with self._lock:
            self._passes = self._passes + (done < self._done) if label == self._label else 1
            self._label, self._done = label, done
            if time.monotonic() - self._sent_at >= _BETWEEN_REPORTS:
                self._sent_at = time.monotonic()
                text = f"{label} ({self._passes})" if self._passes > 1 else label
                self._send(("progress", (text, done / max(total, 1))))
