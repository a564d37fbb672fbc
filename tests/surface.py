"""The public surface as it is now, in the form that tests/promises/surface.json pins."""

import dataclasses
import inspect

import typer

import carapana as cp
from carapana.cli import app


def arguments(function):
    """Positional ones in order, then keywords; each with its default if it has one."""
    found = {"positional": [], "keywords": []}
    for name, one in inspect.signature(function).parameters.items():
        if name != "self":
            text = name if one.default is one.empty else f"{name}={one.default!r}"
            found["keywords" if one.kind is one.KEYWORD_ONLY else "positional"].append(text)
    return [*(f"{i}:{text}" for i, text in enumerate(found["positional"], 1)), *found["keywords"]]


def python_names():
    names = {}
    for name in cp.__all__:
        thing = getattr(cp, name)
        names[name] = arguments(thing) if inspect.isfunction(thing) else []
        if inspect.isclass(thing) and not issubclass(thing, Exception):
            fields = (
                [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
            )
            names[name] = sorted(one for one in {*dir(thing), *fields} if not one.startswith("_"))
            for member in names[name]:
                if inspect.isfunction(method := getattr(thing, member, None)) and arguments(method):
                    names[f"{name}.{member}"] = arguments(method)
    return names


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: sorted(flag for one in command.params for flag in one.opts)
        for name, command in commands.items()
    }


def json_keys(value, path=""):
    """Dotted paths. A list's entries share their list's path."""
    if isinstance(value, list):
        return set().union(*(json_keys(entry, path) for entry in value))
    if not isinstance(value, dict):
        return set()
    return set().union(*({path + key} | json_keys(entry, f"{path}{key}.") for key, entry in value.items()))
