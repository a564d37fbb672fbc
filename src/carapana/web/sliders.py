"""A model's parameters as sliders, one for each number."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from carapana.model.model import Definition
from carapana.web.words import unit


class Slider(NamedTuple):
    name: str
    about: str
    unit: str
    low: float
    high: float
    follows: bool  # the last of some shares, which takes up the difference


def named_values(values: Mapping[str, float | Sequence[float]]) -> Iterator[tuple[str, float]]:
    """Under the names that --set takes."""
    for name, value in values.items():
        if isinstance(value, Sequence):
            yield from ((f"{name}[{i}]", entry) for i, entry in enumerate(value, 1))
        else:
            yield name, value


def sliders(definition: Definition, scenario: str | None) -> Iterator[Slider]:
    """Over the plausible range, or else from zero to twice the value."""
    preset = definition.scenario(scenario)[1].set
    for name, parameter in definition.file.parameters.items():
        entries = dict(named_values({name: preset.get(name, parameter.value or 0.0)}))
        low, high = parameter.range or (0, 1 if parameter.shares else 2 * max(entries.values()) or 1)
        for i, key in enumerate(entries, 1):
            follows = parameter.shares and i == len(entries)
            yield Slider(key, str(parameter.about), unit(parameter.unit), low, high, follows)
