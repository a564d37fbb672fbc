"""A model's species, parameters, rules, reactions and events, through libSBML."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import libsbml

from carapana._version import __version__
from carapana.engine.problem import Timeline
from carapana.engine.setup import Setup
from carapana.errors import shorten
from carapana.export.sbml_events import Control, Event, require_few, switch_events, weather_events
from carapana.export.sbml_math import TIME, Identifiers, MathWriter, applied, constant, symbol
from carapana.i18n import number, tr
from carapana.model.members import members_of
from carapana.model.schema import Described
from carapana.model.tape import COMPARISONS, Input, Node

_SECONDS_PER_DAY = 86_400


class Document:
    def __init__(self, setup: Setup, timeline: Timeline, controls: Sequence[Control]) -> None:
        self.setup, self.definition, self.file = setup, setup.definition, setup.definition.file
        file = self.file
        sections = (file.weather, file.parameters, file.states, file.define, file.actions, file.observables)
        self.ids = Identifiers(name for section in sections for name in section)
        # Names that are fit to be ids choose first, so that no id made up here displaces one.
        flows = sorted(self.definition.flows, key=lambda name: not (name.isascii() and name.isidentifier()))
        self.flow_ids = {name: self.ids.new(name) for name in flows}
        self.writer, self.document = MathWriter(self.definition, self.ids), libsbml.SBMLDocument(3, 2)
        self.model, self.place = self.document.createModel(), self.ids.new("place")

        self._frame(timeline)
        self._inputs(timeline)
        events = [*weather_events(setup, timeline), *self._actions(controls), *switch_events(setup)]
        require_few(len(events))
        self._states_and_definitions(timeline)
        self._reactions()
        self._observables()
        for identifier, math in self.writer.parts.items():
            self._rule(identifier, math)
        for event in sorted(events, key=lambda event: event.time):
            self._event(event)

    def text(self) -> str:
        return str(libsbml.writeSBMLToString(self.document))

    def _frame(self, timeline: Timeline) -> None:
        file, weather, scenario = self.file, self.setup.weather, self.setup.values.scenario
        _set(self.model, Id=self.ids.new(file.name), Name=_printable(file.name))
        lines = [str(file.about), file.citation, *map(str, file.notes)]
        lines.append(tr("Written by Carapanã {version}.", version=__version__))
        if scenario:
            lines.append(tr("Scenario: {name}.", name=scenario))
        if weather:
            end = number(timeline.times[-1])
            lines.append(
                tr(
                    "t = 0 is {day}. The weather ends at t = {end}; its last values then stay.",
                    day=weather.first_day,
                    end=end,
                )
            )
        _annotate(self.model, lines)
        unit = _set(self.model.createUnitDefinition(), Id=file.time_unit).createUnit()
        seconds = self.definition.days_per_unit * _SECONDS_PER_DAY
        _set(unit, Kind=libsbml.UNIT_KIND_SECOND, Exponent=1, Scale=0, Multiplier=seconds)
        _set(
            self.model, TimeUnits=file.time_unit, SubstanceUnits="dimensionless", ExtentUnits="dimensionless"
        )
        compartment = self.model.createCompartment()
        _set(compartment, Id=self.place, Size=1, SpatialDimensions=3, Units="dimensionless", Constant=True)

    def _inputs(self, timeline: Timeline) -> None:
        for name, value in self.setup.values.parameters().items():
            ids = self.writer.declare(name, len(value) if isinstance(value, list) else None)
            for identifier, entry in zip(ids, value if isinstance(value, list) else [value], strict=True):
                self._parameter(identifier, self.file.parameters[name], Value=entry, Constant=True)
        for (name, about), first in zip(self.file.weather.items(), timeline.weather[0, 0], strict=True):
            self.writer.declare(name)
            self._parameter(name, about, Value=float(first), Constant=False)

    def _actions(self, controls: Sequence[Control]) -> list[Event]:
        parts = {control.name: control.parts(self.ids) for control in controls}
        for name, action in self.file.actions.items():
            self.writer.declare(name)
            variables, rule, _ = parts.get(name, ([], None, []))
            for identifier in variables:
                self._parameter(identifier, None, Value=0, Constant=False)
            if rule:
                self._rule(name, rule, action)
            else:
                self._parameter(name, action, Value=0, Constant=False)
        return [event for *_, events in parts.values() for event in events]

    def _states_and_definitions(self, timeline: Timeline) -> None:
        start = members_of(self.setup.values, 0, 1, timeline.weather[0, 0]).start[0]
        for (name, entry), amount in zip(self.file.states.items(), start.tolist(), strict=True):
            self.writer.declare(name)
            species = _set(self.model.createSpecies(), Id=name, Compartment=self.place, InitialAmount=amount)
            _describe(
                _set(species, HasOnlySubstanceUnits=True, BoundaryCondition=False, Constant=False), entry
            )
        for name, formula in self.definition.named.items():
            if name in self.file.define:
                for identifier, math in self.writer.define(name, formula).items():
                    self._rule(identifier, math, self.file.define[name])
            elif name not in self.setup.values.starts and formula.expression.names():
                _set(self.model.createInitialAssignment(), Symbol=name, Math=_tree(self.writer.math(formula)))

    def _reactions(self) -> None:
        equations, states = self.setup.values.equations, list(self.file.states)
        signs = equations.tape.fold(list(equations.flows.values()), self._is_never_negative)
        for flow, (name, formula), forward in zip(
            self.file.flows, self.definition.flows.items(), signs, strict=True
        ):
            reaction = _set(
                self.model.createReaction(), Id=self.flow_ids[name], Name=name, Reversible=not forward
            )
            _describe(reaction, flow)
            for state, create in (
                (flow.source, reaction.createReactant),
                (flow.target, reaction.createProduct),
            ):
                if state:
                    _set(create(), Species=state, Stoichiometry=1, Constant=True)
            for position in equations.tape.needed_for([equations.flows[name]]):
                node = equations.tape.nodes[position]
                if node.kind is Input.STATE and states[node.slot] not in (flow.source, flow.target):
                    _set(reaction.createModifier(), Species=states[node.slot])
            _set(reaction.createKineticLaw(), Math=_tree(self.writer.math(formula)))

    def _is_never_negative(self, node: Node, args: list[bool]) -> bool:
        """To call a reaction irreversible is to promise this of its rate."""
        if node.kind is Input.PARAMETER:
            slots = self.setup.values.equations.slots
            name = next(name for name, slot in slots.items() if slot.start <= node.slot < slot.stop)
            return not self.file.parameters[name].may_be_negative
        if node.kind is Input.WEATHER:
            return self.setup.weather_columns[node.slot] != "temp_c"
        if node.op in ("add", "mul", "div", "min", "where", "pow"):
            return all({"where": args[1:], "pow": args[:1]}.get(node.op, args))
        if node.op == "number":
            return node.value >= 0
        return any(args) if node.op == "max" else node.op in ("input", "abs", "exp", "sqrt", *COMPARISONS)

    def _observables(self) -> None:
        for name, entry in self.file.observables.items():
            if entry.flows:
                math = applied("plus", *(symbol(self.flow_ids[flow]) for flow in entry.flows))
            else:
                math = self.writer.math(self.definition.observables[name])
            self._rule(name, math, entry)

    def _event(self, event: Event) -> None:
        # Values are read as it fires, so that two releases at one moment both count.
        made = _set(self.model.createEvent(), Id=self.ids.new(event.label), UseValuesFromTriggerTime=False)
        test = applied("geq", TIME, constant(float(f"{event.time:.13g}")))  # equal times must stay equal
        _set(made.createTrigger(), InitialValue=False, Persistent=True, Math=_tree(test))
        for identifier, math in event.changes.items():
            _set(made.createEventAssignment(), Variable=identifier, Math=_tree(math))

    def _parameter(self, identifier: str, entry: Described | None, **attributes: object) -> None:
        _describe(_set(self.model.createParameter(), Id=identifier, **attributes), entry)

    def _rule(self, identifier: str, math: str, entry: Described | None = None) -> None:
        self._parameter(identifier, entry, Constant=False)
        _set(self.model.createAssignmentRule(), Variable=identifier, Math=_tree(math))


def _set(element: Any, **attributes: object) -> Any:
    """libSBML reports a refusal only in its return value."""
    for name, value in attributes.items():
        if getattr(element, f"set{name}")(value) != libsbml.LIBSBML_OPERATION_SUCCESS or value is None:
            raise RuntimeError(f"libSBML refused the {name} of {element.getElementName()}")
    return element


def _tree(math: str) -> Any:
    return libsbml.readMathMLFromString(f'<math xmlns="http://www.w3.org/1998/Math/MathML">{math}</math>')


def _describe(element: Any, entry: Described | None) -> None:
    if entry:
        unit = getattr(entry, "unit", "")
        _annotate(element, [str(entry.about), unit and tr("Unit: {unit}", unit=unit)])


def _annotate(element: Any, lines: Iterable[str]) -> None:
    if paragraphs := "".join(f"<p>{escape(_printable(line))}</p>" for line in lines if line):
        _set(element, Notes=f'<body xmlns="http://www.w3.org/1999/xhtml">{paragraphs}</body>')


def _printable(text: str) -> str:
    """XML cannot hold every character."""
    return shorten(text, len(text))
