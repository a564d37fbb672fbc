"""A model's flows in SymPy, under constant conditions and near one state. No text is parsed."""

import math
import operator
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy
from sympy.printing.latex import LatexPrinter, greek_letters_set
from sympy.printing.str import StrPrinter

from carapana.analysis.dynamics import JUST_ABOVE_ZERO, Knob
from carapana.analysis.regime import Regime
from carapana.analysis.tangents import tangents
from carapana.analysis.variation import parameter_axes
from carapana.model.tape import COMPARISONS, OPERATIONS, Input, Node, Tape
from carapana.model.values import Floats

Expr = Any  # SymPy has no type annotations

_SMOOTH = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "pow")},
    **{name: getattr(sympy, name) for name in ("exp", "log", "sqrt", "sin", "cos")},
    "div": operator.truediv,
}


class _GainsFirst:
    """Prints a - b where SymPy would print -b + a."""

    def _as_ordered_terms(self, total: Expr, order: object = None) -> list[Expr]:
        return sorted(total.as_ordered_terms(), key=lambda term: bool(term.could_extract_minus_sign()))


class _Text(_GainsFirst, StrPrinter):  # type: ignore[misc]
    pass


class _Latex(_GainsFirst, LatexPrinter):  # type: ignore[misc]
    pass


class Algebra:
    """Empty states are 0, and each `where`, `min`, `max` and `abs` is the branch that holds at this state."""

    def __init__(self, regime: Regime, state: Floats, *, name_all: bool) -> None:
        """Definitions that read no state keep their names. With `name_all`, so do other long ones."""
        self.dynamics, self.name_all, self.tape = regime.dynamics, name_all, Tape()
        dynamics, names = self.dynamics, regime.dynamics.definitions()
        copies = dynamics.tape.fold([*names, *dynamics.flows], self.tape.copy)
        self.names = dict(zip(copies, names.values(), strict=False))
        self.flows = copies[len(names) :]
        self.values: dict[Expr, float] = {}
        self.meanings: dict[Expr, Expr] = {}
        self.totals: set[Expr] = set()  # names of conserved sums, whose meanings hold at any time
        self.branched = False  # whether other parameter values could give another formula
        parameters = [axis.name for axis in parameter_axes(dynamics.setup)]
        row = regime.parameters[0]
        self.inputs = {
            Input.PARAMETER: [
                *map(self._symbol, parameters, row),
                *((sympy.Integer(int(value)), value) for value in row[-len(Knob) :]),
            ],
            Input.STATE: [
                self._symbol(name, value) if value else (sympy.S.Zero, np.float64(JUST_ABOVE_ZERO))
                for name, value in zip(dynamics.states, state, strict=True)
            ],
            Input.WEATHER: list(map(self._symbol, dynamics.file.weather, regime.weather[0])),
            Input.TIME: [(sympy.S.Zero, np.float64(0))],
        }
        self.states = [symbol for symbol, _ in self.inputs[Input.STATE]]
        self._known: dict[int, tuple[Expr, np.float64]] = {}

    def rates(self) -> list[Expr]:
        flows = self._written(self.flows)
        return [
            sympy.Add(*(int(row[i]) * flows[i] for i in np.flatnonzero(row))) for row in self.dynamics.changes
        ]

    def slopes(self, flows: Sequence[int], state: int) -> list[Expr]:
        direction = {self.tape.input(Input.STATE, state): self.tape.number(1)}
        return self._written(tangents(self.tape, [self.flows[i] for i in flows], direction))

    def number(self, expression: Expr) -> float:
        value = sympy.S(expression).xreplace({key: sympy.Float(value) for key, value in self.values.items()})
        value = sympy.N(value)
        return float(value) if value.is_real else math.nan

    def shown(self, expression: Expr) -> dict[str, str]:
        expression = expression.xreplace({one: sympy.Float(one, 8) for one in expression.atoms(sympy.Float)})
        names = {symbol: _latex_name(symbol.name) for symbol in expression.free_symbols}
        return {
            "text": _Text({"full_prec": False})
            .doprint(expression)
            .replace("**", "^")
            .replace("Max(", "max("),
            "latex": _Latex({"symbol_names": names, "mul_symbol": r" \, "}).doprint(expression),
        }

    def glossary(self, expressions: Sequence[Expr]) -> dict[str, dict[str, Any]]:
        """The value of each name in the expressions that is not a parameter, and its meaning if it is new."""
        parameters = {symbol for symbol, _ in self.inputs[Input.PARAMETER]}
        used = sorted(set().union(*(entry.free_symbols for entry in expressions)) - parameters, key=str)
        for symbol in used:
            if symbol in self.meanings and symbol not in self.totals:
                used += sorted(self.meanings[symbol].free_symbols - parameters - set(used), key=str)
        return {
            symbol.name: {"value": self.values[symbol]}
            | (self.shown(self.meanings[symbol]) if symbol in self.meanings else {})
            for symbol in used
        }

    def _symbol(self, name: str, value: np.float64) -> tuple[Expr, np.float64]:
        symbol = sympy.Symbol(name)
        self.values[symbol] = float(value)
        return symbol, value

    def _written(self, outputs: Sequence[int]) -> list[Expr]:
        tape, known = self.tape, self._known
        for position in self.names:
            if tape.nodes[position].args and not tape.reads[position] & (Input.STATE | Input.TIME):
                numbers = {kind: [value for _, value in pairs] for kind, pairs in self.inputs.items()}
                if position not in known:
                    known[position] = self._symbol(
                        self.names[position], tape.evaluate([position], numbers)[0]
                    )
        for position in tape.needed_for(outputs, known):
            expression, value = self._visit(tape.nodes[position], position)
            fixed = not expression.free_symbols & set(self.states)
            if position in self.names and (self.name_all or fixed) and sympy.count_ops(expression) > 2:
                self.meanings[sympy.Symbol(self.names[position])] = expression
                expression, value = self._symbol(self.names[position], value)
            known[position] = expression, value
        return [known[position][0] for position in outputs]

    def _visit(self, node: Node, position: int) -> tuple[Expr, np.float64]:
        if node.op == "number":
            # Solving needs exact fractions, but a reader would rather see the file's decimals.
            written = sympy.Float(node.value) if self.name_all and node.value % 1 else exact(node.value)
            return sympy.pi if node.value == math.pi else written, np.float64(node.value)
        if node.op == "input":
            return self.inputs[node.kind][node.slot]
        terms, numbers = zip(*(self._known[arg] for arg in node.args), strict=True)
        with np.errstate(all="ignore"):
            value = np.float64(OPERATIONS[node.op](*numbers))
        if node.op in _SMOOTH:
            return _SMOOTH[node.op](*terms), value
        tested = node.args[0] if node.op == "where" else position
        self.branched |= bool(self.tape.reads[tested] & (Input.PARAMETER | Input.WEATHER))
        if node.op in COMPARISONS:
            return sympy.Integer(int(value)), value
        if node.op == "abs":
            return terms[0] if numbers[0] >= 0 else -terms[0], value
        first = numbers[0] != 0 if node.op == "where" else numbers[0] == value
        return terms[-2] if first else terms[-1], value


def exact(value: float) -> Expr:
    """The fraction that the number's decimal digits spell."""
    return sympy.Rational(repr(float(value)))


def _latex_name(name: str) -> str:
    def word(text: str) -> str:
        if text.lower() in greek_letters_set and (text.islower() or text in ("Delta", "Gamma", "Lambda")):
            return "\\" + text if text != "omicron" else "o"
        return text if len(text) == 1 or text.isdigit() else rf"\mathit{{{text}}}"

    stem, *marks = re.findall(r"[A-Za-z]+|\d+", name.partition("_")[0]) + re.findall(r"(?<=_)[^_\[]+", name)
    if "_" in name and "[" in name:
        marks.append(name.partition("[")[2].rstrip("]"))
    return word(stem) + (f"_{{{','.join(map(word, marks))}}}" if marks else "")
