"""R0 and equilibria as formulas. Each is checked against the numbers before it is shown."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import sympy

from carapana.analysis.algebra import Algebra, Expr, exact
from carapana.analysis.deadline import within
from carapana.analysis.equilibria import Equilibrium
from carapana.analysis.invasion import Invasion
from carapana.analysis.r0 import reproduction_number, strains_of
from carapana.analysis.regime import Regime
from carapana.analysis.settling import Settler
from carapana.model.values import Floats

SECONDS_FOR_R0, SECONDS_FOR_EQUILIBRIA = 3.0, 2.0

_BRIEF, _READABLE = 20, 120  # operations


def r0_formulas(invasion: Invasion) -> dict[str, Any] | None:
    """`r0` and one formula for each strain, under constant conditions; None if there is no readable one."""
    algebra = Algebra(invasion.regime, invasion.state[0], name_all=True)
    derived = within(SECONDS_FOR_R0, partial(r0_expressions, algebra, invasion))
    if not derived:
        return None
    whole = derived[0] if len(derived) == 1 else sympy.Max(*derived, evaluate=False)
    return algebra.shown(whole) | {
        "strains": [algebra.shown(entry) for entry in derived],
        "where": algebra.glossary(derived),
        "local": algebra.branched,
    }


def r0_expressions(algebra: Algebra, invasion: Invasion) -> list[Expr] | None:
    expressions = []
    for strain in strains_of(invasion):
        # Each entry stands in as one symbol, so that the result is a product of the model's own rates.
        entries: dict[Expr, Expr] = {}
        new, transitions = (
            matrix.applyfunc(lambda entry: entries.setdefault(entry, sympy.Dummy()) if entry else entry)  # noqa: B023
            for matrix in _matrices(algebra, [algebra.dynamics.infected[i] for i in strain])
        )
        born = [row for row in range(new.rows) if any(new[row, :])]
        matrix = (new[born, :] * transitions.LUsolve(sympy.eye(new.rows)[:, born])).applyfunc(sympy.factor)
        radius = _radius(matrix)
        if radius is None:
            return None
        expression = radius.xreplace({symbol: entry for entry, symbol in entries.items()})
        expected = reproduction_number(invasion, among=strain)[0]
        if sympy.count_ops(expression) > _READABLE or not math.isclose(
            algebra.number(expression), expected, rel_tol=1e-7
        ):
            return None
        expressions.append(expression)
    return expressions


def _matrices(algebra: Algebra, states: list[int]) -> tuple[Expr, Expr]:
    dynamics = algebra.dynamics
    touching = np.flatnonzero(dynamics.changes[states].any(axis=0)).tolist()
    flows = [i for i in touching if i not in dynamics.imports]
    slopes = sympy.Matrix([algebra.slopes(flows, state) for state in states]).T
    changes = dynamics.changes[np.ix_(states, flows)].astype(int)
    arrivals = np.maximum(changes, 0) * np.isin(flows, dynamics.new)
    return sympy.Matrix(arrivals) * slopes, sympy.Matrix(arrivals - changes) * slopes


def _radius(matrix: Expr) -> Expr | None:
    """The largest eigenvalue of an irreducible matrix, where it has a short form."""
    filled = [entry for entry in matrix if entry]
    if len(filled) == matrix.rows:  # a single loop
        return sympy.root(sympy.Mul(*filled), matrix.rows)
    if matrix.rank(simplify=sympy.cancel) == 1:
        return matrix.trace()
    if matrix.rows == 2:
        (a, b), (c, d) = matrix.tolist()
        return (a + d + sympy.sqrt((a - d) ** 2 + 4 * b * c)) / 2
    square = (matrix * matrix).applyfunc(sympy.factor)
    for hub in range(matrix.rows):  # one vector and several hosts, or the reverse
        if not matrix[hub, hub] and not any(matrix.minor_submatrix(hub, hub)):
            return sympy.sqrt(square[hub, hub])
    return None


def closed_forms(
    regime: Regime, start: Floats, equilibria: Sequence[Equilibrium]
) -> list[dict[str, Any] | None]:
    """For each equilibrium, a formula for every state, or None if no readable one was found in time."""
    totals, forms = Settler(regime, start).totals, []
    for equilibrium in equilibria:
        algebra = Algebra(regime, equilibrium.state, name_all=False)
        share = SECONDS_FOR_EQUILIBRIA / max(2, len(equilibria))
        solved = within(share, partial(equilibrium_expressions, algebra, totals))
        forms.append(
            None
            if solved is None
            else {
                "state": dict(zip(regime.dynamics.states, map(algebra.shown, solved), strict=True)),
                "where": {
                    name: entry
                    for name, entry in algebra.glossary(solved).items()
                    if name not in regime.dynamics.states
                },
                "local": algebra.branched,
            }
        )
    return forms


def equilibrium_expressions(algebra: Algebra, totals: Floats) -> list[Expr] | None:
    """Eliminates one state at a time. The known numbers choose among factors and roots."""
    unknowns = [symbol for symbol in algebra.states if symbol]
    entries: dict[Expr, Expr] = {}
    implied = [int(np.flatnonzero(weights)[0]) for weights in totals]
    rates = [rate for i, rate in enumerate(algebra.rates()) if i not in implied]
    if not len(totals):  # otherwise the sums share terms that have to cancel
        rates = [_abridged(algebra, rate, unknowns, entries) for rate in rates]
    equations, steps = [*_total_equations(algebra, totals), *rates], {}
    while unknowns:
        equations = [entry for entry in (_vanishing(algebra, one, unknowns) for one in equations) if entry]
        options = [
            (
                sympy.degree(equation, unknown),
                len(equation.free_symbols & set(unknowns)),
                sympy.count_ops(equation),
                i,
                j,
            )
            for i, equation in enumerate(equations)
            for j, unknown in enumerate(unknowns)
            if equation.has(unknown) and equation.is_polynomial(unknown)
        ]
        if not options or min(options)[0] > 2:
            return None
        *_, i, j = min(options)
        unknown = unknowns.pop(j)
        steps[unknown] = _root(algebra, equations.pop(i), unknown)
        equations = [equation.xreplace({unknown: steps[unknown]}) for equation in equations]
    whole: dict[Expr, Expr] = {}
    shortest, meanings = {}, {symbol: entry for entry, symbol in entries.items()}
    for unknown, root in reversed(steps.items()):
        whole[unknown] = sympy.factor(root.xreplace(whole))
        full, stepwise = (_tidied(form).xreplace(meanings) for form in (whole[unknown], sympy.factor(root)))
        # A long formula reads better in terms of the states that are already solved.
        shortest[unknown] = (
            full if sympy.count_ops(full) <= _BRIEF else min(full, stepwise, key=sympy.count_ops)
        )
    expressions = [shortest.get(symbol, symbol) for symbol in algebra.states]
    for symbol, expression in zip(algebra.states, expressions, strict=True):
        right = math.isclose(algebra.number(expression), algebra.number(symbol), rel_tol=1e-6)
        if not right or sympy.count_ops(expression) > _READABLE:
            return None
    return expressions


def _abridged(algebra: Algebra, rate: Expr, unknowns: Sequence[Expr], entries: dict[Expr, Expr]) -> Expr:
    """A polynomial rate with one symbol for each coefficient that is a sum, such as a total exit rate."""
    if not (rate.has(*unknowns) and rate.is_polynomial(*unknowns)):
        return rate
    terms = []
    for monomial, coefficient in sympy.Poly(rate, *unknowns).terms():
        if coefficient.is_Add:
            sign = -1 if algebra.number(coefficient) < 0 else 1
            symbol = entries.setdefault(sympy.factor_terms(sign * coefficient), sympy.Dummy())
            algebra.values[symbol], coefficient = sign * algebra.number(coefficient), sign * symbol
        terms.append(coefficient * sympy.Mul(*map(sympy.Pow, unknowns, monomial)))
    return sympy.Add(*terms)


def _tidied(expression: Expr) -> Expr:
    """With no leading minus, and each long sum as a difference of its factored gains and losses."""

    def regroup(total: Expr) -> Expr:
        losses = sympy.Add(*(-term for term in total.args if term.could_extract_minus_sign()))
        return sympy.factor(total + losses) - sympy.factor(losses)

    regrouped = expression.replace(lambda part: part.is_Add and len(part.args) > 2, regroup)
    first, *factors = sympy.Mul.make_args(min(expression, regrouped, key=sympy.count_ops))
    for i, factor in enumerate(factors):
        if (
            first.is_negative
            and factor.is_Add
            and any(term.could_extract_minus_sign() for term in factor.args)
        ):
            first, factors[i] = -first, -factor
    return sympy.Mul(first, *factors)


def _total_equations(algebra: Algebra, totals: Floats) -> list[Expr]:
    equations = []
    for i, weights in enumerate(totals, 1):
        parts = [(exact(float(f"{weight:.9g}")), column) for column, weight in enumerate(weights) if weight]
        name = f"total_{i}"
        while sympy.Symbol(name) in algebra.values or name in algebra.names.values():
            name += "_"
        total, here = sympy.Symbol(name), sympy.Add(*(weight * algebra.states[k] for weight, k in parts))
        algebra.values[total] = algebra.number(here)
        algebra.meanings[total] = sympy.Add(
            *(weight * sympy.Symbol(algebra.dynamics.states[k]) for weight, k in parts)
        )
        algebra.totals.add(total)
        equations.append(here - total)
    return equations


def _vanishing(algebra: Algebra, equation: Expr, unknowns: Sequence[Expr]) -> Expr | None:
    """The factor of an equation that is zero at the equilibrium, or None if it says nothing."""

    def closeness(factor: Expr) -> float:
        terms = [algebra.number(term) for term in sympy.Add.make_args(factor)]
        return abs(sum(terms)) / (sum(map(abs, terms)) or 1)

    numerator = sympy.factor(sympy.together(equation).as_numer_denom()[0])
    factors = [
        part.base if part.is_Pow and part.exp.is_Integer else part for part in sympy.Mul.make_args(numerator)
    ]
    return min(
        (part for part in factors if part.has(*unknowns) and closeness(part) < 1e-7),
        key=closeness,
        default=None,
    )


def _root(algebra: Algebra, equation: Expr, unknown: Expr) -> Expr:
    *higher, b, c = sympy.Poly(equation, unknown).all_coeffs()
    if not higher:
        return -c / b
    roots = [(-b + sign * sympy.sqrt(b**2 - 4 * higher[0] * c)) / (2 * higher[0]) for sign in (1, -1)]
    return min(roots, key=lambda root: abs(algebra.number(root - unknown)))
