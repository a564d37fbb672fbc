"""The errors and warnings that a user can cause."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType

_PACKAGE_FOLDER = str(Path(__file__).parent)
_LONGEST_QUOTE = 160
_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


class CarapanaError(ValueError):
    """A mistake in what was asked for: what is wrong, where, and how to mend it."""

    def __init__(self, problem: str, *, place: str = "", quote: str = "", mend: str = "") -> None:
        self.problem, self.place, self.quote, self.mend = problem, place, quote, mend
        lines = [f"{place}: {problem}" if place else problem]
        if quote:
            lines.append("    " + shorten(quote.strip(), _LONGEST_QUOTE))
        if mend:
            lines.append(mend)
        super().__init__("\n".join(lines))


class CarapanaWarning(UserWarning):
    """A result was produced, but there is something to know before trusting it."""


def shorten(text: str, length: int = 60) -> str:
    """User's text made fit for one line of a terminal."""
    clipped = text if len(text) <= length else text[: length - 3] + "..."
    return "".join(character if character.isprintable() else " " for character in clipped)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list, and issue none."""
    token = _collected.set(messages := list[str]())
    try:
        yield messages
    finally:
        _collected.reset(token)


def warn(message: str) -> None:
    """Issue a warning that points at the first caller outside this package."""
    import inspect

    if (collected := _collected.get()) is not None:
        collected.append(message)
        return

    frame: FrameType | None = inspect.currentframe()
    level = 1
    while frame and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CarapanaWarning, stacklevel=level)
