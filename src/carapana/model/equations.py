"""A model's equations on a tape, with its lists written out at their present lengths."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce

from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr, unknown
from carapana.model.expressions import Expression
from carapana.model.model import Definition, Formula, subject_of
from carapana.model.tape import Input, Tape

LARGEST_EXPONENT = 100
MOST_OPERATIONS = 20_000

Term = int | list[int]  # a position on the tape, or a list of them


@dataclass(frozen=True)
class Equations:
    tape: Tape
    slots: Mapping[str, slice]  # where each parameter lies in a member's row of values
    starts: Mapping[str, int]  # each after the states that it uses
    flows: Mapping[str, int]
    derivatives: tuple[int, ...]
    quantities: Mapping[str, int]  # every single number that has a name
    constraints: tuple[int, ...]

    @property
    def parameter_count(self) -> int:
        return max((slot.stop for slot in self.slots.values()), default=0)

    def quantity(self, name: str) -> int:
        if name not in self.quantities:
            problem = tr('unknown flow, observable or state "{name}"', name=shorten(str(name)))
            raise unknown(problem, str(name), self.quantities)
        return self.quantities[name]


def derive(definition: Definition, sizes: Mapping[str, int]) -> Equations:
    """Runs of one model share the result, so a caller that adds to the tape should copy it first."""
    return _derive(definition, tuple(sizes.items()))


@lru_cache(maxsize=32)
def _derive(definition: Definition, lengths: tuple[tuple[str, int], ...]) -> Equations:
    file, sizes = definition.file, dict(lengths)
    writer = EquationWriter(definition)
    tape, terms = writer.tape, writer.terms
    slots, taken = {}, 0
    for name in file.parameters:
        entries = [tape.input(Input.PARAMETER, taken + i) for i in range(sizes.get(name, 1))]
        terms[name] = entries if name in sizes else entries[0]
        slots[name], taken = slice(taken, taken + len(entries)), taken + len(entries)
    for kind, names in (
        (Input.STATE, file.states),
        (Input.WEATHER, file.weather),
        (Input.ACTION, file.actions),
    ):
        terms |= {name: tape.input(kind, slot) for slot, name in enumerate(names)}

    starts = {}
    for name, formula in definition.named.items():
        if name in file.states:
            starts[name] = writer.single(formula)
        else:
            terms[name] = writer.write(formula)
    flows = {name: writer.single(formula) for name, formula in definition.flows.items()}
    observables = {
        name: tape.total([flows[flow] for flow in entry.flows])
        if entry.flows
        else writer.single(definition.observables[name])
        for name, entry in file.observables.items()
    }

    def derivative(state: str) -> int:
        rates = list(zip(file.flows, flows.values(), strict=True))
        gains = tape.total([rate for flow, rate in rates if flow.target == state])
        losses = [rate for flow, rate in rates if flow.source == state]
        return tape.apply("sub", gains, tape.total(losses)) if losses else gains

    def all_hold(term: Term) -> int:
        return term if isinstance(term, int) else writer.operate("and", [*term, tape.number(1)])

    singles = {name: terms[name] for name in (*file.states, *file.define)}
    return Equations(
        tape,
        slots,
        starts,
        flows,
        derivatives=tuple(map(derivative, file.states)),
        quantities={name: term for name, term in singles.items() if isinstance(term, int)}
        | flows
        | observables,
        constraints=tuple(all_hold(writer.write(formula)) for formula in definition.constraints),
    )


class EquationWriter:
    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self.tape = Tape()
        self.terms: dict[str, Term] = {"t": self.tape.input(Input.TIME), "pi": self.tape.number(math.pi)}
        self.operations = 0

    def write(self, formula: Formula, finish: Callable[[Term], None] = lambda term: None) -> Term:
        with self.definition.source.blame(formula.path, subject_of(self.definition.file, formula.path)):
            term = self.term(formula.expression)
            finish(term)
            return term

    def single(self, formula: Formula) -> int:
        def refuse_list(term: Term) -> None:
            if isinstance(term, list):
                raise CarapanaError(
                    tr("this gives a list where one number is needed"),
                    mend=tr("Add it up with sum(...), or pick an entry, as in p[1]."),
                )

        term = self.write(formula, refuse_list)
        assert isinstance(term, int)
        return term

    def term(self, expression: Expression) -> Term:
        op = expression.op
        if op == "number":
            return self.tape.number(expression.value)
        if op == "name":
            return self.terms[expression.name]
        if op == "item":
            return self.item(expression.name, expression.value)
        args = [self.term(arg) for arg in expression.args]
        if op in ("sum", "min", "max") and len(args) == 1:
            if isinstance(args[0], int):
                raise CarapanaError(tr("{name}() of a single value needs a list", name=op))
            self.count(len(args[0]))
            return self.tape.total(args[0]) if op == "sum" else self.operate(op, args[0])
        lengths = sorted({len(arg) for arg in args if isinstance(arg, list)})
        if len(lengths) > 1:
            raise CarapanaError(
                tr("lists of different lengths ({lengths}) meet here", lengths=", ".join(map(str, lengths))),
                mend=tr(
                    "Give these lists the same length: {names}.", names=", ".join(self.lists_in(expression))
                ),
            )
        rows = [
            [arg[i] if isinstance(arg, list) else arg for arg in args] for i in range(max(lengths, default=1))
        ]
        results = [self.operate(op, row) for row in rows]
        return results if lengths else results[0]

    def lists_in(self, expression: Expression) -> list[str]:
        return [name for name in expression.names() if isinstance(self.terms[name], list)]

    def item(self, name: str, index: float) -> int:
        entries = self.terms[name]
        if isinstance(entries, int):
            raise CarapanaError(tr('"{name}" is not a list', name=name))
        if not (index.is_integer() and 1 <= index <= len(entries)):
            raise no_such_entry(name, f"{index:g}", len(entries))
        return entries[int(index) - 1]

    def count(self, operations: int) -> None:
        self.operations += operations
        if self.operations > MOST_OPERATIONS:
            raise CarapanaError(
                tr("the model has more than the limit of {limit} operations", limit=MOST_OPERATIONS),
                mend=tr("Use shorter lists or fewer terms."),
            )

    def apply(self, op: str, *args: int) -> int:
        self.count(1)
        position = self.tape.apply(op, *args)
        if not math.isfinite(self.tape.nodes[position].value):
            raise CarapanaError(
                tr("part of this expression is infinite or undefined"),
                mend=tr(
                    "Look for a huge power, a division by zero, or the root or log of a negative number."
                ),
            )
        return position

    def operate(self, op: str, args: list[int]) -> int:
        """One operation of the language, in the tape's smaller set."""
        apply, zero = self.apply, self.tape.number(0)
        if op in ("min", "max"):
            return reduce(lambda left, right: apply(op, left, right), args)
        if op in ("and", "or"):
            return self.operate("min" if op == "and" else "max", [apply("ne", arg, zero) for arg in args])
        if op == "not":
            return apply("eq", args[0], zero)
        if op == "pow":
            return self.power(*args)
        if op in ("briere", "quadratic"):
            temperature, scale, lowest, highest = args
            above = apply("max", apply("sub", temperature, lowest), zero)
            below = apply("max", apply("sub", highest, temperature), zero)
            if op == "quadratic":
                return apply("mul", apply("neg", scale), apply("mul", above, below))
            return apply("mul", apply("mul", scale, temperature), apply("mul", above, apply("sqrt", below)))
        return apply(op, *args)

    def power(self, base: int, exponent: int) -> int:
        node = self.tape.nodes[exponent]
        if node.op != "number":
            return self.apply("pow", base, exponent)
        if abs(node.value) > LARGEST_EXPONENT:
            raise CarapanaError(
                tr(
                    "the power {value} is beyond the limit of {limit}",
                    value=f"{node.value:g}",
                    limit=LARGEST_EXPONENT,
                ),
                mend=tr("Check the exponent; write large constants like 1e120."),
            )
        if node.value == 0.5:
            return self.apply("sqrt", base)
        if node.value not in (1, 2, 3, 4):
            return self.apply("pow", base, exponent)
        return reduce(lambda left, right: self.apply("mul", left, right), [base] * int(node.value))


def no_such_entry(name: str, index: str, length: int) -> CarapanaError:
    return CarapanaError(
        tr('"{name}" has no entry {index}', name=name, index=index),
        mend=tr("Its entries count from 1 to {length}.", length=length),
    )
