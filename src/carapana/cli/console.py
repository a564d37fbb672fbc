"""What every command does around its work: language, warnings, errors and text on the screen."""

import json
import shlex
import shutil
import sys
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache

import typer

from carapana.errors import CarapanaError, CarapanaWarning
from carapana.i18n import speaking, tr

_WIDEST_PROSE = 100


@contextmanager
def reporting(lang: str | None) -> Iterator[None]:
    say_once = cache(note)  # a fit and then a plan meet the same gaps
    with _exits(), speaking(lang), _exits(), warnings.catch_warnings():
        warnings.simplefilter("default", CarapanaWarning)
        warnings.showwarning = lambda message, *_, **__: say_once(tr("Warning: {message}", message=message))
        yield


@contextmanager
def _exits() -> Iterator[None]:
    try:
        yield
    except CarapanaError as error:
        note(str(error))
        raise typer.Exit(2) from None
    except MemoryError:
        note(tr("There is not enough memory for this. Ask for a smaller result."))
        raise typer.Exit(2) from None
    except KeyboardInterrupt:
        note(tr("Stopped."))
        raise typer.Exit(130) from None


def command_line(context: typer.Context) -> str:
    """The command as it could be typed again."""
    words = ["carapana", context.info_name or ""]
    for parameter in context.command.params:
        value, flag = context.params.get(parameter.name or ""), parameter.opts[0]
        if value not in (None, (), [], parameter.default):
            for entry in value if isinstance(value, list | tuple) else [value]:
                words += (
                    [flag] if entry is True else [flag, str(entry)] if flag.startswith("-") else [str(entry)]
                )
    return shlex.join(words)


def note(text: str) -> None:
    print(text, file=sys.stderr)


def print_json(content: object) -> None:
    print(json.dumps(content, allow_nan=False))


def print_prose(text: str) -> None:
    """Wrap each line to the terminal, under its own indent."""
    width = max(40, min(shutil.get_terminal_size((_WIDEST_PROSE, 0)).columns - 1, _WIDEST_PROSE))
    for line in text.split("\n"):
        indent = " " * (len(line) - len(line.lstrip(" -")))
        print(
            textwrap.fill(
                line, width, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
            )
        )


def print_table(rows: Sequence[Sequence[str]], *, numeric: bool = False) -> None:
    """Aligned columns. A last column of words wraps within itself."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        if numeric:
            print("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)))
            continue
        lead = "  " + "".join(
            cell.ljust(width + 2) for cell, width in zip(row[:-1], widths, strict=False) if width
        )
        room = max(30, shutil.get_terminal_size((120, 0)).columns - 1 - len(lead))
        print(
            (
                lead + f"\n{' ' * len(lead)}".join(textwrap.wrap(row[-1], room, break_on_hyphens=False))
            ).rstrip()
        )
