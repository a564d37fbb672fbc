"""A town's files, found on the client's disk and read as bytes."""

import hashlib
import os
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from carapana.data.reading import Reading
from carapana.data.sources import LARGEST_FILE, Carried, in_folder
from carapana.errors import CarapanaError, shorten
from carapana.files import read_bytes
from carapana.i18n import tr
from carapana.towns.listing import Town

LARGEST_TOWN = 300_000_000


@dataclass(frozen=True)
class Inputs:
    weather: tuple[Carried, ...]
    observed: tuple[Carried, ...]
    digest: str  # of these very bytes, and of their names, which reports quote
    size: int


class Loader:
    """Keeps the last town's files, so that one that serves a whole state is read once."""

    def __init__(self, base: Path) -> None:
        self._base = base
        self._kept: dict[tuple[Path, int, int], tuple[bytes, str]] = {}

    def load(self, town: Town) -> Inputs:
        reading, size = Reading(place=town.place or None), 0
        earlier, self._kept = self._kept, {}
        groups: list[list[Carried]] = []
        marks: list[object] = []
        for written in town.weather, town.observed:
            groups.append([])
            for name, path in (match for one in written for match in self._matches(one)):
                is_folder, files = os.path.isdir(path), []  # noqa: PTH112 - never raises
                for file in in_folder(path, reading) if is_folder else [path]:
                    shown = str(PurePosixPath(name, file.name)) if is_folder else name
                    content, digest = self._read(shown, file, earlier)
                    if (size := size + len(content)) > LARGEST_TOWN:
                        raise CarapanaError(
                            tr(
                                "the town's files exceed the limit of {limit} MB", limit=LARGEST_TOWN // 10**6
                            ),
                            place=name,
                            mend=tr("Give only the files that you need."),
                        )
                    files.append((shown, content))
                    marks.append((len(groups), name, shown, digest))
                groups[-1].append(Carried(name, tuple(files), is_folder))
        return Inputs(
            tuple(groups[0]), tuple(groups[1]), hashlib.sha256(ascii(marks).encode()).hexdigest(), size
        )

    def _read(
        self, name: str, path: Path, earlier: dict[tuple[Path, int, int], tuple[bytes, str]]
    ) -> tuple[bytes, str]:
        mark = path, 0, 0
        with suppress(OSError, ValueError):  # reading it will say why
            status = path.stat()
            mark = path, status.st_size, status.st_mtime_ns
        if os.path.exists(path) and not path.is_file():  # noqa: PTH110 - never raises
            # A pipe would hold up every other town.
            raise CarapanaError(tr("this is not a file or a folder"), place=name, mend=_where_paths_start())
        if not (found := earlier.get(mark)):
            try:
                content = read_bytes(path, LARGEST_FILE)
            except CarapanaError as error:
                raise CarapanaError(
                    error.problem,
                    place=shorten(name, 300),
                    mend=error.mend if mark[1] else _where_paths_start(),
                ) from None
            found = content, hashlib.sha256(content).hexdigest()
        self._kept[mark] = found
        return found

    def _matches(self, written: str) -> Iterator[tuple[str, Path]]:
        """Windows expands no wildcard, and a list has no shell."""
        folder, slash, pattern = written.rpartition("/")
        if "*" not in pattern:
            yield written, self._find(written)
            return
        parent, pattern = self._find(folder + slash), _loose(pattern).replace("[", "[[]")
        names = [
            name for name in _names(parent) if fnmatchcase(_loose(name), pattern) and name[0] not in ".~"
        ]
        if not names:
            raise CarapanaError(
                tr("no file matches this"), place=shorten(written, 300), mend=_where_paths_start()
            )
        yield from ((folder + slash + name, parent / name) for name in names)

    def _find(self, written: str) -> Path:
        """A list made on Windows or macOS may differ from the disk in case, or in how accents are stored."""
        path = self._base
        for part in Path(written).parts:
            if not os.path.exists(path / part):  # noqa: PTH110 - never raises
                alike = [name for name in _names(path) if _loose(name) == _loose(part)]
                part = alike[0] if len(alike) == 1 else part
            path /= part
        return path


def _where_paths_start() -> str:
    return tr("Check the name. Paths start from the list's own folder, and | goes between several.")


def _names(folder: Path) -> list[str]:
    try:
        return sorted(entry.name for entry in folder.iterdir())
    except (OSError, ValueError):
        return []


def _loose(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())
