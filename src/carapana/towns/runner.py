"""Fit and plan each town of a list, and keep the folder of results true at every moment."""

import os
import pickle
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, NamedTuple

from carapana.engine.progress import progress_bar
from carapana.errors import CarapanaError, warn
from carapana.files import StrPath, check_destinations, write_whole
from carapana.i18n import require_whole, tr
from carapana.model.model import Model
from carapana.towns.cluster import ClusterCrew
from carapana.towns.crew import Answer, Crew, other_build
from carapana.towns.folder import INDEX, SUMMARY, Folder, opened
from carapana.towns.inputs import Loader
from carapana.towns.job import Job, Product
from carapana.towns.listing import Town, read_towns
from carapana.towns.local import LocalCrew
from carapana.towns.outcome import Outcome, one_line
from carapana.towns.overview import index_html, summary_csv
from carapana.towns.result import Batch
from carapana.towns.settings import Settings, settle

if TYPE_CHECKING:
    import pandas as pd

MOST_BYTES_IN_FLIGHT = 1_000_000_000
_REFRESH_EVERY = 15  # seconds, at the least, between updates of the summary and the index
_POLL = 0.25  # seconds; Windows cannot interrupt a wait that has no limit


def batch(
    towns: "StrPath | pd.DataFrame",
    model: Model | StrPath | None = None,
    *,
    out: StrPath,
    scheduler: str | None = None,
    workers: int | None = None,
    reading: Mapping[str, Any] | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Batch:
    """Plan each town as `plan` would, and write its report, summary.csv and index.html in the folder `out`.

    `towns` has the columns `town` and `weather`, and may have `observed`, `place` and `column`.
    The work runs on `workers` local cores (default: all), or on the Dask `scheduler` at that address.
    `settings` are keywords of `plan`, such as `rounds`, and `reading` holds keywords of `read_series`.
    A town that fails is a row with its reason. A second run redoes only what is unfinished or has changed.
    """
    if workers is not None:
        require_whole("workers", workers, 1, 1024)
    if scheduler is not None and (workers is not None or not str(scheduler).strip()):
        raise CarapanaError(
            tr("give either the address of a scheduler or a number of local workers"),
            place="--scheduler",
            mend=tr("Write it like this: {example}", example="--scheduler tcp://127.0.0.1:8786"),
        )
    listed, base = read_towns(towns)
    settled = settle(model, settings, reading or {}, listed)
    with opened(Path(out)) as folder:
        read = [Path(towns)] if isinstance(towns, str | os.PathLike) else []
        check_destinations([folder.path / SUMMARY, folder.path / INDEX], read)
        run = _Run(listed, base, settled, folder)
        with progress_bar(tr("Checking files"), len(run.outcomes), progress) as advance:
            waiting = run.take_stock(advance)
        if waiting:
            crew = LocalCrew(workers, len(waiting)) if scheduler is None else ClusterCrew(str(scheduler))
            try:
                with closing(crew), progress_bar(tr("Towns"), len(waiting), progress) as advance:
                    run.publish()
                    run.work_through(waiting, crew, advance)
            except BaseException:
                with suppress(CarapanaError):  # the first trouble is the one to tell
                    run.publish()
                raise
        result = run.publish()
    if result.failed:
        path = folder.path / SUMMARY
        warn(tr("{count} town(s) failed. The reasons are in {path}.", count=result.failed, path=path))
    return result


class _Sent(NamedTuple):
    town: Town
    key: str
    size: int


class _Run:
    def __init__(self, towns: Sequence[Town], base: Path, settings: Settings, folder: Folder) -> None:
        self.towns, self.settings, self.folder, self.loader = towns, settings, folder, Loader(base)
        self.outcomes: dict[Town, Outcome] = dict.fromkeys(towns)
        self.reused: set[Town] = set()
        self.refresh_at = 0.0

    def take_stock(self, advance: Callable[[int], None]) -> deque[Town]:
        """The towns that need work. Fits go first, so that no core is left with a long one at the end."""
        waiting = []
        for town in self.outcomes:
            if job := self._job(town):
                if findings := self.folder.finished(town, job.key):
                    self.outcomes[town] = findings
                    self.reused.add(town)
                else:
                    waiting.append(town)
            advance(1)
        return deque(sorted(waiting, key=lambda town: not town.observed))

    def work_through(self, waiting: deque[Town], crew: Crew, advance: Callable[[int], None]) -> None:
        answers: SimpleQueue[tuple[_Sent, Answer]] = SimpleQueue()
        flying: set[_Sent] = set()

        def arrive(sent: _Sent, answer: Answer) -> None:
            answers.put((sent, answer))

        is_behind = False
        while waiting or flying:
            # What has arrived is saved before anything that could raise.
            room = crew.room() if answers.empty() else 0
            while waiting and len(flying) < room and sum(one.size for one in flying) < MOST_BYTES_IN_FLIGHT:
                if job := self._job(waiting.popleft()):
                    flying.add(sent := _Sent(job.town, job.key, job.inputs.size))
                    crew.start(pickle.dumps(replace(job, threads=crew.threads)), partial(arrive, sent))
                else:
                    advance(1)
            with suppress(Empty):
                sent, answer = answers.get(timeout=_POLL)
                flying.remove(sent)
                self._keep(sent, answer())
                is_behind = True
                advance(1)
            if is_behind and time.monotonic() > self.refresh_at:
                is_behind = False
                with suppress(CarapanaError):  # a spreadsheet may have the summary open for a while
                    self.publish()

    def publish(self) -> Batch:
        began, path = time.monotonic(), self.folder.path
        rows = tuple((town, self.outcomes[town]) for town in self.towns)
        result = Batch(path, rows, sum(town in self.reused for town in self.towns))
        try:
            write_whole({path / SUMMARY: [summary_csv(result)], path / INDEX: [index_html(result)]})
        finally:
            self.refresh_at = began + max(_REFRESH_EVERY, 50 * (time.monotonic() - began))
        return result

    def _job(self, town: Town) -> Job | None:
        """None if the town fails already. Its earlier results stay, in case a disk is only unplugged."""
        try:
            if town.fault:
                raise CarapanaError(town.fault)
            # Else a model's scenario would supply another town's weather.
            if self.settings.needs_weather and not town.weather:
                raise CarapanaError(tr("the town has no weather"), mend=tr('Fill in its "weather" cell.'))
            return Job(town, self.loader.load(town), self.settings.for_town(town))
        except CarapanaError as error:
            self.outcomes[town] = one_line(error)
            return None

    def _keep(self, sent: _Sent, answer: bytes | str | None) -> None:
        if isinstance(answer, str):
            raise other_build(answer)
        product: Product = (
            pickle.loads(answer)
            if answer
            else Product(tr("Its workers kept dying, perhaps for lack of memory. Use fewer workers."))
        )
        if isinstance(product.outcome, str):
            self.folder.discard(sent.town)
        else:
            self.folder.store(sent.town, sent.key, product.outcome, product.files)
        self.outcomes[sent.town] = product.outcome
