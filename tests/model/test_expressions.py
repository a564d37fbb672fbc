import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import toy

import carapana as cp
from carapana.model.members import members_of
from carapana.model.values import resolve

PARAMETERS = {"lambda": 2, "beta": 3, "gamma": 5, "I": 7, "E": 11, "in": 13, "p": [1, 2, 3], "q": [4, 5, 6]}


def value_of(expression):
    model = toy({"y": expression}, [(None, "y", "1")], PARAMETERS)
    return members_of(resolve(model._definition), 0, 1).start[0, 0]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("2 * beta^2 + 1", 19),
        ("-lambda^2", -4),
        ("lambda^beta^2", 512),
        ("lambda ** -1", 0.5),
        ("beta^0.5", math.sqrt(3)),
        ("lambda * beta * gamma * I * E * in", 30030),
        ("1e-3 * E + .5 + 007", 7.511),
        ("12 / lambda / beta", 2),
        ("sum(p * q)", 32),
        ("sum(lambda * p + 1)", 15),
        ("p[1] + q[3]", 7),
        ("max(p) + min(q) + max(1, gamma, beta)", 12),
        ("where(1 < lambda <= 2, 10, 20)", 10),
        ("where(lambda > 5 or not beta == 4, 10, 20)", 10),
        ("(lambda < 3) + (beta != 3) + (gamma >= 5 and I < 1)", 1),
        ("abs(-beta) + exp(log(gamma)) + sqrt(4) + sin(pi / 2) + cos(t)", 12),
        ("briere(25, 2.02e-4, 13.35, 40.08)", 2.02e-4 * 25 * 11.65 * math.sqrt(15.08)),
        ("quadratic(25, -0.148, 9.16, 37.73)", -0.148 * (25 - 9.16) * (25 - 37.73)),
        ("briere(10, 1, 13, 40) + briere(45, 1, 13, 40) + briere(-5, 1, 13, 40)", 0),
        ("quadratic(5, -1, 9, 37) + quadratic(40, -1, 9, 37)", 0),
        ("lambda +\n beta", 5),
    ],
)
def test_meaning(expression, expected):
    assert value_of(expression) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("__import__('os').getcwd()", "is not allowed"),
        ("beta.__class__", "cannot read"),
        ("open(beta)", 'unknown function "open"'),
        ("[x for x in p]", "cannot read"),
        ("1 if beta else 2", "cannot read"),
        ("lambda: 1", "is not allowed"),
        ("min(*p)", "cannot read"),
        ("min(p, key=1)", "cannot read"),
        ("beta // 2", "cannot read"),
        ("beta << 2", "cannot read"),
        ("0x10", "cannot read"),
        ("1_000", "cannot read"),
        ("2j", "cannot read"),
        ("2 beta", "cannot read"),
        ("...", "cannot read"),
        ("", "cannot read"),
        ("True", 'unknown name "True"'),
        ("0,5", "with a point"),
        ("9**9**9**9", "beyond the limit"),
        ("beta^1000000", "beyond the limit"),
        ("(1e100^3)^3", "infinite or undefined"),
        ("1e999", "too large"),
        ("1 / 0", "infinite or undefined"),
        ("log(-1)", "infinite or undefined"),
        pytest.param("(" * 1000 + "1" + ")" * 1000, "nests deeper", id="brackets"),
        pytest.param("-" * 3000 + "1", "nests deeper", id="signs"),
        pytest.param("2^" * 1500 + "1", "nests deeper", id="tower"),
        pytest.param("1+" * 1900 + "1", "nests deeper", id="chain"),
        pytest.param("1+" * 3000 + "1", "longer than the limit", id="long"),
        pytest.param("(1<" * 35 + "1" + "<1)" * 35, "cannot read", id="doubling comparisons"),
        ("cso(1)", 'Did you mean "cos"'),
        ("exp(1, 2)", "takes 1 argument"),
        ("p", "gives a list"),
        ("p[0]", "count from 1 to 3"),
        ("p[1.5]", "count from 1 to 3"),
        ("beta[1]", "not a list"),
        ("sum(beta)", "needs a list"),
    ],
)
def test_refusal(expression, message):
    with pytest.raises(cp.CarapanaError, match=message) as caught:
        value_of(expression)
    assert str(caught.value).startswith("my-model.toml, line ")
    assert len(str(caught.value)) < 600


TOKENS = [
    *"+-*/^()[],.<>=! 012e_",
    "**",
    "beta",
    "p",
    "t",
    "sum(",
    "where(",
    "min(",
    "not ",
    " and ",
    "é",
    "\0",
]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(TOKENS), max_size=12).map("".join))
def test_any_text_is_a_number_or_our_error(text):
    try:
        outcome = value_of(text)
    except cp.CarapanaError as error:
        outcome = error
    assert isinstance(outcome, np.float64 | cp.CarapanaError)
