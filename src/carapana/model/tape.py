"""Straight-line programs: each distinct operation once, after the operations that feed it."""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import IntFlag
from typing import Any, NamedTuple, TypeVar

import numpy as np

Value = TypeVar("Value")


class Input(IntFlag):
    """What a node reads, directly or through other nodes."""

    NOTHING = 0
    PARAMETER = 1
    WEATHER = 2
    ACTION = 4
    SEGMENT_TIME = 8  # any one moment inside the stretch between two edges
    TIME = 16
    STATE = 32


class Node(NamedTuple):
    op: str  # "number", "input", or a key of OPERATIONS
    args: tuple[int, ...] = ()
    value: float = 0.0
    kind: Input = Input.NOTHING
    slot: int = 0


def _as_number(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args: test(*args) * np.float64(1)


def _where(test: Any, yes: Any, no: Any) -> Any:
    if isinstance(test, float):
        return yes if test else no
    return np.where(test != 0, yes, no)


COMPARISONS = ("lt", "le", "gt", "ge", "eq", "ne")

# The meaning of each operation, for NumPy scalars and arrays. Truth is 1 and falsehood 0.
OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "abs", "pow")},
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "sin", "cos")},
    **{name: _as_number(getattr(operator, name)) for name in COMPARISONS},
    "div": operator.truediv,
    "min": np.minimum,
    "max": np.maximum,
    "where": _where,
}


class Tape:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.reads: list[int] = []  # Input flags, kept as plain integers for speed
        self._positions: dict[Node, int] = {}

    def add(self, node: Node) -> int:
        if node not in self._positions:
            reads = int(node.kind)
            for arg in node.args:
                reads |= self.reads[arg]
            self._positions[node] = len(self.nodes)
            self.nodes.append(node)
            self.reads.append(reads)
        return self._positions[node]

    def number(self, value: float) -> int:
        return self.add(Node("number", value=float(value)))

    def input(self, kind: Input, slot: int = 0) -> int:
        return self.add(Node("input", kind=kind, slot=slot))

    def apply(self, op: str, *args: int) -> int:
        if all(self.nodes[arg].op == "number" for arg in args):
            with np.errstate(all="ignore"):
                return self.number(OPERATIONS[op](*(np.float64(self.nodes[arg].value) for arg in args)))
        return self.add(Node(op, args))

    def total(self, terms: Sequence[int]) -> int:
        """A sum in pairs, which the processor can work on side by side."""
        if len(terms) <= 1:
            return terms[0] if terms else self.number(0)
        half = len(terms) // 2
        return self.apply("add", self.total(terms[:half]), self.total(terms[half:]))

    def needed_for(self, outputs: Iterable[int], known: Iterable[int] = ()) -> list[int]:
        skip = set(known)
        found: set[int] = set()
        waiting = list(outputs)
        while waiting:
            position = waiting.pop()
            if position not in found and position not in skip:
                found.add(position)
                waiting.extend(self.nodes[position].args)
        return sorted(found)

    def fold(
        self,
        outputs: Sequence[int],
        visit: Callable[[Node, list[Value]], Value],
        known: Mapping[int, Value] | None = None,
    ) -> list[Value]:
        """Compute the outputs in any domain: `visit` gives a node's value from those of its arguments."""
        values = dict(known or {})
        for position in self.needed_for(outputs, values):
            node = self.nodes[position]
            values[position] = visit(node, [values[arg] for arg in node.args])
        return [values[position] for position in outputs]

    def evaluate(self, outputs: Sequence[int], inputs: Mapping[Input, Any]) -> list[Any]:
        """The outputs in NumPy, with `inputs[kind][slot]` a scalar or an array."""

        def visit(node: Node, args: list[Any]) -> Any:
            if node.op == "number":
                return np.float64(node.value)
            return inputs[node.kind][node.slot] if node.op == "input" else OPERATIONS[node.op](*args)

        with np.errstate(all="ignore"):
            return self.fold(outputs, visit)

    def copy(self, node: Node, args: list[int]) -> int:
        """A visitor for `fold` that rebuilds another tape's nodes on this one."""
        return self.apply(node.op, *args) if args else self.add(node)
