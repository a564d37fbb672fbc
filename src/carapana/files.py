"""Reading users' files within limits, and writing files whole or not at all."""

import codecs
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from carapana.errors import CarapanaError
from carapana.i18n import tr

StrPath = str | os.PathLike[str]


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise CarapanaError(
            tr("cannot read this file ({reason})", reason=_reason(error)),
            place=str(path),
            mend=tr("Check the name and the folder."),
        ) from None
    if len(content) > limit:
        raise CarapanaError(
            tr("the file is larger than the limit of {limit} kB", limit=limit // 1000),
            place=str(path),
            mend=tr("Check that it is the right file."),
        )
    return content


def decode(content: bytes) -> str:
    """Text as editors and spreadsheets save it: UTF-8, UTF-16 with its mark, or Windows' Western page."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", errors="replace")
    else:
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = content.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def check_destinations(outputs: Iterable[Path | None], inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, outputs that cannot be written or would destroy something."""
    taken = {path.resolve() for path in inputs}
    for path in filter(None, outputs):
        try:
            in_folder, is_special = path.parent.is_dir(), path.exists() and not path.is_file()
        except OSError as error:
            raise _cannot_write(path, error) from None
        if not in_folder or is_special:
            raise CarapanaError(
                tr("cannot write a file here"),
                place=str(path),
                mend=tr("Give a file name in a folder that exists."),
            )
        if path.resolve() in taken:
            raise CarapanaError(
                tr("this command already reads or writes this file"),
                place=str(path),
                mend=tr("Choose another name for the output."),
            )
        taken.add(path.resolve())


def write_whole(contents: Mapping[Path, Iterable[bytes]]) -> None:
    """Write every file beside its destination, and only then move them all into place."""
    drafts: dict[Path, Path] = {}
    try:
        for path, chunks in contents.items():
            drafts[path] = path.resolve().with_name(f".{os.urandom(8).hex()}.part")
            with drafts[path].open("xb") as file:
                file.writelines(chunks)
        for path, draft in drafts.items():
            draft.replace(path.resolve())
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _cannot_write(path: Path, error: OSError) -> CarapanaError:
    return CarapanaError(
        tr("cannot write this file ({reason})", reason=_reason(error)),
        place=str(path),
        mend=tr("Close it if another program has it open, or choose another folder."),
    )


def _reason(error: Exception) -> str:
    if isinstance(error, FileNotFoundError):
        return tr("it does not exist")
    if isinstance(error, IsADirectoryError):
        return tr("it is a folder")
    if isinstance(error, PermissionError):
        return tr("permission denied")
    return getattr(error, "strerror", None) or str(error)
