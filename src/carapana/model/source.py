"""A model file's text, and the line on which each of its keys stands."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr

KeyPath = tuple[str | int, ...]

LARGEST_FILE = 500_000
_LONGEST_LINE = 10_000

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|\#[^\n]*|[\[\]{}=,\n]|[^\s\[\]{}=,"'\#]+''',
    re.DOTALL,
)


@dataclass(frozen=True)
class Source:
    name: str
    text: str = field(repr=False)

    def read(self) -> dict[str, Any]:
        for number, line in enumerate(self.text.split("\n"), 1):
            if len(line) > _LONGEST_LINE:
                problem = tr("the line is longer than the limit of {limit} characters", limit=_LONGEST_LINE)
                raise self._at_line(number, problem, "", tr("Split it into named parts under [define]."))
        try:
            return tomllib.loads(self.text)
        except (ValueError, RecursionError) as error:
            found = re.search(r"at line (\d+)", str(error))
            reason = (
                tr("nested too deeply") if isinstance(error, RecursionError) else shorten(str(error), 120)
            )
            raise self._at_line(
                int(found[1]) if found else 0,
                tr("this is not valid TOML ({reason})", reason=reason),
                "",
                tr(
                    "Put expressions and text in quotes, write decimals with a point, and give each key once."
                ),
            ) from None

    def error(self, path: KeyPath, problem: str, mend: str = "", subject: str = "") -> CarapanaError:
        """An error that quotes the line of the key, or of the nearest table that holds it."""
        lines = _key_lines(self.text)
        number = next((lines[path[:size]] for size in range(len(path), 0, -1) if path[:size] in lines), 0)
        return self._at_line(number, problem, subject, mend)

    @contextmanager
    def blame(self, path: KeyPath, subject: str = "") -> Iterator[None]:
        """Give this key's place to any error that has none."""
        try:
            yield
        except CarapanaError as error:
            if error.place:
                raise
            raise self.error(path, error.problem, error.mend, subject) from None

    def _at_line(self, number: int, problem: str, subject: str, mend: str) -> CarapanaError:
        place = [self.name, tr("line {number}", number=number) if number else "", subject]
        quote = self.text.split("\n")[number - 1] if number else ""
        return CarapanaError(problem, place=", ".join(filter(None, place)), quote=quote, mend=mend)


def _key_lines(text: str) -> dict[KeyPath, int]:
    """Line numbers of the keys of valid TOML, which tomllib does not keep."""
    lines: dict[KeyPath, int] = {}
    repeats: dict[KeyPath, int] = {}
    table: KeyPath = ()
    value: KeyPath = ()  # the path of the value being read
    opened: list[tuple[str, KeyPath]] = []
    key, in_key, in_header, number = "", True, 0, 1

    def note(path: KeyPath) -> KeyPath:
        for size in range(1, len(path) + 1):
            lines.setdefault(path[:size], number)
        return path

    for token in _TOKEN.findall(text):
        if token == "\n":
            if not opened:
                key, in_key, in_header = "", True, 0
        elif token.startswith("#"):
            pass
        elif in_key and token == "[":
            in_header += 1
        elif in_header and token == "]":
            if key:
                table = _split_key(key)
                if in_header == 2:
                    repeats[table] = repeats.get(table, -1) + 1
                    table += (repeats[table],)
                elif table[:1] in repeats:
                    table = (table[0], repeats[table[:1]], *table[1:])
                note(table)
            key = ""
        elif token == "=":
            value, key, in_key = note((opened[-1][1] if opened else table) + _split_key(key)), "", False
        elif token in ("[", "{"):
            opened.append((token, note(value)))
            in_key = token == "{"
            value += () if in_key else (0,)
        elif token in ("]", "}"):
            value, in_key = opened.pop()[1], False
        elif token == ",":
            in_key = opened[-1][0] == "{"
            if not in_key:
                value = (*value[:-1], int(value[-1]) + 1)
        elif in_key:
            key += token
        else:
            note(value)
        number += token.count("\n")
    return lines


def _split_key(key: str) -> KeyPath:
    path: KeyPath = ()
    level = tomllib.loads(f"{key} = 0")
    while level:
        [(name, level)] = level.items()
        path += (name,)
    return path
