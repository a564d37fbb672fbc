"""Interval arithmetic on a tape: the least and most that a rate can be over a stretch of time."""

import math
from collections.abc import Sequence
from functools import partial, reduce

from carapana.model.tape import Input, Node, Tape

Interval = tuple[int, int]  # positions on the tape

NOW, WINDOW_END = 0, 1  # slots of the time


def bounds_over_time(tape: Tape, outputs: Sequence[int]) -> list[Interval]:
    """From NOW to WINDOW_END. They may be loose or not finite, but close in as the window shrinks."""
    return tape.fold(outputs, _Bounder(tape).visit)


class _Bounder:
    def __init__(self, tape: Tape) -> None:
        self.tape, self.apply, self.zero = tape, tape.apply, tape.number(0)

    def visit(self, node: Node, args: list[Interval]) -> Interval:
        apply, op = self.apply, node.op
        if node.kind is Input.TIME:
            return self.tape.input(Input.TIME, NOW), self.tape.input(Input.TIME, WINDOW_END)
        lows, highs = [low for low, _ in args], [high for _, high in args]
        if lows == highs:
            point = self.tape.copy(node, lows)
            return point, point
        match op:
            case "add" | "min" | "max" | "exp":
                return apply(op, *lows), apply(op, *highs)
            case "sqrt" | "log":
                return apply(op, apply("max", lows[0], self.zero)), apply(op, highs[0])
            case "neg":
                return apply(op, highs[0]), apply(op, lows[0])
            case "sub" | "gt" | "ge":
                return apply(op, lows[0], highs[1]), apply(op, highs[0], lows[1])
            case "lt" | "le":
                return apply(op, highs[0], lows[1]), apply(op, lows[0], highs[1])
            case "eq":
                return self.equal(*args)
            case "ne":
                surely, maybe = self.equal(*args)
                return apply("eq", maybe, self.zero), apply("eq", surely, self.zero)
            case "abs":
                return self.hull([apply(op, end) for end in (*args[0], self.nearest_zero(args[0]))])
            case "mul":
                return self.hull([apply(op, left, right) for left in args[0] for right in args[1]])
            case "div":
                corners = self.hull([apply(op, top, bottom) for top in args[0] for bottom in args[1]])
                return corners if lows[1] == highs[1] else self.unless_pole(corners, self.holds_zero(args[1]))
            case "pow":
                return self.power(*args)
            case "sin" | "cos":
                return self.wave(op, lows[0], highs[0])
            case "where":
                return self.choice(*args)
        raise NotImplementedError(op)

    def hull(self, points: Sequence[int]) -> Interval:
        distinct = list(dict.fromkeys(points))
        return reduce(partial(self.apply, "min"), distinct), reduce(partial(self.apply, "max"), distinct)

    def nearest_zero(self, interval: Interval) -> int:
        return self.apply("min", self.apply("max", interval[0], self.zero), interval[1])

    def holds_zero(self, interval: Interval) -> int:
        return self.apply("eq", self.nearest_zero(interval), self.zero)

    def unless_pole(self, interval: Interval, pole: int) -> Interval:
        return (
            self.apply("where", pole, self.tape.number(-math.inf), interval[0]),
            self.apply("where", pole, self.tape.number(math.inf), interval[1]),
        )

    def equal(self, left: Interval, right: Interval) -> Interval:
        apply = self.apply
        surely = apply("min", apply("ge", left[0], right[1]), apply("le", left[1], right[0]))
        return surely, apply("min", apply("le", left[0], right[1]), apply("ge", left[1], right[0]))

    def power(self, base: Interval, exponent: Interval) -> Interval:
        apply, corners = self.apply, []
        for power in exponent:
            inner = apply("pow", self.nearest_zero(base), power)
            # A loose bound may dip below zero, where the power has no value and the true base never goes.
            ends = [apply("pow", end, power) for end in base]
            corners += [inner, *(apply("where", apply("eq", end, end), end, inner) for end in ends)]
        return self.unless_pole(
            self.hull(corners), apply("min", self.holds_zero(base), apply("lt", exponent[0], self.zero))
        )

    def wave(self, op: str, low: int, high: int) -> Interval:
        """Its slope is at most 1."""
        apply, number = self.apply, self.tape.number
        reach = apply("mul", apply("sub", high, low), number(0.5))
        middle = apply(op, apply("add", low, reach))
        return apply("max", apply("sub", middle, reach), number(-1)), apply(
            "min", apply("add", middle, reach), number(1)
        )

    def choice(self, test: Interval, yes: Interval, no: Interval) -> Interval:
        apply = self.apply
        if test[0] == test[1]:
            return apply("where", test[0], yes[0], no[0]), apply("where", test[0], yes[1], no[1])
        never, _ = self.equal(test, (self.zero, self.zero))
        low, high = (
            apply("where", never, b, apply("where", self.holds_zero(test), apply(op, a, b), a))
            for op, a, b in zip(("min", "max"), yes, no, strict=True)
        )
        return low, high
