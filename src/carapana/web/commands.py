"""The command line that gives what a page shows."""

import shlex
from collections.abc import Mapping


def command(*words: str | None, **flags: object) -> str:
    """A list repeats its flag, a mapping gives NAME=VALUE for each entry, and None is left out."""
    line = ["carapana", *filter(None, words)]
    for name, given in flags.items():
        entries = assignments(given) if isinstance(given, Mapping) else given
        for entry in entries if isinstance(entries, list) else [entries]:
            if entry is not None:
                line += ["--" + name.replace("_", "-"), _exact(entry)]
    return shlex.join(line)


def assignments(values: Mapping[str, object]) -> list[str]:
    return [f"{name}={_exact(value)}" for name, value in values.items()]


def _exact(value: object) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
