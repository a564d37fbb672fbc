"""From a model file's text to a checked definition: names, references and circles."""

import re
from collections.abc import Collection, Iterable
from graphlib import CycleError, TopologicalSorter

from carapana.errors import CarapanaError, shorten
from carapana.i18n import suggest, tr
from carapana.model import schema
from carapana.model.equations import derive
from carapana.model.expressions import RESERVED, parse
from carapana.model.model import Definition, Formula, subject_of
from carapana.model.source import KeyPath, Source
from carapana.model.values import check_sign, check_sum

_SYMBOL = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,59}")
_LABEL = re.compile(r"\w[\w .-]{0,59}")
_SYMBOL_SECTIONS = ("weather", "parameters", "states", "define", "actions")


def read_definition(source: Source) -> Definition:
    file = schema.read(source)
    checker = _Checker(source, file)
    checker.check_parameters()
    checker.check_actions()
    checker.check_scenarios()
    checker.check_kinds()
    flows = checker.flows()
    checker.check_references(flows)
    definition = Definition(
        source,
        file,
        named=checker.named(),
        flows=flows,
        observables=checker.observables(flows),
        constraints=tuple(
            checker.formula(entry.rule, "constraints", i, "rule") for i, entry in enumerate(file.constraints)
        ),
    )
    derive(definition, definition.default_sizes())
    return definition


class _Checker:
    def __init__(self, source: Source, file: schema.ModelFile) -> None:
        self.source, self.file = source, file
        self.symbols: dict[str, str] = {}
        for section in _SYMBOL_SECTIONS:
            for name in getattr(file, section):
                self.check_symbol((section, name), name)
                if name in self.symbols:
                    problem = tr(
                        '"{name}" is already used in [{section}]', name=name, section=self.symbols[name]
                    )
                    raise self.error((section, name), problem, tr("Rename one of them."))
                self.symbols[name] = section

    def error(self, path: KeyPath, problem: str, mend: str = "") -> CarapanaError:
        return self.source.error(path, problem, mend, subject_of(self.file, path))

    def check_symbol(self, path: KeyPath, name: str) -> None:
        if name in RESERVED or (name == "date" and path[0] in ("states", "define", "observables")):
            raise self.error(path, tr('"{name}" is a reserved word', name=name), tr("Choose another name."))
        if not _SYMBOL.fullmatch(name):
            mend = tr("Start with a letter, and use up to 60 letters without accents, digits and _.")
            raise self.error(path, tr('"{name}" cannot be a name', name=shorten(name)), mend)

    def check_label(self, path: KeyPath, name: str) -> None:
        if not _LABEL.fullmatch(name):
            mend = tr("Start with a letter or a digit, and use up to 60 letters, digits, spaces, _ and -.")
            raise self.error(path, tr('"{name}" cannot be a name', name=shorten(name)), mend)

    def require(self, path: KeyPath, names: Iterable[str | None], known: Collection[str]) -> None:
        for name in names:
            if name is not None and name not in known:
                raise self.error(path, tr('unknown name "{name}"', name=shorten(name)), suggest(name, known))

    def formula(self, text: str, *path: str | int) -> Formula:
        with self.source.blame(path, subject_of(self.file, path)):
            expression = parse(text)
        strangers = [name for name in expression.names() if name not in self.symbols]
        self.require(path, strangers, [*self.symbols, "t", "pi"] if strangers else ())
        return Formula(expression, path)

    def check_parameters(self) -> None:
        for name, parameter in self.file.parameters.items():
            path = ("parameters", name)
            if [parameter.value, parameter.lowest, parameter.highest].count(None) != 2:
                raise self.error(path, tr('give exactly one of "value", "lowest" and "highest"'))
            self.require(path, [parameter.lowest, parameter.highest], self.file.weather)
            if parameter.shares and not isinstance(parameter.value, tuple):
                raise self.error(path, tr("shares must be a list"))
            if parameter.value is not None:
                self.check_value(path, name, parameter.value)

    def check_value(self, path: KeyPath, name: str, value: float | tuple[float, ...]) -> None:
        parameter = self.file.parameters[name]
        if isinstance(value, tuple) != isinstance(parameter.value, tuple):
            raise self.error(
                path, tr('"{name}" must stay a list, or a single number, as it is declared', name=name)
            )
        with self.source.blame(path, subject_of(self.file, path)):
            check_sign(name, value, parameter)
            if parameter.shares:
                check_sum(name, value)

    def check_actions(self) -> None:
        for name, action in self.file.actions.items():
            if (action.duration is None) == (action.adds is None):
                raise self.error(("actions", name), tr('give exactly one of "duration" and "adds"'))
            if action.share and action.strength > 1:
                raise self.error(
                    ("actions", name, "strength"),
                    tr('the strength of "{name}" is a share, so it cannot exceed 1', name=name),
                )
            self.require(("actions", name, "adds"), [action.adds], self.file.states)

    def check_scenarios(self) -> None:
        for label, scenario in self.file.scenarios.items():
            self.check_label(("scenarios", label), label)
            for name, value in scenario.set.items():
                self.require(("scenarios", label, "set", name), [name], self.file.parameters)
                self.check_value(("scenarios", label, "set", name), name, value)
            for name in scenario.init:
                self.require(("scenarios", label, "init", name), [name], self.file.states)

    def check_kinds(self) -> None:
        if not (kinds := self.file.stochastic):
            return
        lists: dict[KeyPath, list[str]] = {
            ("stochastic", key): getattr(kinds, key) for key in ("counts", "continuous")
        }
        for key in ("fractions", "densities"):
            for scale, names in getattr(kinds, key).items():
                self.check_label(("stochastic", key), scale)
                lists["stochastic", key, scale] = names
        listed: set[str] = set()
        for path, names in lists.items():
            self.require(path, names, self.file.states)
            if twice := sorted(listed.intersection(names)):
                raise self.error(path, tr('"{name}" is listed under two kinds', name=twice[0]))
            listed.update(names)

    def flows(self) -> dict[str, Formula]:
        flows: dict[str, Formula] = {}
        for i, flow in enumerate(self.file.flows):
            name = flow.name or f"flow_{i + 1}"
            self.check_label(("flows", i, "name"), name)
            if name in flows:
                problem = tr('"{name}" is already used in [{section}]', name=name, section="[flows]")
                raise self.error(("flows", i, "name"), problem, tr("Rename one of them."))
            self.require(("flows", i, "from"), [flow.source], self.file.states)
            self.require(("flows", i, "to"), [flow.target], self.file.states)
            if flow.source == flow.target:
                mend = tr('Give "to" for a birth, "from" for a death, or two different states for a move.')
                raise self.error(("flows", i), tr("the flow changes no state"), mend)
            flows[name] = self.formula(flow.rate, "flows", i, "rate")
        return flows

    def named(self) -> dict[str, Formula]:
        formulas = {
            name: self.formula(entry.value, section, name, "value")
            for section in ("states", "define")
            for name, entry in getattr(self.file, section).items()
        }
        uses = {
            name: [other for other in formula.expression.names() if other in formulas]
            for name, formula in formulas.items()
        }
        try:
            return {name: formulas[name] for name in TopologicalSorter(uses).static_order()}
        except CycleError as error:
            circle = error.args[1][::-1]
            raise self.error(
                formulas[circle[0]].path,
                tr("circular definition: {circle}", circle=shorten(" -> ".join(circle), 200)),
                tr("Write one of them without the others."),
            ) from None

    def observables(self, flows: Collection[str]) -> dict[str, Formula]:
        formulas = {}
        for name, observable in self.file.observables.items():
            path = ("observables", name)
            self.check_symbol(path, name)
            if name in flows or name in self.symbols:
                problem = tr(
                    '"{name}" is already used in [{section}]',
                    name=name,
                    section=self.symbols.get(name, "[flows]"),
                )
                raise self.error(path, problem, tr("Rename one of them."))
            if [observable.value, observable.rate, observable.flows or None].count(None) != 2:
                raise self.error(path, tr('give exactly one of "value", "rate" and "flows"'))
            self.require((*path, "flows"), observable.flows, flows)
            for key, text in ("value", observable.value), ("rate", observable.rate):
                if text is not None:
                    formulas[name] = self.formula(text, *path, key)
        return formulas

    def check_references(self, flows: Collection[str]) -> None:
        file = self.file
        if file.r0:
            self.require(("r0", "states"), file.r0.states, file.states)
            self.require(("r0", "new"), file.r0.new, flows)
            self.require(("r0", "host"), file.r0.host, file.r0.new)
        self.require(("held",), file.held, file.states)
        if file.fit:
            adjustable = [*file.parameters, *file.states]
            self.require(("fit", "free"), (name.partition("[")[0] for name in file.fit.free), adjustable)
            for name, prior in file.fit.priors.items():
                self.require(("fit", "priors", name), [name.partition("[")[0]], adjustable)
                if (prior.sd is None) != prior.kind.endswith("uniform"):
                    raise self.error(
                        ("fit", "priors", name),
                        tr('normal and lognormal priors take "sd", and the others do not'),
                    )
            for key, measured in ("traps", file.fit.traps), ("cases", file.fit.cases):
                self.require(
                    ("fit", key),
                    [measured.observable] if measured else [],
                    [*file.observables, *flows, *file.states, *file.define],
                )
        if file.plan:
            self.require(("plan", "target"), [file.plan.target], [*file.observables, *file.states])
            self.require(("plan", "cases"), [file.plan.cases], [*file.observables, *flows])
