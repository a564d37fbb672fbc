"""The inlined mathematical functions against NumPy's."""

import itertools

import numpy as np
import pytest

from carapana.engine import functions, jit
from carapana.engine.lanes import Code
from carapana.model.tape import OPERATIONS

SPECIAL = [0.0, 1.0, -1.0, 2.0, -3.0, 0.5, -0.5, 1e-310, np.nan]
WIDE = np.random.default_rng(0).uniform(-1, 1, 4000)


def compiled(operation, *columns):
    jit.host()
    code, (size, given, result) = Code.entry_point("f", 3, 4)
    with code.count(size.shared(0), stride=4) as first:
        index = (first + code.constants(range(4))).at_most(size.shared(0) - 1)
        row = given.row(index, len(columns))
        result.row(index).write([operation(*(row[i] for i in range(len(columns))))])
    arrays = np.array([len(columns[0])], float), np.column_stack(columns), np.empty(len(columns[0]))
    jit.load_function(jit.compile_module(code.finish()), "f", 3)(*(array.ctypes.data for array in arrays))
    return arrays[-1]


def check(name, *columns, rtol=1e-15, atol=1e-322):
    with np.errstate(all="ignore"):
        expected = OPERATIONS[name](*columns)
    np.testing.assert_allclose(compiled(functions.OPERATIONS[name], *columns), expected, rtol=rtol, atol=atol)


def test_both_engines_have_the_same_operations():
    assert set(functions.OPERATIONS) == set(OPERATIONS)


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_waves(name):
    check(name, np.concatenate([WIDE * 7, WIDE * 1e7, SPECIAL, [np.inf]]), atol=1e-15)


def test_the_step_controller_has_its_rough_logarithm_and_power():
    exponents = np.append(WIDE * 1000, WIDE * 3)
    assert compiled(functions.rough_log2, 2**exponents) == pytest.approx(exponents, abs=0.05)
    assert compiled(functions.rough_log2, np.zeros(1)) < -1000
    powers = compiled(functions.times_rough_exp2, np.full(len(exponents), 3.0), exponents)
    assert powers == pytest.approx(3 * 2**exponents, rel=0.06, abs=0)


def test_exp():
    check("exp", np.concatenate([WIDE, WIDE * 800, SPECIAL, [np.inf, -np.inf]]))


def test_log():
    check("log", np.concatenate([1 + WIDE * 1e-6, 2 + WIDE * 2, 10 ** (WIDE * 308), SPECIAL, [np.inf]]))


def test_power():
    check("pow", 10 ** (WIDE * 6), WIDE[::-1] * 8, rtol=1e-13)


@pytest.mark.parametrize("name", ["pow", "min", "max", "lt", "le", "gt", "ge", "eq", "ne", "where"])
def test_zeros_signs_and_nan(name):
    check(
        name, *np.transpose(list(itertools.product(SPECIAL, repeat=3 if name == "where" else 2))), rtol=1e-12
    )
