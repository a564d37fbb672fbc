"""A model file that has been read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from carapana.errors import shorten
from carapana.i18n import tr, unknown
from carapana.model.expressions import Expression
from carapana.model.schema import ModelFile, Scenario
from carapana.model.source import KeyPath, Source

DAYS_PER_UNIT = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}


class Formula(NamedTuple):
    expression: Expression
    path: KeyPath


@dataclass(frozen=True, eq=False)
class Definition:
    """Everything known from the file alone. Private to the package."""

    source: Source
    file: ModelFile
    named: Mapping[str, Formula]  # definitions and starting values, each after those it uses
    flows: Mapping[str, Formula]  # in the order of `file.flows`
    observables: Mapping[str, Formula]  # those given by an expression
    constraints: tuple[Formula, ...]

    @property
    def days_per_unit(self) -> float:
        return DAYS_PER_UNIT[self.file.time_unit]

    def is_rate(self, name: str) -> bool:
        """Whether this quantity is counted over an interval, as a flow is, and not read off like a stock."""
        observable = self.file.observables.get(name)
        return observable.value is None if observable else name in self.flows

    def default_sizes(self) -> dict[str, int]:
        """The length of each list parameter, as declared."""
        values = {name: parameter.value for name, parameter in self.file.parameters.items()}
        return {name: len(value) for name, value in values.items() if isinstance(value, tuple)}

    def scenario(self, name: str | None) -> tuple[str | None, Scenario]:
        """The scenario of that name, or the first one."""
        scenarios = self.file.scenarios
        if name is None:
            return next(iter(scenarios.items())) if scenarios else (None, Scenario.model_construct())
        if name not in scenarios:
            problem = tr('unknown scenario "{name}"', name=shorten(str(name)))
            raise unknown(problem, str(name), scenarios, self.source.name)
        return name, scenarios[name]


def subject_of(file: ModelFile, path: KeyPath) -> str:
    """How an error names the entry at this path."""
    if path[0] == "flows":
        name = file.flows[int(path[1])].name
        return tr('flow "{name}"', name=shorten(name)) if name else ""
    return shorten(f"{path[0]}.{path[1]}") if len(path) > 1 and isinstance(path[1], str) else ""


def time_units(unit: str) -> str:
    return {"day": tr("days"), "week": tr("weeks"), "month": tr("months"), "year": tr("years")}[unit]


@dataclass(frozen=True, eq=False)
class Model:
    """A checked model, as `load_model` returns it."""

    _definition: Definition = field(repr=False)

    @property
    def name(self) -> str:
        return self._definition.file.name

    @property
    def time_unit(self) -> str:
        return self._definition.file.time_unit

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self._definition.file.states)

    @property
    def parameters(self) -> dict[str, float | tuple[float, ...] | None]:
        """Values in the default scenario; None for one that is taken from the weather."""
        values = {name: parameter.value for name, parameter in self._definition.file.parameters.items()}
        return values | self._definition.scenario(None)[1].set

    @property
    def scenarios(self) -> tuple[str, ...]:
        return tuple(self._definition.file.scenarios)

    @property
    def text(self) -> str:
        """The model file."""
        return self._definition.source.text

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {', '.join(self.states)}>"
