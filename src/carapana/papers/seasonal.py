"""Wyse, Bevilacqua and Rafikov's seasonal malaria."""

import math
from collections.abc import Iterator

import numpy as np

from carapana.analysis.analyse import analyse
from carapana.analysis.threshold import threshold
from carapana.engine.simulate import simulate
from carapana.i18n import number, tr
from carapana.papers.claims import ROUGHLY, Claim, Figure, curve_of, judged, near, run_figure

_MODEL = "malaria-seasonal"
_SURVIVAL = 0.804  # of an adult mosquito, each day
_ROWS_A_MONTH = 10


class Seasonal:
    def __init__(self) -> None:
        self.runs = {
            name: simulate(_MODEL, scenario=name, until=120, every=1 / _ROWS_A_MONTH, observe=["mosquitoes"])
            for name in ("fig2", "fig4", "fig6")
        }

    def remarks(self) -> list[str]:
        return [
            tr("Table 1 is used as printed. The paper omits the starting He, Vs and Ve; we take 0, 10 and 0.")
        ]

    def claims(self) -> Iterator[Claim]:
        yield from self._arithmetic()
        yield from self._simulations()

    def _arithmetic(self) -> Iterator[Claim]:
        monthly = tr("per month")
        delta, growth = 1 - _SURVIVAL**30, math.log(220 * 0.5 * 0.57) / 0.51
        yield near("delta", "delta = 1 - 0.804^30", 0.9985, delta, 1e-4)
        yield near(
            "delta-rate",
            tr("delta is the mosquitoes' monthly death rate"),
            0.9985,
            -30 * math.log(_SURVIVAL),
            1e-4,
            unit=monthly,
            note=tr("0.9985 is the probability of dying within a month. The rate is -30 ln 0.804."),
        )
        yield near(
            "recruitment",
            "1/eps = ln(220 × 0.5 × 0.57)/0.51 - delta",
            7.116,
            growth - delta,
            1e-3,
            unit=monthly,
        )
        yield near(
            "recruitment-derived",
            tr("1/eps follows from growth at the rate 1/eps - delta"),
            7.116,
            growth + delta,
            1e-3,
            unit=monthly,
            note=tr("Solving for 1/eps adds delta, where the paper subtracts it."),
        )
        yield near(
            "eps", tr("eps in Table 1 is the inverse of that estimate"), 0.1405, 1 / (growth - delta), 1e-4
        )
        yield near("mu", "mu = 1/720", 0.00139, 1 / 720, 1e-5, unit=monthly)
        daily = 7 * (1 - _SURVIVAL)
        yield near("daily-bites", "a = 7 × (1 - 0.804)", 1.372, daily, 1e-3, unit=tr("per day"))
        thirty = daily * sum(_SURVIVAL**day for day in range(1, 31))
        yield near(
            "bites",
            tr("a is that rate summed over a mosquito's days of survival"),
            5.628,
            daily * _SURVIVAL / (1 - _SURVIVAL),
            1e-3,
            unit=monthly,
            correction=tr(
                "This is the infinite sum. The 30 terms that are printed give {value}.",
                value=number(thirty, ".3f"),
            ),
        )
        yield near("latency", "alpha = eta = 1/0.33", 3, 1 / 0.33, 0.1, unit=monthly)
        yield near("phi1", "phi[1] = 30/(15 + 5)", 1.5, 30 / (15 + 5), 0.1, unit=monthly)
        yield near("phi2", "phi[2] = 1/24", 0.0416, 1 / 24, 1e-4, unit=monthly)

    def _simulations(self) -> Iterator[Claim]:
        year = slice(-12 * _ROWS_A_MONTH - 1, None)
        mosquitoes = curve_of(self.runs["fig2"], "mosquitoes")[year]
        middle = mosquitoes[[3 * _ROWS_A_MONTH, 9 * _ROWS_A_MONTH]].mean()
        yield near(
            "kappa",
            tr("The mean of the mosquitoes in March and September is about kappa"),
            20,
            middle,
            20 * ROUGHLY,
        )
        yield near(
            "june",
            tr("Figure 1: mosquitoes peak in June (t = 6)"),
            6,
            mosquitoes.argmax() / _ROWS_A_MONTH,
            6 * ROUGHLY,
        )
        people = sum(curve_of(self.runs["fig2"], name) for name in ("Hs", "He", "Hi"))
        yield near(
            "constant",
            tr("The number of people is constant: its largest change"),
            0,
            round(float(np.ptp(people)), 6),
            1e-6,
        )
        r0 = {name: analyse(_MODEL, scenario=name).r0 or 0 for name in self.runs}
        ill = {name: curve_of(run, "Hi") for name, run in self.runs.items()}
        low, high = ill["fig2"][year].min(), ill["fig2"][year].max()
        yield judged(
            "fig2",
            tr("Figures 2 and 3: with 17% fully treated, malaria is endemic and comes in waves"),
            tr("endemic waves"),
            r0["fig2"],
            tr("periodic R0 above 1, and Hi swings by over 10% in year 10"),
            r0["fig2"] > 1 and high > (1 + ROUGHLY) * low,
            unit="(R0)",
            note=tr(
                "In year 10, Hi runs from {low} to {high}.", low=number(low, ".3g"), high=number(high, ".3g")
            ),
        )
        yield judged(
            "fig4",
            tr("Figures 4 and 5: with 20% fully treated, malaria tends to eradication"),
            tr("eradication"),
            r0["fig4"],
            tr("periodic R0 below 1"),
            r0["fig4"] < 1,
            unit="(R0)",
            direction=ill["fig4"][-1] < ill["fig4"][0],
            note=tr(
                "Hi falls from 5 to {late} in 10 years, and then lingers near {settled}. Elimination "
                "needs p[1] above {needed}.",
                late=number(ill["fig4"][-1], ".2f"),
                settled=number(analyse(_MODEL, scenario="fig4").equilibria[-1]["state"]["Hi"], ".2f"),
                needed=number(threshold(_MODEL, "p[1]").value or math.nan, ".4f"),
            ),
        )
        yield judged(
            "fig6",
            tr("Figures 6 and 7: with 8% fully treated, malaria stays high"),
            tr("stays high"),
            r0["fig6"],
            tr("periodic R0 above 1, and Hi above Figure 2's peak all through year 10"),
            r0["fig6"] > 1 and ill["fig6"][year].min() > high,
            unit="(R0)",
            note=tr("Hi is {value} of 65 people after 10 years.", value=number(ill["fig6"][-1], ".1f")),
        )

    def figures(self) -> Iterator[Figure]:
        yield run_figure(tr("Figure 1: all mosquitoes."), self.runs["fig2"], ["mosquitoes"])
        for name, run in self.runs.items():
            first = int(name[-1])
            yield run_figure(
                tr("Figure {number}: susceptible and infectious people.", number=first), run, ["Hs", "Hi"]
            )
            yield run_figure(
                tr("Figure {number}: infectious people and mosquitoes.", number=first + 1), run, ["Hi", "Vi"]
            )
