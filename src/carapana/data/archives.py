"""Zip files and spreadsheets, opened within limits."""

import io
import json
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from carapana.data.reading import Reading
from carapana.data.sources import (
    LARGEST_FILE,
    MOST_FILES,
    OLD_EXCEL,
    ZIP,
    Found,
    exact,
    text_table,
    worth_reading,
)
from carapana.data.table import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, table_from_cells, too_large
from carapana.data.words import plain
from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr

MOST_UNPACKED, MOST_SQUEEZED, DEEPEST = 300_000_000, 200, 3
_ALWAYS_ALLOWED = 10_000_000
_PATIENCE = 120  # seconds for one workbook


def unpack(source: str, content: bytes, reading: Reading) -> Iterator[Found]:
    room = min(MOST_UNPACKED, max(_ALWAYS_ALLOWED, MOST_SQUEEZED * len(content)))
    return _Unpacker(source, reading, room).tables(source, content, 1)


@contextmanager
def _undamaged(source: str) -> Iterator[None]:
    try:
        yield
    except Exception:  # zipfile and its decompressors raise all sorts
        raise CarapanaError(
            tr("this archive or spreadsheet is damaged, or has a password"),
            place=source,
            mend=tr("Download it again, or save the table as CSV."),
        ) from None


class _Unpacker:
    """One allowance of bytes and files covers an archive and all that is nested in it."""

    def __init__(self, source: str, reading: Reading, room: int) -> None:
        self.source, self.reading, self.room, self.files = source, reading, room, MOST_FILES

    def tables(self, source: str, content: bytes, depth: int) -> Iterator[Found]:
        if content.startswith(OLD_EXCEL):
            yield from _sheets(source, content, self.reading)
        elif not content.startswith(ZIP):
            yield Found(partial(text_table, source, content), named=False)
        else:
            with _undamaged(source):
                archive = zipfile.ZipFile(io.BytesIO(content))
            names = archive.namelist()
            if "content.xml" in names or any(name.startswith("xl/") for name in names):
                self._claim(archive.infolist(), depth - 1)
                for entry in archive.infolist():
                    _check_extent(source, _member(source, archive, entry))
                yield from _sheets(source, content, self.reading)
                return
            entries = [archive.getinfo(name) for name in worth_reading(source, names, self.reading)]
            self._claim(entries, depth)
            for entry in entries:
                inner = f"{source}/{shorten(entry.filename, 120)}"
                yield from self.tables(inner, _member(source, archive, entry), depth + 1)

    def _claim(self, entries: list[zipfile.ZipInfo], depth: int) -> None:
        sizes = [entry.file_size for entry in entries]
        self.room, self.files = self.room - sum(sizes), self.files - len(sizes)
        if self.room < 0 or self.files < 0 or depth > DEEPEST or max(sizes, default=0) > LARGEST_FILE:
            raise CarapanaError(
                tr(
                    "it unpacks beyond the limit: {size} MB, {times} times its size, {files} files or "
                    "{depth} archives deep",
                    size=MOST_UNPACKED // 1_000_000,
                    times=MOST_SQUEEZED,
                    files=MOST_FILES,
                    depth=DEEPEST,
                ),
                place=self.source,
                mend=tr(
                    "Unpack the files that you need. In INMET's yearly archive, --place picks a station."
                ),
            )


def _member(source: str, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    # The other methods unpack a block whole, whatever size the archive claims.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        problem = tr("this archive uses an unusual compression")
        raise CarapanaError(problem, place=source, mend=tr("Unpack it first."))
    with _undamaged(source), archive.open(entry) as file:
        return file.read(entry.file_size + 1)


def _check_extent(source: str, xml: bytes) -> None:
    """Calamine fills the rectangle out to the farthest cell, so one stray cell could take all memory."""
    height = width = 0
    for found in re.finditer(rb"""\br=["']([A-Za-z]{1,7})(\d{1,12})["'][^<>/]{0,200}>""", xml):
        column = 0
        for letter in found[1].upper():
            column = 26 * column + letter - 64
        height, width = max(height, int(found[2])), max(width, column)
    for sheet in xml.split(b"</table:table>") if b"<table:table-row" in xml else ():
        rows = 0
        for row in sheet.split(b"<table:table-row")[1:]:
            rows, columns = rows + _repeats(row.partition(b">")[0]), 0
            for cell in re.split(rb"<table:(?:covered-)?table-cell", row)[1:]:
                columns += _repeats(cell.partition(b">")[0])
                if b"office:value" in cell:
                    height, width = max(height, rows), max(width, columns)
    if height > MOST_ROWS or width > MOST_COLUMNS or height * width > MOST_CELLS:
        raise too_large(source)


def _repeats(tag: bytes) -> int:
    found = re.search(rb"""-repeated=["'](\d{1,18})""", tag)
    return int(found[1]) if found else 1


def _sheets(source: str, content: bytes, reading: Reading) -> Iterator[Found]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("workbook.py"))]
    with _undamaged(source):
        done = subprocess.run(command, input=content, capture_output=True, check=True, timeout=_PATIENCE)
        sheets = json.loads(done.stdout)
    names, asked = list(sheets), reading.place
    if asked is not None and (here := [name for name in names if plain(name) == plain(asked)]):
        reading.matched.add(asked)
        names = here
    for name in names:
        cells = [
            [exact(cell) if isinstance(cell, float) else str(cell) for cell in row] for row in sheets[name]
        ]
        inner = f"{source} [{shorten(name)}]" if len(sheets) > 1 else source
        yield Found(partial(table_from_cells, inner, cells), named=len(names) == 1)
