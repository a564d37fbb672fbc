"""A model as plain data, for people and programs to read."""

from typing import TYPE_CHECKING, Any

from carapana.model.model import Definition
from carapana.model.tape import COMPARISONS

if TYPE_CHECKING:
    import altair as alt

_LOOSER_THAN_A_PRODUCT = ("add", "sub", "neg", "and", "or", "not", *COMPARISONS)


def describe(definition: Definition, scenario: str | None = None) -> dict[str, Any]:
    """With the scenario's values, and prose in the current language."""
    file = definition.file
    scenario, preset = definition.scenario(scenario)
    return {
        "name": file.name,
        "about": str(file.about),
        "citation": file.citation,
        "time_unit": file.time_unit,
        "scenario": scenario,
        "equations": differential_equations(definition),
        "definitions": {name: _one_line(entry.value) for name, entry in file.define.items()},
        "states": {
            name: {
                "start": preset.init.get(name, _number_or_text(entry.value)),
                "unit": entry.unit,
                "about": str(entry.about),
            }
            for name, entry in file.states.items()
        },
        "parameters": {
            name: entry.model_dump(include={"unit", "range", "lowest", "highest"})
            | {"value": preset.set.get(name, entry.value), "about": str(entry.about)}
            for name, entry in file.parameters.items()
        },
        "weather": {
            name: {"column": entry.column, "about": str(entry.about)} for name, entry in file.weather.items()
        },
        "flows": list(definition.flows),
        "observables": {name: str(entry.about) for name, entry in file.observables.items()},
        "actions": {
            name: entry.model_dump() | {"about": str(entry.about)} for name, entry in file.actions.items()
        },
        "constraints": [_one_line(entry.rule) for entry in file.constraints],
        "scenarios": {
            name: entry.model_dump() | {"about": str(entry.about)} for name, entry in file.scenarios.items()
        },
        "notes": [str(text) for text in file.notes],
    }


def diagram(definition: Definition) -> "alt.TopLevelMixin":
    from carapana.charts.diagram import Arrow, flow_diagram

    file = definition.file
    infected, new = (file.r0.states, file.r0.new) if file.r0 else ([], [])
    arrows = [
        Arrow(name, flow.source, flow.target, name in new)
        for name, flow in zip(definition.flows, file.flows, strict=True)
    ]
    return flow_diagram(
        list(file.states), arrows, infected=infected, title=file.name, subtitle=[str(file.about)]
    )


def differential_equations(definition: Definition) -> dict[str, str]:
    """The right-hand side of each state, in the file's own words."""
    terms: dict[str, list[str]] = {state: [] for state in definition.file.states}
    for flow, formula in zip(definition.file.flows, definition.flows.values(), strict=True):
        rate = _one_line(flow.rate)
        for state, sign in (flow.target, "+"), (flow.source, "-"):
            if state is not None:
                terms[state].append(
                    f"{sign} ({rate})"
                    if formula.expression.op in _LOOSER_THAN_A_PRODUCT
                    else f"{sign} {rate}"
                )
    return {
        state: " ".join(sorted(parts, key=lambda part: part[0])).removeprefix("+ ") or "0"
        for state, parts in terms.items()
    }


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _number_or_text(text: str) -> float | str:
    return float(text) if text.replace(".", "", 1).isdigit() else _one_line(text)
