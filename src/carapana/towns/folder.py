"""The batch folder: whose it is, who is writing in it, and which towns in it are whole."""

import hashlib
import json
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from carapana.errors import CarapanaError, warn
from carapana.files import cannot_write, read_bytes, refuse_newer_format, write_whole
from carapana.fitting.record import LARGEST_FILE, Stored
from carapana.i18n import tr
from carapana.towns.listing import Town
from carapana.towns.outcome import FIT, REPORT, Findings, link

FORMAT, KIND = 1, "carapana-batch"
MARKER, SUMMARY, INDEX, RECEIPT, LOCK = "batch.json", "summary.csv", "index.html", "result.json", ".lock"
_DRAFT = re.compile(r"\.[0-9a-f]{16}\.part")  # what `write_whole` leaves if it is killed
_CLUTTER = {LOCK, ".DS_Store", "Thumbs.db", "desktop.ini"}


class Receipt(Stored):
    """Written after a town's other files. Their digests catch one that a power cut has emptied."""

    key: str
    files: dict[Literal["report.html", "fit.json"], str]
    findings: Findings


@dataclass(frozen=True)
class Folder:
    path: Path

    def finished(self, town: Town, key: str) -> Findings | None:
        with suppress(ValueError):  # missing or damaged: the town is done again
            receipt = Receipt.model_validate_json(self._read(town, RECEIPT))
            if receipt.key == key and all(
                _digest(self._read(town, name)) == digest for name, digest in receipt.files.items()
            ):
                return receipt.findings
        return None

    def store(self, town: Town, key: str, findings: Findings, files: Mapping[str, bytes]) -> None:
        digests = {name: _digest(content) for name, content in files.items()}
        receipt = Receipt.model_validate({"key": key, "files": digests, "findings": findings})
        own = (self.path / link(town)).parent
        with _writing(own):
            own.mkdir(parents=True, exist_ok=True)
        contents = {**files, RECEIPT: receipt.model_dump_json().encode()}
        write_whole({own / name: [content] for name, content in contents.items()})

    def discard(self, town: Town) -> None:
        """So that a town that now fails leaves no report of its earlier inputs."""
        for name in RECEIPT, REPORT, FIT:
            with _writing(path := self.path / link(town, name)):
                path.unlink(missing_ok=True)
        with suppress(OSError):
            path.parent.rmdir()

    def _read(self, town: Town, name: str) -> bytes:
        return read_bytes(self.path / link(town, name), LARGEST_FILE)


@contextmanager
def opened(path: Path) -> Iterator[Folder]:
    """A new or empty folder, or an earlier batch's, held by this run alone."""
    with _writing(path):
        _require_ours(path)
        path.mkdir(parents=True, exist_ok=True)
        lock = (path / LOCK).open("ab")
    with lock:
        _take(lock.fileno(), path)
        with _writing(path):
            if not (path / MARKER).exists():
                write_whole({path / MARKER: [json.dumps({"kind": KIND, "format": FORMAT}).encode() + b"\n"]})
                with (path / MARKER).open("ab") as marker:
                    os.fsync(marker.fileno())  # without it, the folder would be taken for a stranger's
            for draft in *path.glob(".*.part"), *path.glob("towns/*/.*.part"):
                if _DRAFT.fullmatch(draft.name):
                    draft.unlink()
        yield Folder(path)


def _require_ours(path: Path) -> None:
    if not path.exists():
        return
    if path.is_dir() and all(one.name in _CLUTTER or _DRAFT.fullmatch(one.name) for one in path.iterdir()):
        return
    try:
        marker = json.loads(read_bytes(path / MARKER, 100_000))
    except (ValueError, RecursionError):
        marker = None
    if not (isinstance(marker, dict) and marker.get("kind") == KIND and type(marker.get("format")) is int):
        raise CarapanaError(
            tr("this already exists, and is not the folder of a batch"),
            place=str(path),
            mend=tr("Give --out a new or empty folder."),
        )
    refuse_newer_format(marker["format"], FORMAT, str(path / MARKER))


def _take(descriptor: int, path: Path) -> None:
    """The system frees its own lock however the process ends, so none is ever stale."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise CarapanaError(
            tr("another batch is running in this folder"),
            place=str(path),
            mend=tr("Wait for it to end, or give --out another folder."),
        ) from None
    except OSError:
        warn(tr("{path}: this disk has no locks, so take care to run one batch in it at a time.", path=path))


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise cannot_write(path, error) from None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
