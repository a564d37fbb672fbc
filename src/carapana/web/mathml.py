"""A model's equations as MathML, which browsers typeset. Terms keep the order and form of the file."""

import re
import unicodedata
from collections.abc import Iterator

from markupsafe import Markup

from carapana.i18n import number, tr
from carapana.model.expressions import Expression
from carapana.model.model import Definition

# How tightly each kind of expression holds together.
_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _FRACTION, _POWER, _ATOM = range(9)

_MINUS = "−"
_INFIX = {
    "or": ("\N{LOGICAL OR}", _OR),
    "and": ("∧", _AND),
    "mul": ("·", _PRODUCT),
    **{
        op: (sign, _COMPARISON)
        for op, sign in {"lt": "<", "le": "≤", "gt": ">", "ge": "≥", "eq": "=", "ne": "≠"}.items()
    },
}
_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu "
    "nu xi pi rho sigma tau phi chi psi omega"
)
_GREEK = {
    spelling: unicodedata.lookup(f"GREEK {size} LETTER {name.replace('lambda', 'lamda')}")
    for name in _GREEK_NAMES.split()
    for spelling, size in ((name, "SMALL"), (name.capitalize(), "CAPITAL"))
} | {"eps": "ε"}

Equation = tuple[Markup, list[Markup]]  # the left side, and the terms between which a line may break


def rates(definition: Definition) -> Iterator[Equation]:
    flows = list(zip(definition.file.flows, definition.flows.values(), strict=True))
    for state in definition.file.states:
        gains = [("+", formula.expression) for flow, formula in flows if flow.target == state]
        losses = [(_MINUS, formula.expression) for flow, formula in flows if flow.source == state]
        d = Markup('<mi mathvariant="normal">d</mi><mspace width="0.1em"></mspace>')
        left = _tag("mfrac", _tag("mrow", d, symbol(state)), _tag("mrow", d, symbol("t")))
        yield left, _signed(gains + losses) or [_tag("mn", "0")]


def definitions(definition: Definition) -> Iterator[Equation]:
    for name in definition.file.define:
        yield symbol(name), _signed(_terms(definition.named[name].expression))


def symbol(name: str) -> Markup:
    """mu_E and alpha1 as a reader would write them. A name made of words stays as it is."""
    parts = re.fullmatch(r"([A-Za-z]+)(?:(\d\w*)|_(\w+))?", name)
    if not parts or not (parts[1] in _GREEK or len(parts[1]) <= 2):
        return _tag("mi", name)
    stem, mark = _tag("mi", _GREEK.get(parts[1], parts[1])), parts[2] or parts[3]
    return _tag("msub", stem, _tag("mtext", mark.replace("_", ","))) if mark else stem


def typeset(expression: Expression, at_least: int = _OR) -> Markup:
    """In brackets, if it holds together less tightly than `at_least`."""
    drawn, tightness = _drawn(expression)
    return drawn if tightness >= at_least else _fenced("(", drawn, ")")


def _drawn(expression: Expression) -> tuple[Markup, int]:
    op, args = expression.op, expression.args
    match op:
        case "number":
            digits, _, exponent = number(expression.value, ".15g").partition("e")
            if not exponent:
                return _tag("mn", digits), _ATOM
            power = _tag("msup", _tag("mn", "10"), _tag("mn", str(int(exponent)).replace("-", _MINUS)))
            return _tag("mrow", _tag("mn", digits), _tag("mo", "×"), power), _PRODUCT
        case "name":
            return symbol(expression.name), _ATOM
        case "item":
            entry = _fenced("[", _tag("mn", f"{expression.value:g}"), "]")
            return _tag("mrow", symbol(expression.name), entry), _ATOM
        case "add" | "sub" | "neg":
            return _tag("mrow", *_signed(_terms(expression))), _SUM
        case "not":
            return _tag("mrow", _tag("mo", "¬"), typeset(args[0], _ATOM)), _NOT
        case "div":
            return _tag("mfrac", *map(typeset, args)), _FRACTION
        case "pow":
            return _tag("msup", typeset(args[0], _ATOM), typeset(args[1])), _POWER
        case "sqrt":
            return _tag("msqrt", typeset(args[0])), _POWER
        case "abs":
            return _fenced("|", typeset(args[0]), "|"), _ATOM
        case "where":
            test, yes, no = map(typeset, args)
            cases = [
                (yes, _tag("mrow", _tag("mtext", tr("if") + "\u2002"), test)),
                (no, _tag("mtext", tr("otherwise"))),
            ]
            rows = (_tag("mtr", *(_tag("mtd", cell) for cell in case)) for case in cases)
            return _fenced("{", _tag("mtable", *rows), "}"), _ATOM
    if op in _INFIX:
        sign, tightness = _INFIX[op]
        parts = [typeset(arg, tightness + (tightness == _COMPARISON)) for arg in args]
        return _tag("mrow", _tag("mo", sign).join(parts)), tightness
    # Where the comma is the decimal mark, it cannot also part the arguments.
    between = _tag("mo", ";" if "," in number(0.5) else ",")
    return _tag("mrow", _tag("mi", op), _fenced("(", between.join(map(typeset, args)), ")")), _POWER


def _terms(expression: Expression) -> list[tuple[str, Expression]]:
    if expression.op == "neg":
        return [(_MINUS, expression.args[0])]
    if expression.op in ("add", "sub"):
        return [*_terms(expression.args[0]), ("+" if expression.op == "add" else _MINUS, expression.args[1])]
    return [("+", expression)]


def _signed(terms: list[tuple[str, Expression]]) -> list[Markup]:
    return [
        typeset(term, _PRODUCT if terms[1:] else _OR)
        if (i, sign) == (0, "+")
        else (Markup('<mo form="infix">{}</mo>') if i else Markup("<mo>{}</mo>")).format(sign)
        + typeset(term, _PRODUCT)
        for i, (sign, term) in enumerate(terms)
    ]


def _fenced(opening: str, inside: Markup, closing: str) -> Markup:
    return _tag("mrow", _tag("mo", opening), inside, _tag("mo", closing))


def _tag(name: str, *children: str) -> Markup:
    return Markup("<{0}>{1}</{0}>").format(name, Markup().join(children))
