"""Reading users' files within limits, and writing files whole or not at all."""

import codecs
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from carapana.errors import CarapanaError
from carapana.i18n import tr

StrPath = str | os.PathLike[str]

_IBERIAN = "áàâãçéêíñóôõúüÁÀÂÃÇÉÊÍÑÓÔÕÚºª°²©"


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            content = file.read((size or limit) + 1) if size <= limit else b""
    except (OSError, ValueError) as error:
        raise CarapanaError(
            tr("cannot read this file ({reason})", reason=_reason(error)),
            place=str(path),
            mend=tr("Check the name and the folder."),
        ) from None
    if max(size, len(content)) > limit:
        raise CarapanaError(
            tr("the file is larger than the limit of {limit} kB", limit=limit // 1000),
            place=str(path),
            mend=tr("Check that it is the right file."),
        )
    return content


def decode(content: bytes) -> str:
    """Text as editors and spreadsheets save it: Unicode of any width, or a legacy code page."""
    form = _unicode_form(content)
    try:
        text = content.decode(form)
    except UnicodeDecodeError:
        text = _decode_legacy(content) if form == "utf-8-sig" else content.decode(form, errors="replace")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_form(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if abs(even - odd) > len(content[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def _decode_legacy(content: bytes) -> str:
    sample = content[:200_000].decode(errors="replace")
    if sum(map(sample.count, _IBERIAN)) > sample.count("\ufffd"):  # UTF-8, with a few letters pasted in
        text = content.decode("utf-8-sig", errors="surrogateescape")
        return text.translate({0xDC00 + byte: chr(byte) for byte in range(128, 256)})
    return content.decode(_code_page(content), errors="replace")


def _code_page(content: bytes) -> str:
    """The Western page that makes Portuguese or Spanish of it. A detector errs on so few accents."""
    unusual = content[:200_000].translate(None, bytes(range(128)))
    letters = {
        page: sum(letter in _IBERIAN for letter in unusual.decode(page, errors="replace"))
        for page in ("cp1252", "cp850", "mac_roman")
    }
    page = max(letters, key=letters.__getitem__)
    if len(unusual) < 200 or letters[page] >= len(unusual) / 3:
        return page
    from charset_normalizer import from_bytes

    guess = from_bytes(content[:200_000]).best()
    return guess.encoding if guess else page


def refuse_newer_format(version: object, latest: int, place: str = "") -> None:
    if type(version) is int and version > latest:
        problem = tr("format {version} is newer than this version of Carapanã reads", version=version)
        raise CarapanaError(problem, place=place, mend=tr("Upgrade Carapanã."))


def check_destinations(outputs: Iterable[Path | None], inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, outputs that cannot be written or would destroy something."""
    taken = {path.resolve() for path in inputs}
    for path in filter(None, outputs):
        try:
            in_folder, is_special = path.parent.is_dir(), path.exists() and not path.is_file()
        except OSError as error:
            raise cannot_write(path, error) from None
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
        raise cannot_write(path, error) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def cannot_write(path: Path, error: OSError) -> CarapanaError:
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
