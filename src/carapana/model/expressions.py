"""Text to expression trees. Python's parser reads the text; an allow-list decides what is kept."""

import ast
import math
import re
from dataclasses import dataclass

from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr, unknown

LONGEST_EXPRESSION = 4000
DEEPEST_BRACKETS = 40
DEEPEST_TREE = 200

# The fewest and the most arguments of each function.
FUNCTIONS = {
    **dict.fromkeys(("abs", "exp", "log", "sqrt", "sin", "cos", "sum"), (1, 1)),
    **dict.fromkeys(("min", "max"), (1, 100)),
    "where": (3, 3),
    "briere": (4, 4),
    "quadratic": (4, 4),
}
_LOGIC_WORDS = ("and", "or", "not")
RESERVED = frozenset({"t", "pi", *_LOGIC_WORDS, *FUNCTIONS})

_OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "div",
    ast.Pow: "pow",
    ast.Lt: "lt",
    ast.LtE: "le",
    ast.Gt: "gt",
    ast.GtE: "ge",
    ast.Eq: "eq",
    ast.NotEq: "ne",
    ast.And: "and",
    ast.Or: "or",
    ast.Not: "not",
    ast.USub: "neg",
}
_NUMBER_OR_NAME = re.compile(r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|[A-Za-z_]\w*", re.ASCII)
_FOREIGN_CHARACTER = re.compile(r"[^\w\s.,+\-*/^()\[\]<>=!]", re.ASCII)


@dataclass(frozen=True)
class Expression:
    """`op` is "number", "name", "item" (a list's entry, counted from 1), an operator or a function."""

    op: str
    args: tuple["Expression", ...] = ()
    value: float = 0.0
    name: str = ""

    def names(self) -> list[str]:
        found, waiting = [], [self]
        while waiting:
            node = waiting.pop()
            if node.name:
                found.append(node.name)
            waiting.extend(reversed(node.args))
        return list(dict.fromkeys(found))


def parse(text: str) -> Expression:
    _check_size(text)
    if foreign := _FOREIGN_CHARACTER.search(text):
        raise _not_allowed(tr('"{text}" is not allowed in an expression', text=shorten(foreign[0])))
    source = _NUMBER_OR_NAME.sub(_shield, " ".join(text.split())).replace("^", "**").strip()
    try:
        return _convert(ast.parse(source, mode="eval").body, depth=0)
    except SyntaxError:
        raise _not_allowed(tr("cannot read this expression")) from None
    except (RecursionError, MemoryError):
        raise _too_deep() from None


def _shield(match: re.Match[str]) -> str:
    """Turn every word into a plain name, so that `lambda` is ordinary and no Python keyword survives."""
    if match["number"]:
        value = float(match[0])
        if not math.isfinite(value):
            raise CarapanaError(tr("the number {text} is too large", text=shorten(match[0])))
        return f" {value!r} "
    return match[0] if match[0] in _LOGIC_WORDS else f"_{match[0]}"


def _check_size(text: str) -> None:
    if len(text) > LONGEST_EXPRESSION:
        raise CarapanaError(
            tr("the expression is longer than the limit of {limit} characters", limit=LONGEST_EXPRESSION),
            mend=tr("Split it into named parts under [define]."),
        )
    depth = 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if depth > DEEPEST_BRACKETS:
            raise _too_deep()


def _convert(node: ast.expr, depth: int) -> Expression:
    if depth > DEEPEST_TREE:
        raise _too_deep()

    def children(*nodes: ast.expr) -> tuple[Expression, ...]:
        return tuple([_convert(child, depth + 1) for child in nodes])

    match node:
        case ast.Constant(value=float(value)):
            return Expression("number", value=value)
        case ast.Name(id=name):
            return Expression("name", name=name[1:])
        case ast.Subscript(value=ast.Name(id=name), slice=ast.Constant(value=float(index))):
            return Expression("item", value=index, name=name[1:])
        case ast.UnaryOp(op=ast.UAdd()):
            return children(node.operand)[0]
        case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
            return Expression(_OPERATORS[type(op)], children(node.operand))
        case ast.BinOp(op=op) if type(op) in _OPERATORS:
            return Expression(_OPERATORS[type(op)], children(node.left, node.right))
        case ast.BoolOp(op=op):
            return Expression(_OPERATORS[type(op)], children(*node.values))
        case ast.Compare(ops=ops) if all(type(op) in _OPERATORS for op in ops):
            # Chains repeat their middle terms, so nested ones would double in size at each level.
            sides = children(node.left, *node.comparators)
            if len(ops) > 1 and any(map(_has_comparison, node.comparators[:-1])):
                raise _not_allowed(tr("cannot read this expression"))
            tests = [Expression(_OPERATORS[type(op)], sides[i : i + 2]) for i, op in enumerate(ops)]
            return tests[0] if len(tests) == 1 else Expression("and", tuple(tests))
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            _check_call(name[1:], len(node.args))
            return Expression(name[1:], children(*node.args))
        case ast.Tuple():
            raise CarapanaError(
                tr("a comma stands outside a function's brackets"),
                mend=tr("Write decimals with a point: 0.5."),
            )
    raise _not_allowed(tr("cannot read this expression"))


def _has_comparison(node: ast.expr) -> bool:
    return any(isinstance(part, ast.Compare) for part in ast.walk(node))


def _check_call(name: str, count: int) -> None:
    if name not in FUNCTIONS:
        raise unknown(tr('unknown function "{name}"', name=shorten(name)), name, FUNCTIONS)
    fewest, most = FUNCTIONS[name]
    if not fewest <= count <= most:
        wanted = str(fewest) if fewest == most else f"{fewest}-{most}"
        raise CarapanaError(
            tr("{name}() takes {wanted} argument(s), not {count}", name=name, wanted=wanted, count=count)
        )


def _not_allowed(problem: str) -> CarapanaError:
    return CarapanaError(
        problem,
        mend=tr(
            "Use only numbers, names, + - * / ^, comparisons, brackets and these functions: {names}.",
            names=", ".join(FUNCTIONS),
        ),
    )


def _too_deep() -> CarapanaError:
    return CarapanaError(
        tr(
            "the expression nests deeper than the limit of {brackets} brackets or {operations} operations",
            brackets=DEEPEST_BRACKETS,
            operations=DEEPEST_TREE,
        ),
        mend=tr("Split it into named parts under [define]."),
    )
