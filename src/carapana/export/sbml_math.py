"""A model's expressions as MathML, with lists written out and every name kept."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from carapana.model.equations import EquationWriter
from carapana.model.model import Definition, Formula
from carapana.model.tape import Input, Node

TIME = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'

_LONGEST_MATH = 4000  # characters
_TESTS = {"lt": "lt", "le": "leq", "gt": "gt", "ge": "geq", "eq": "eq", "ne": "neq"}
_ELEMENTS = {
    **{name: name for name in ("abs", "exp", "sin", "cos", "min", "max")},
    "add": "plus",
    "sub": "minus",
    "neg": "minus",
    "mul": "times",
    "div": "divide",
    "pow": "power",
    "log": "ln",
    "sqrt": "root",
}


def constant(value: float) -> str:
    return f"<cn>{float(value)!r}</cn>"


def symbol(identifier: str) -> str:
    return f"<ci>{identifier}</ci>"


def applied(element: str, *args: str) -> str:
    return f"<apply><{element}/>{''.join(args)}</apply>"


class Identifiers:
    """SBML has one namespace, where a model file has several."""

    def __init__(self, reserved: Iterable[str]) -> None:
        self.taken = set(reserved)

    def new(self, label: str) -> str:
        plain = "".join(c for c in unicodedata.normalize("NFKD", label) if not unicodedata.combining(c))
        stem = identifier = re.sub(r"^(?=\d)|\W", "_", plain, flags=re.ASCII)
        count = 1
        while identifier in self.taken:
            count += 1
            identifier = f"{stem}_{count}"
        self.taken.add(identifier)
        return identifier


class _Math(NamedTuple):
    number: str
    test: str = ""  # the same as a truth, which MathML keeps apart from numbers


class MathWriter(EquationWriter):
    """Reads expressions as the engine does, but stops at each name, so that all stay live in the file."""

    def __init__(self, definition: Definition, identifiers: Identifiers) -> None:
        super().__init__(definition)
        self.identifiers = identifiers
        self.parts: dict[str, str] = {}  # by id: pieces of expressions too long to write in one
        self.written: dict[int, _Math] = {self.tape.input(Input.TIME): _Math(TIME)}
        self.terms["pi"] = self._input("<pi/>")

    def declare(self, name: str, length: int | None = None) -> list[str]:
        """The ids of a list's entries, or of a single value."""
        ids = [name] if length is None else [self.identifiers.new(f"{name}_{i + 1}") for i in range(length)]
        inputs = [self._input(symbol(identifier)) for identifier in ids]
        self.terms[name] = inputs[0] if length is None else inputs
        return ids

    def define(self, name: str, formula: Formula) -> Mapping[str, str]:
        """Declare a definition, and give the math of each of its ids."""
        term = self.write(formula)
        ids = self.declare(name, None if isinstance(term, int) else len(term))
        return dict(zip(ids, map(self._math, [term] if isinstance(term, int) else term), strict=True))

    def math(self, formula: Formula) -> str:
        return self._math(self.single(formula))

    def power(self, base: int, exponent: int) -> int:
        return self.apply("pow", base, exponent)

    def _input(self, math: str) -> int:
        position = self.tape.input(Input.PARAMETER, len(self.written))
        self.written[position] = _Math(math)
        return position

    def _math(self, position: int) -> str:
        for needed in self.tape.needed_for([position], self.written):
            node = self.tape.nodes[needed]
            math = _translated(node, [self.written[arg] for arg in node.args])
            if len(math.number) > _LONGEST_MATH:  # a curve repeats its argument, so nesting would explode
                identifier = self.identifiers.new(f"part_{len(self.parts) + 1}")
                self.parts[identifier], math = math.number, _Math(symbol(identifier))
            self.written[needed] = math
        return self.written[position].number


def _translated(node: Node, args: list[_Math]) -> _Math:
    numbers = [arg.number for arg in args]
    if node.op == "number":
        return _Math(constant(node.value))
    if node.op in _TESTS:
        test = applied(_TESTS[node.op], *numbers)
        return _Math(_choice(test, constant(1), constant(0)), test)
    if node.op == "where":
        return _Math(_choice(args[0].test or applied("neq", numbers[0], constant(0)), *numbers[1:]))
    return _Math(applied(_ELEMENTS[node.op], *numbers))


def _choice(test: str, yes: str, no: str) -> str:
    return f"<piecewise><piece>{yes}{test}</piece><otherwise>{no}</otherwise></piecewise>"
