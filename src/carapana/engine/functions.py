"""The tape's operations on lanes. They are inlined series, because the C library takes one lane at a time."""

import math
import operator
from collections.abc import Callable, Sequence

from carapana.engine.lanes import Lanes, Mask

# Adding this rounds to a whole number, which then sits in the lowest bits.
_ROUNDER = 1.5 * 2.0**52
_FRACTION_BITS = 52
_BITS_OF_ONE = 1023 << _FRACTION_BITS
_LARGEST_ANGLE = 1e8

# Constants in parts, the first of them short enough to multiply by a whole number exactly.
_PI_PARTS = (3.1415926218032837, 3.1786509424591713e-08, 1.2246467991473532e-16)
_LOG_TWO_PARTS = (0.6931471803691238, 1.9082149292705877e-10)


def polynomial(x: Lanes, coefficients: Sequence[float]) -> Lanes:
    """Estrin's scheme, whose terms do not wait for each other. The constant comes first."""
    terms = [x.code.lanes(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        terms = [
            x.times_plus(terms[i + 1], terms[i]) if i + 1 < len(terms) else terms[i]
            for i in range(0, len(terms), 2)
        ]
        x = x * x
    return terms[0]


def nearest_whole(x: Lanes) -> Lanes:
    return (x + _ROUNDER) - _ROUNDER


def _remainder(x: Lanes, multiple: Lanes, parts: Sequence[float]) -> Lanes:
    for part in parts:
        x = multiple.times_plus(-part, x)
    return x


def _wave(x: Lanes, first_power: int) -> Lanes:
    shifted = x.times_plus(1 / math.pi, _ROUNDER)
    rest = _remainder(x, shifted - _ROUNDER, _PI_PARTS)
    series = polynomial(rest * rest, [(-1) ** n / math.factorial(2 * n + first_power) for n in range(11)])
    sign_of_odd_half_turns = shifted.on_bits("shl", 63)
    value = (series * rest if first_power else series).on_bits("xor", sign_of_odd_half_turns)
    return (abs(x) < _LARGEST_ANGLE).choose(value, math.nan)


def _two_to_the(whole: Lanes) -> Lanes:
    return (whole + _ROUNDER).on_bits("shl", _FRACTION_BITS).on_bits("add", _BITS_OF_ONE)


def exp(x: Lanes) -> Lanes:
    x = (x < -746).choose(-746, (x > 710).choose(710, x))
    doublings = nearest_whole(x * (1 / math.log(2)))
    series = polynomial(_remainder(x, doublings, _LOG_TWO_PARTS), [1 / math.factorial(n) for n in range(14)])
    half = nearest_whole(doublings * 0.5)  # two factors reach the subnormal and infinite ends
    return series * _two_to_the(half) * _two_to_the(doublings - half)


def _exponent_and_fraction(x: Lanes) -> tuple[Lanes, Lanes]:
    """Positive x as 2^exponent * fraction, with the fraction from 1 to 2."""
    exponent = x.on_bits("lshr", _FRACTION_BITS).on_bits("or_", x.code.lanes(2.0**52)) - (2.0**52 + 1023)
    return exponent, x.on_bits("and_", 2**_FRACTION_BITS - 1).on_bits("or_", _BITS_OF_ONE)


def log(x: Lanes) -> Lanes:
    subnormal = x < 2.0**-1022
    exponent, fraction = _exponent_and_fraction(subnormal.choose(x * 2.0**54, x))
    high = fraction > math.sqrt(2)
    exponent = exponent + high.choose(1, 0) - subnormal.choose(54, 0)
    fraction = high.choose(fraction * 0.5, fraction)
    ratio = (fraction - 1) / (fraction + 1)
    series = ratio * polynomial(ratio * ratio, [2 / (2 * n + 1) for n in range(11)])
    value = _remainder(series, -exponent, _LOG_TWO_PARTS[::-1])
    return (x > 0).choose((x < math.inf).choose(value, x), x.equals(0).choose(-math.inf, math.nan))


def power(base: Lanes, exponent: Lanes) -> Lanes:
    size = exp(exponent * log(abs(base)))
    is_whole = nearest_whole(exponent).equals(exponent)
    is_even = nearest_whole(exponent * 0.5).equals(exponent * 0.5)
    value = (base < 0).choose(is_whole.choose(is_even.choose(size, -size), math.nan), size)
    return (exponent.equals(0) | base.equals(1)).choose(1, value)


def rough_log2(x: Lanes) -> Lanes:
    """Within 0.05, for x from 0 up: enough to choose a step. A number's bits are nearly its logarithm."""
    bits = x.on_bits("lshr", 12).on_bits("or_", x.code.lanes(2.0**52))
    return bits.times_plus(2.0**-40, 0.043 - 1023 - 2**12)


def times_rough_exp2(factor: Lanes, x: Lanes) -> Lanes:
    """The reverse, within 6% for |x| under 1000. The half keeps the kinks away from x = 0."""
    return factor * (1 / 1.5) * (x + (0.5 + 1023 + 2**12)).on_bits("shl", 12)


def _as_number(test: Callable[[Lanes, Lanes], Mask]) -> Callable[[Lanes, Lanes], Lanes]:
    return lambda left, right: test(left, right).choose(1, 0)


OPERATIONS: dict[str, Callable[..., Lanes]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "abs")},
    **{name: _as_number(getattr(operator, name)) for name in ("lt", "le", "gt", "ge")},
    "eq": lambda left, right: left.equals(right).choose(1, 0),
    "ne": lambda left, right: left.equals(right).choose(0, 1),
    "div": operator.truediv,
    "pow": power,
    "exp": exp,
    "log": log,
    "sqrt": lambda x: x.code.intrinsic("sqrt", x),
    "sin": lambda x: _wave(x, 1),
    "cos": lambda x: _wave(x, 0),
    "min": lambda left, right: left.is_nan().choose(left, left.at_most(right)),
    "max": lambda left, right: left.is_nan().choose(left, left.at_least(right)),
    "where": lambda test, yes, no: test.equals(0).choose(no, yes),
}
