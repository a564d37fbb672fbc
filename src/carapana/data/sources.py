"""Paths, folders, archives and pandas tables, as tables of text."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from carapana.data.reading import Reading
from carapana.data.table import Table, table_from_text
from carapana.data.words import mentions
from carapana.errors import CarapanaError, shorten
from carapana.files import decode, read_bytes
from carapana.i18n import tr

LARGEST_FILE = 150_000_000
MOST_FILES = 5_000
ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SUFFIXES = (".csv", ".tsv", ".txt", ".xls", ".xlsx", ".xlsm", ".ods", ".zip")


class Found(NamedTuple):
    load: Callable[[], Table]
    named: bool  # by the user, rather than met in a folder, archive or workbook


@dataclass(frozen=True)
class Carried:
    """A file, or a folder's files, as bytes: for a process that does not share the user's disk."""

    name: str
    files: tuple[tuple[str, bytes], ...]
    is_folder: bool

    def __str__(self) -> str:
        return self.name


def find_tables(given: Sequence[Any], reading: Reading) -> Iterator[Found]:
    for one in given:
        if isinstance(one, Carried):
            for name, content in one.files:
                yield from tables_in(name, content, reading, named=not one.is_folder)
        elif not isinstance(one, str | os.PathLike):
            yield Found(partial(_from_pandas, one), named=True)
        elif os.path.isdir(one):  # noqa: PTH112 - never raises
            for path in in_folder(Path(one), reading):
                yield from tables_in(str(path), read_bytes(path, LARGEST_FILE), reading, named=False)
        else:
            yield from tables_in(str(one), read_bytes(Path(one), LARGEST_FILE), reading, named=True)


def tables_in(source: str, content: bytes, reading: Reading, *, named: bool) -> Iterator[Found]:
    if content.startswith((ZIP, OLD_EXCEL)):
        from carapana.data.archives import unpack

        yield from unpack(source, content, reading)
    else:
        yield Found(partial(text_table, source, content), named)


def text_table(source: str, content: bytes) -> Table:
    text = decode(content).rstrip("\x1a").replace("\x00", "")
    if text[:11].isalnum() and text[11:12] == "," and text[12:20].isdigit() and text[21:25].isupper():
        text = "STATION,DATE,ELEMENT,VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS\n" + text  # GHCN's files have no header
    return table_from_text(source, text)


def worth_reading(source: str, names: Sequence[str], reading: Reading) -> list[str]:
    """Of a folder's or an archive's files, the tables; and of INMET's, only the place asked for."""
    kept = []
    for name in sorted(names):
        base = name.replace("\\", "/").rpartition("/")[2]
        if base.lower().endswith(_SUFFIXES) and not base.startswith((".", "~$")):
            kept.append(name)
    if reading.place is not None:
        inmet = {name for name in kept if "INMET_" in name}
        if here := {name for name in inmet if mentions(name.rpartition("INMET_")[2], reading.place)}:
            kept = [name for name in kept if name in here or name not in inmet]
    if len(kept) > MOST_FILES:
        raise CarapanaError(
            tr("it holds more than the limit of {limit} files", limit=MOST_FILES),
            place=source,
            mend=tr("Give only the files that you need."),
        )
    return kept


def in_folder(folder: Path, reading: Reading) -> list[Path]:
    try:
        names = [entry.name for entry in folder.iterdir() if entry.is_file()]
    except OSError as error:
        raise CarapanaError(
            tr("cannot read this file ({reason})", reason=error.strerror),
            place=str(folder),
            mend=tr("Check the name and the folder."),
        ) from None
    return [folder / name for name in worth_reading(str(folder), names, reading)]


def exact(value: float) -> str:
    """A stored number as text that cannot be mistaken for thousands, as 1.234 can."""
    text = repr(float(value)).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." and "e" not in text else text


def _from_pandas(frame: Any) -> Table:
    if not hasattr(frame, "to_csv"):
        raise CarapanaError(
            tr("cannot read data from a {kind}", kind=shorten(type(frame).__name__)),
            mend=tr("Give a path, several paths or a pandas table."),
        )
    indexed = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    return table_from_text(tr("table"), frame.to_csv(index=indexed, float_format=exact, lineterminator="\n"))
