"""Pereira and Marconato's analysis of Ross's model."""

from collections.abc import Iterator

import sympy

from carapana.analysis.analyse import Analysis, analyse
from carapana.i18n import number, tr
from carapana.papers.claims import Claim, Figure, identity, judged
from carapana.papers.derived import endemic_of, r0_of


class Ross:
    def __init__(self) -> None:
        self.above, self.below = (analyse("ross", scenario=name) for name in ("endemic", "extinction"))

    def remarks(self) -> list[str]:
        return [
            tr(
                "The paper gives no values and no figures. Its formulas are compared with those "
                "derived from the model file; _v stands for a prime."
            )
        ]

    def claims(self) -> Iterator[Claim]:
        yield from self._formulas()
        yield self._stability(
            "below",
            tr("Below the threshold, the origin is stable and the only equilibrium"),
            self.below,
            [True],
        )
        yield self._stability(
            "above", tr("Above it, the origin is unstable and (P, Q) is stable"), self.above, [False, True]
        )

    def _formulas(self) -> Iterator[Claim]:
        x, y, b, b_v, f, f_v, r, m, m_v = sympy.symbols("x y b b_v f f_v r M M_v")
        a11, a12, a21, a22, b1, b2 = -(m + r), b * f_v, b_v * f, -m_v, -b * f_v, -b_v * f
        determinant = a11 * a22 - a12 * a21
        point, rates = endemic_of(self.above)
        p, q = point[x], point[y]
        origin, endemic = (rates.jacobian([x, y]).xreplace(at) for at in ({x: 0, y: 0}, point))
        yield identity(
            "system",
            tr("System (1), in fractions of each population, is system (2)"),
            "dy/dt = b_v*f*x*(1 - y) - M_v*y",
            b * f * x * (b_v / b) * (1 - y) - m_v * y - rates[1],  # p / p' = b' / b
            correction=tr("The second line of (1) needs b where it has b_v."),
        )
        yield identity(
            "P",
            tr("Equation (4): the endemic share of people, P"),
            "-(a11*a22 - a12*a21)/(a11*b2 - a21*b1)",
            p + determinant / (a11 * b2 - a21 * b1),
        )
        yield identity(
            "Q",
            tr("Equation (4): the endemic share of mosquitoes, Q"),
            "-(a11*a22 - a12*a21)/(a22*b1 - a12*b2)",
            q + determinant / (a22 * b1 - a12 * b2),
        )
        yield identity(
            "Q-denominator",
            tr("The denominator of Q"),
            "M_v*b_v*f_v + b*b_v*f*f_v",
            -determinant / q - (m_v * b * f_v + b * b_v * f * f_v),
            "M_v*b*f_v + b*b_v*f*f_v",
            correction=tr("Its first term needs b where it has b_v."),
        )
        yield identity(
            "threshold",
            tr("Equation (5): the threshold, which is (M + r)*M_v*(1 - R0^2)"),
            "(M + r)*M_v - b*b_v*f*f_v",
            (m + r) * m_v * (1 - r0_of(self.above) ** 2) - ((m + r) * m_v - b * b_v * f * f_v),
        )
        yield identity(
            "origin-real",
            tr("Equation (6): the origin's discriminant is positive, so its eigenvalues are real"),
            "(a11 - a22)^2 + 4*a12*a21",
            origin.trace() ** 2 - 4 * origin.det() - ((a11 - a22) ** 2 + 4 * a12 * a21),
            correction=tr("The first line of (6) needs a11 + a22 where it has a11 + a12."),
        )
        yield identity(
            "determinant",
            tr("The Jacobian's determinant at (P, Q)"),
            "-(a11*a22 - a12*a21)",
            endemic.det() + determinant,
        )
        yield identity(
            "trace",
            tr("The Jacobian's trace at (P, Q)"),
            "-a12*Q/P - a21*P/Q",
            endemic.trace() + a12 * q / p + a21 * p / q,
        )
        yield identity(
            "endemic-real",
            tr("The discriminant at (P, Q) is positive, so its eigenvalues are real"),
            "(a12*Q/P - a21*P/Q)^2 + 4*a11*a22",
            endemic.trace() ** 2 - 4 * endemic.det() - ((a12 * q / p - a21 * p / q) ** 2 + 4 * a11 * a22),
        )

    def _stability(self, key: str, claim: str, analysis: Analysis, expected: list[bool]) -> Claim:
        def listed(flags: list[bool]) -> str:
            return ", ".join(tr("stable") if flag else tr("unstable") for flag in flags)

        found = [entry["stable"] for entry in analysis.equilibria]
        note = tr("With our illustrative values, for which R0 = {r0}.", r0=number(analysis.r0 or 0, ".3g"))
        return judged(
            key,
            claim,
            listed(expected),
            listed(found),
            tr("the same"),
            found == expected,
            note=note,
            scenario=analysis._baseline.setup.values.scenario or "",
        )

    def figures(self) -> Iterator[Figure]:
        yield Figure(tr("Not in the paper: the phase plane above the threshold."), self.above.chart)
        yield Figure(tr("Not in the paper: the phase plane below the threshold."), self.below.chart)
