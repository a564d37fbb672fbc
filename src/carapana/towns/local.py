"""Workers on this machine's cores.

They are plain child processes, since `multiprocessing` would run the caller's script again in each, and
its pools cannot say which town killed a worker.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil

from carapana.engine.solver import count_threads
from carapana.errors import CarapanaError
from carapana.i18n import tr
from carapana.towns.crew import Answer
from carapana.towns.job import build

_MEMORY_EACH = 600_000_000
_ATTEMPTS = 2
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class LocalCrew:
    def __init__(self, workers: int | None, towns: int) -> None:
        cores = count_threads(workers)
        affordable = workers or max(1, psutil.virtual_memory().available // _MEMORY_EACH)
        self._count = min(cores, affordable, towns)
        self.threads = cores // self._count
        self._pool, self._own = ThreadPoolExecutor(self._count), threading.local()
        self._processes: set[subprocess.Popen[bytes]] = set()
        self._lock, self._closed = threading.Lock(), False

    def room(self) -> int:
        return 2 * self._count

    def start(self, packed: bytes, when_done: Callable[[Answer], None]) -> None:
        self._pool.submit(self._ask, packed).add_done_callback(lambda future: when_done(future.result))

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes:
                process.kill()
        self._pool.shutdown(cancel_futures=True)
        for process in list(self._processes):
            self._dismiss(process)

    def _ask(self, packed: bytes) -> bytes | str | None:
        """Each thread talks to a process of its own."""
        for _ in range(_ATTEMPTS):
            process = self._own.process = getattr(self._own, "process", None) or self._hire()
            assert process.stdin
            assert process.stdout
            try:
                pickle.dump((build(), packed), process.stdin)
                process.stdin.flush()
                answer: bytes | str = pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                self._own.process = None
                self._dismiss(process)
            else:
                return answer
        return None

    def _hire(self) -> "subprocess.Popen[bytes]":
        paths = os.pathsep.join(entry or os.curdir for entry in map(str, sys.path))
        with self._lock:
            if self._closed:
                raise RuntimeError("the batch has stopped")
            try:
                # In a group of its own, so that Ctrl-C reaches only the client, which then ends it.
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "carapana.towns.child", str(os.getpid())],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=_ONE_THREAD | dict(os.environ) | {"PYTHONPATH": paths},
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            except OSError as error:
                problem = tr("cannot start a worker ({reason})", reason=error.strerror)
                raise CarapanaError(problem, mend=tr("Ask for fewer with --workers.")) from None
            self._processes.add(process)
        return process

    def _dismiss(self, process: "subprocess.Popen[bytes]") -> None:
        with suppress(OSError), process:  # which closes its pipes and waits
            process.kill()
        process.wait()
        with self._lock:
            self._processes.discard(process)
