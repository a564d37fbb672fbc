"""What the server keeps for each browser tab that is planning: its files, its choices and its results."""

import asyncio
import filecmp
import os
import shutil
import tempfile
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass, field
from pathlib import Path
from uuid import UUID

import psutil

from carapana.errors import CarapanaError
from carapana.i18n import tr
from carapana.web.asking import DataChoices, FitChoices, PlanChoices, Role, plain_name
from carapana.web.town_tasks import Fitted, Inputs, Planned, Seen
from carapana.web.workers import Listener, Progress

MOST_TOWNS, MOST_FILES, MOST_BYTES = 50, 100, 2_000_000_000
_PREFIX = "carapana-uploads-"

Work = Callable[[Listener], Awaitable[None]]


@dataclass
class Job:
    kind: str
    task: "asyncio.Task[None] | None" = None
    progress: Progress | None = None
    error: str = ""

    @property
    def running(self) -> bool:
        return bool(self.task and not self.task.done())

    def start(self, work: Work) -> None:
        async def attempt() -> None:
            try:
                await work(lambda progress: setattr(self, "progress", progress))
            except CarapanaError as error:
                self.error = str(error)

        self.task = asyncio.create_task(attempt())


@dataclass
class Results:
    """All that follows from one set of files and choices, and is dropped with it."""

    seen: dict[str, Seen] = field(default_factory=dict)  # by language
    fitted: Fitted | None = None
    fit_html: dict[str, str] = field(default_factory=dict)
    planned: Planned | None = None
    job: Job | None = None

    def cancel(self) -> None:
        if self.job and self.job.task:
            self.job.task.cancel()
        self.job = None

    def downloads(self) -> dict[str, bytes]:
        fit = {"fit.json": self.fitted.record} if self.fitted else {}
        return (self.planned.downloads if self.planned else {}) | fit


@dataclass
class Town:
    folder: Path
    files: dict[Role, list[str]] = field(default_factory=lambda: {"weather": [], "observed": []})
    data: DataChoices = field(default_factory=DataChoices)
    fitting: FitChoices = field(default_factory=FitChoices)
    planning: PlanChoices = field(default_factory=PlanChoices)
    results: Results = field(default_factory=Results)

    @property
    def is_empty(self) -> bool:
        return not (self.data.example or any(self.files.values()))

    def inputs(self) -> Inputs:
        return Inputs(self.folder, list(self.files["weather"]), list(self.files["observed"]), self.data)

    def choose(self, data: DataChoices) -> None:
        """An example takes the place of any files."""
        if data.example:
            for role, names in self.files.items():
                for name in list(names):
                    self.remove(role, name)
            data = DataChoices(example=data.example, model=data.model)
        self.data = data
        self.results.cancel()
        self.results = Results()

    async def add(self, role: Role, given_name: str, chunks: AsyncIterator[bytes]) -> None:
        name = plain_name(given_name)
        descriptor, draft = tempfile.mkstemp(prefix=".", dir=self.folder)
        try:
            with os.fdopen(descriptor, "wb") as file:
                async for chunk in chunks:
                    file.write(chunk)
            if (path := self.folder / name).exists() and not filecmp.cmp(draft, path, shallow=False):
                raise CarapanaError(
                    tr("a different file of this name is already here"),
                    place=name,
                    mend=tr("Remove that one, or rename this one."),
                )
            Path(draft).replace(path)
        finally:
            Path(draft).unlink(missing_ok=True)
        if name not in self.files[role]:
            self.files[role].append(name)
            self.choose(DataChoices() if self.data.example else self.data)

    def remove(self, role: Role, name: str) -> None:
        if name in self.files[role]:
            self.files[role].remove(name)
            # What settled one file's questions could silently misread the next.
            self.choose(DataChoices())
            if not any(name in names for names in self.files.values()):
                (self.folder / name).unlink(missing_ok=True)


class Towns:
    """In one private temporary folder, which `close` removes."""

    def __init__(self) -> None:
        _remove_abandoned()
        self.folder = Path(tempfile.mkdtemp(prefix=f"{_PREFIX}{os.getpid()}-"))
        self._towns: dict[UUID, Town] = {}  # the least recently used first

    def get(self, key: UUID) -> Town:
        town = self._towns.pop(key, None) or Town(Path(tempfile.mkdtemp(dir=self.folder)))
        if len(self._towns) >= MOST_TOWNS:
            dropped = self._towns.pop(min(self._towns, key=lambda other: not self._towns[other].is_empty))
            dropped.results.cancel()
            shutil.rmtree(dropped.folder, ignore_errors=True)
        self._towns[key] = town
        return town

    def require_room(self, town: Town, size: int) -> None:
        held = sum(path.stat().st_size for path in self.folder.glob("*/*"))
        if held + size > MOST_BYTES or sum(map(len, town.files.values())) >= MOST_FILES:
            raise CarapanaError(
                tr(
                    "the app holds at most {files} files for a town, and {size} MB in all",
                    files=MOST_FILES,
                    size=MOST_BYTES // 10**6,
                ),
                mend=tr("Remove some, or put small files together in a zip file."),
            )

    def cancel_jobs(self) -> None:
        for town in self._towns.values():
            town.results.cancel()

    def close(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def _remove_abandoned() -> None:
    """A server that was killed, or lost its power, could not remove its own."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*-*"):
        owner = folder.name.removeprefix(_PREFIX).partition("-")[0]
        if owner.isdecimal() and not psutil.pid_exists(int(owner)):
            shutil.rmtree(folder, ignore_errors=True)
