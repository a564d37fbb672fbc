"""Workers behind a Dask scheduler."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from carapana.errors import CarapanaError, shorten, warn
from carapana.i18n import tr
from carapana.towns.crew import Answer, other_build
from carapana.towns.job import build, work

CONNECT_WITHIN, WAIT_FOR_WORKERS = 10, 300  # seconds
_RECOUNT_EVERY = 1


class ClusterCrew:
    """A town's bytes go inside its task, so the scheduler can hand it on if a worker dies."""

    threads = 1

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise CarapanaError(
                tr("Dask is not installed"),
                place="--scheduler",
                mend=tr("Install the extra: carapana[dask]."),
            ) from None
        connect: Any = Client  # which has no annotations
        self._address = shorten(address, 200)
        self._futures: set[Any] = set()  # Dask cancels a task once its future is dropped
        self._room, self._counted = 0, -float("inf")
        self._empty_since: float | None = None
        with self._talking():
            self._client: Any = connect(address, timeout=CONNECT_WITHIN, set_as_default=False)
        try:
            self._check_builds()
        except BaseException:
            self.close()
            raise

    def room(self) -> int:
        if (now := time.monotonic()) - self._counted < _RECOUNT_EVERY:
            return self._room
        with self._talking():
            self._room, self._counted = 2 * sum(self._client.nthreads().values()), now
        if self._room:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = now
            warn(tr("The scheduler has no workers. Waiting {seconds} s for one.", seconds=WAIT_FOR_WORKERS))
        elif now - self._empty_since > WAIT_FOR_WORKERS:
            raise CarapanaError(
                tr("the scheduler has no workers"),
                place=self._address,
                mend=tr("Start some, and run this again."),
            )
        return self._room

    def start(self, packed: bytes, when_done: Callable[[Answer], None]) -> None:
        with self._talking(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(work, build(), packed, pure=False)
        self._futures.add(future)
        future.add_done_callback(lambda done: when_done(partial(self._answer, done)))

    def close(self) -> None:
        # If the scheduler has gone, Dask logs a traceback for the reconnection that this cuts short.
        logger = logging.getLogger("distributed.client")
        logger.addFilter(_has_no_traceback)
        try:
            with suppress(OSError):
                self._client.close(timeout=CONNECT_WITHIN)
        finally:
            logger.removeFilter(_has_no_traceback)

    def _answer(self, future: Any) -> bytes | str | None:
        from distributed import KilledWorker

        self._futures.discard(future)
        with self._talking():
            try:
                answer: bytes | str = future.result(timeout=WAIT_FOR_WORKERS)
            except KilledWorker:
                return None
            finally:
                future.release()
        return answer

    def _check_builds(self) -> None:
        """Each task checks too, since a worker may join later."""
        with self._talking():
            builds = self._client.run(build, on_error="return")
        for worker, found in builds.items():
            if isinstance(found, OSError):  # it has just died
                continue
            if isinstance(found, Exception):
                raise self._failure(found, worker)
            if found != build():
                raise other_build(found, worker)

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask passes on whatever the network, the scheduler or a worker raised
            raise self._failure(error, self._address) from None

    def _failure(self, error: Exception, place: str) -> CarapanaError:
        return CarapanaError(
            tr("cannot use the cluster ({reason})", reason=shorten(f"{type(error).__name__}: {error}", 200)),
            place=place,
            mend=tr(
                "Check that the scheduler is running at this address, and that it and its workers have "
                "this version of Carapanã. Then run this again: finished towns are kept."
            ),
        )


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info
