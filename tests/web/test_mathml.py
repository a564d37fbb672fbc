from xml.etree import ElementTree

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support import toy

from carapana.model.expressions import parse
from carapana.web import mathml

VALUES = {"a": 1.3, "b": 0.7, "c": 2.1}


def as_read(markup):
    """The MathML on one line, as a reader takes it: a row groups nothing that its brackets do not."""

    def read(node):
        parts = [read(child) for child in node] or [node.text or ""]
        layouts = {"mfrac": "(({})/({}))", "msup": "{}^({})", "msqrt": "sqrt({})", "msub": "{}_{}"}
        return layouts[node.tag].format(*parts) if node.tag in layouts else "".join(parts)

    return read(ElementTree.fromstring(f"<math>{markup}</math>")).translate(str.maketrans("−·×", "-**"))


def value_of(text):
    return eval(text.replace("^", "**"), dict(VALUES))  # noqa: S307 - the test's own arithmetic


FORMULAS = st.recursive(
    st.sampled_from([*VALUES, "2", "1e-05"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds("(-{})".format, inner)
    ),
    max_leaves=6,
)


@given(FORMULAS)
def test_what_is_typeset_has_the_value_of_what_was_written(text):
    try:
        expected = value_of(text)
    except ArithmeticError:
        assume(False)
    assume(isinstance(expected, float | int) and "^ (" not in text)
    assert value_of(as_read(mathml.typeset(parse(text)))) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("a ^ (b ^ c)", "a^(b^(c))"),
        ("mu_E * alpha1 * lambda * birth_rate", "μ_E*α_1*λ*birth_rate"),
        ("where(a < b, 1, max(p[2], 0))", "{1if\u2002a<bmax(p[2],0)otherwise}"),
        ("(a > 1) * (b or c and not a)", "(a>1)*(b\N{LOGICAL OR}c∧¬a)"),
    ],
)
def test_names_cases_and_logic(text, read):
    assert as_read(mathml.typeset(parse(text))) == read


def test_a_rate_is_its_gains_less_its_losses():
    model = toy(
        {"S": 1, "I": 0, "R": 0}, [("S", "I", "a - b"), (None, "S", "a"), ("I", None, "b * I")], VALUES
    )
    sides = [as_read("".join(terms)) for _, terms in mathml.rates(model._definition)]
    assert sides == ["a-(a-b)", "(a-b)-b*I", "0"]
