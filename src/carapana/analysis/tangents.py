"""Exact derivatives of a tape, written on the same tape."""

from collections.abc import Mapping, Sequence

from carapana.model.tape import COMPARISONS, Tape


def tangents(tape: Tape, outputs: Sequence[int], direction: Mapping[int, int]) -> list[int]:
    """How fast the outputs change while each input that `direction` names changes at the rate it gives."""
    slopes = dict(direction)
    for position in tape.needed_for(outputs, direction):
        node = tape.nodes[position]
        if node.op not in COMPARISONS and any(arg in slopes for arg in node.args):
            slopes[position] = _slope(tape, position, slopes)
    return [slopes.get(position, tape.number(0)) for position in outputs]


def _slope(tape: Tape, position: int, slopes: Mapping[int, int]) -> int:
    apply, node = tape.apply, tape.nodes[position]
    moving = [slopes.get(arg, tape.number(0)) for arg in node.args]
    if node.op == "where":
        return apply("where", node.args[0], *moving[1:])
    if node.op in ("min", "max"):
        return apply("where", apply("le" if node.op == "min" else "ge", *node.args), *moving)
    return tape.total(
        [_term(tape, position, i, slopes[arg]) for i, arg in enumerate(node.args) if arg in slopes]
    )


def _term(tape: Tape, position: int, which: int, slope: int) -> int:
    """The part of an operation's slope that comes from one of its arguments."""
    apply, node = tape.apply, tape.nodes[position]
    first, last = node.args[0], node.args[-1]
    match node.op, which:
        case ("add", _) | ("sub", 0):
            return slope
        case ("neg", _) | ("sub", 1):
            return apply("neg", slope)
        case "abs", _:
            return apply("where", apply("ge", first, tape.number(0)), slope, apply("neg", slope))
        case ("div", 0) | ("log", _):
            return apply("div", slope, last)
        case "div", 1:
            factor = apply("neg", apply("div", position, last))
        case "mul", _:
            factor = node.args[1 - which]
        case "pow", 0:
            factor = apply("mul", last, apply("pow", first, apply("sub", last, tape.number(1))))
        case "pow", 1:
            factor = apply("mul", position, apply("log", first))
        case "exp", _:
            factor = position
        case "sqrt", _:
            factor = apply("div", tape.number(0.5), position)
        case "sin", _:
            factor = apply("cos", first)
        case "cos", _:
            factor = apply("neg", apply("sin", first))
        case _:
            raise AssertionError(f"no derivative for {node.op}")
    return apply("mul", factor, slope)
