"""The structure that a kernel is compiled for: rates on a tape, with no names and no values."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from carapana.model.tape import COMPARISONS, Input, Node, Tape


@dataclass(frozen=True, eq=False)
class System:
    tape: Tape
    derivatives: tuple[int, ...]
    integrands: tuple[int, ...]
    switch_times: tuple[int, ...]  # when a comparison such as `t > start` flips
    hides_pulses: bool  # the rates use t in a way that a long step could pass over
    parameter_count: int
    weather_count: int
    action_count: int

    @property
    def rates(self) -> tuple[int, ...]:
        return self.derivatives + self.integrands

    @cached_property
    def fingerprint(self) -> str:
        counts = (self.parameter_count, self.weather_count, self.action_count)
        structure = (self.tape.nodes, self.derivatives, self.integrands, self.switch_times, counts)
        return hashlib.sha256(repr(structure).encode()).hexdigest()


def build_system(
    tape: Tape,
    derivatives: Sequence[int],
    integrands: Sequence[int] = (),
    *,
    parameter_count: int = 0,
    weather_count: int = 0,
    action_count: int = 0,
) -> System:
    rewriter = _Rewriter()
    rates = [term.position for term in tape.fold([*derivatives, *integrands], rewriter.visit)]
    return System(
        rewriter.tape,
        tuple(rates[: len(derivatives)]),
        tuple(rates[len(derivatives) :]),
        tuple(dict.fromkeys(rewriter.switch_times)),
        any(shape is _Shape.SHARP for shape in rewriter.shapes(rates)),
        parameter_count,
        weather_count,
        action_count,
    )


class _Shape(Enum):
    """How a value depends on t directly."""

    FLAT = 0
    SMOOTH = 1  # lines and plain waves, joined by arithmetic
    SHARP = 2


class _Term(NamedTuple):
    position: int
    line: tuple[int, int] | None = None  # slope and offset, if it is a line in t fixed by the parameters


class _Rewriter:
    """Copies a tape, turning each comparison of lines in t into an edge at which the solver restarts."""

    def __init__(self) -> None:
        self.tape = Tape()
        self.switch_times: list[int] = []

    def visit(self, node: Node, args: list[_Term]) -> _Term:
        tape = self.tape
        lines = [arg.line for arg in args if arg.line]
        if node.op in COMPARISONS and len(lines) == 2 and any(self.moves(arg.position) for arg in args):
            return _Term(self.switch(node.op, *lines))
        position = tape.copy(node, [arg.position for arg in args])
        if not tape.reads[position] & ~Input.PARAMETER:
            return _Term(position, (tape.number(0), position))
        if node.kind is Input.TIME:
            return _Term(position, (tape.number(1), tape.number(0)))
        return _Term(position, self.line(node.op, args, lines) if args and len(lines) == len(args) else None)

    def moves(self, position: int) -> bool:
        return bool(self.tape.reads[position] & Input.TIME)

    def line(self, op: str, args: list[_Term], lines: list[tuple[int, int]]) -> tuple[int, int] | None:
        apply = self.tape.apply
        if op in ("add", "sub", "neg"):
            return apply(op, *(slope for slope, _ in lines)), apply(op, *(offset for _, offset in lines))
        if op == "mul" and not self.moves(args[0].position):
            args, lines = args[::-1], lines[::-1]
        if op in ("mul", "div") and not self.moves(args[1].position):
            return apply(op, lines[0][0], args[1].position), apply(op, lines[0][1], args[1].position)
        return None

    def switch(self, op: str, left: tuple[int, int], right: tuple[int, int]) -> int:
        apply = self.tape.apply
        slope, gap = apply("sub", left[0], right[0]), apply("sub", right[1], left[1])
        self.switch_times.append(apply("div", gap, slope))
        return apply(op, apply("mul", slope, self.tape.input(Input.SEGMENT_TIME)), gap)

    def shapes(self, outputs: Sequence[int]) -> list[_Shape]:
        def shape(node: Node, args: list[_Shape]) -> _Shape:
            if node.kind is Input.TIME:
                return _Shape.SMOOTH
            if all(arg is _Shape.FLAT for arg in args):
                return _Shape.FLAT
            gentle = node.op in ("add", "sub", "mul", "div", "neg", "sin", "cos")
            gentle |= node.op == "where" and args[0] is _Shape.FLAT
            return _Shape.SMOOTH if gentle and _Shape.SHARP not in args else _Shape.SHARP

        return self.tape.fold(outputs, shape)
