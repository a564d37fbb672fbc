"""A built-in model's formulas as SymPy expressions, to compare with a paper's."""

from typing import Any

import sympy

from carapana.analysis.algebra import Algebra, Expr
from carapana.analysis.analyse import Analysis
from carapana.analysis.formulas import equilibrium_expressions, r0_expressions
from carapana.analysis.settling import Settler


def r0_of(analysis: Analysis) -> Expr:
    invasion = analysis._constant
    assert invasion
    expressions = r0_expressions(Algebra(invasion.regime, invasion.state[0], name_all=True), invasion)
    assert expressions
    return expressions[0]


def endemic_of(analysis: Analysis) -> tuple[dict[Expr, Expr], Any]:
    """The equilibrium with every state present, and the rates of change, under constant conditions."""
    regime = analysis._baseline.regime.held_constant()
    algebra = Algebra(regime, analysis._constant_equilibria[-1].state, name_all=False)
    expressions = equilibrium_expressions(algebra, Settler(regime, analysis._baseline.start).totals)
    assert expressions
    point = dict(zip(algebra.states, expressions, strict=True))
    for _ in point:
        point = {state: value.xreplace(point) for state, value in point.items()}
    return point, sympy.Matrix(algebra.rates())
