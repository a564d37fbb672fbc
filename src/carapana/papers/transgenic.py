"""Wyse, Bevilacqua and Rafikov's transgenic mosquitoes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from carapana.analysis.analyse import analyse
from carapana.engine.results import Run
from carapana.engine.simulate import simulate
from carapana.i18n import number, tr
from carapana.model.values import Floats
from carapana.papers.claims import ROUGHLY, Claim, Figure, curve_of, judged, near, run_figure

_MODEL = "malaria-transgenic"
_SCENARIOS = ("fig1a", "fig1b", "fig2a", "fig2b", "fig3a", "fig3b")
_ROWS_A_MONTH = 10
_WILD = {"Ws": 6, "T1": 0}


def _run(scenario: str, **changes: Any) -> Run:
    return simulate(
        _MODEL,
        scenario=scenario,
        until=120,
        every=1 / _ROWS_A_MONTH,
        observe=["prevalence", "mosquitoes", "W"],
        **changes,
    )


def _last_year(run: Run, name: str) -> Floats:
    return curve_of(run, name)[-12 * _ROWS_A_MONTH :]


def _prevalence(run: Run) -> Floats:
    return 100 * _last_year(run, "prevalence")


def _r0(scenario: str, **changes: Any) -> float:
    return analyse(_MODEL, scenario=scenario, **changes).r0 or 0


def _both(first: Any, second: Any, unit: str = "") -> str:
    return tr(
        "{first} against {second}", first=number(first, ".3g") + unit, second=number(second, ".3g") + unit
    )


class Transgenic:
    def __init__(self) -> None:
        self.runs = {name: _run(name) for name in _SCENARIOS}
        self.reading = tr("With our reading of r(t) and delta1.")

    def remarks(self) -> list[str]:
        return [
            tr(
                "The paper never defines r(t) and never uses delta1. Our reading is an inference: "
                "r(t) = eps(t) - delta, "
                "and mosquitoes die at delta + delta1. It was chosen for coming closest to the "
                "paper's 12%, so that "
                "agreement is no independent test. Prevalence is Hi/H in year 10."
            )
        ]

    def claims(self) -> Iterator[Claim]:
        yield from self._figures_in_words()
        yield from self._seasons()
        yield from self._conclusions()

    def _figures_in_words(self) -> Iterator[Claim]:
        share = {name: _prevalence(run) for name, run in self.runs.items()}
        plain = {name: _prevalence(_run(name, params={"delta1": 0})).mean() for name in ("fig1a", "fig1b")}
        notes = {
            name: tr("With delta1 = 0 it is {value}%.", value=number(value, ".0f"))
            for name, value in plain.items()
        }
        common: dict[str, Any] = {"unit": "%", "correction": self.reading}
        wild = share["fig1a"].mean()
        yield judged(
            "fig1a",
            tr("Figure 1a: prevalence with wild mosquitoes only"),
            tr("over 30%"),
            wild,
            tr("over 30%"),
            wild > 30,
            note=notes["fig1a"],
            **common,
        )
        yield near(
            "fig1b",
            tr("Figure 1b: prevalence when half the mosquitoes start transgenic"),
            12,
            share["fig1b"].mean(),
            12 * ROUGHLY,
            note=notes["fig1b"],
            **common,
        )
        cool, warm = _r0("fig2a"), _r0("fig2b")
        yield judged(
            "fig2",
            tr("Figure 2: warming from 30 °C to 40 °C makes malaria endemic"),
            tr("endemic only at 40 °C"),
            _both(cool, warm),
            tr("periodic R0 below 1, then above 1"),
            cool < 1 < warm,
            scenario="fig2b",
            correction=self.reading,
        )
        yield near(
            "fig3a",
            tr("Figure 3a: peak prevalence with transgenics and poor treatment"),
            72,
            share["fig3a"].max(),
            72 * ROUGHLY,
            **common,
        )
        start = 100 * curve_of(self.runs["fig3b"], "prevalence")[0]
        yield judged(
            "fig3b",
            tr("Figure 3b: good treatment controls malaria without transgenics"),
            tr("controlled"),
            share["fig3b"].max(),
            tr("the peak is below the starting {value}%", value=number(start, ".1f")),
            share["fig3b"].max() < start,
            note=tr("It is not eliminated: periodic R0 is {r0}.", r0=number(_r0("fig3b"), ".3f")),
            **common,
        )

    def _seasons(self) -> Iterator[Claim]:
        values = self.runs["fig2a"].parameters
        season = np.cos(np.pi / 6 * np.arange(0, 12, 0.01))
        for name, swing in ("eps", "eps0"), ("k", "k0"):
            middle = float(np.asarray(values[name]))
            mean = np.mean(1 / (1 / middle + np.asarray(values[swing]) * season))
            claim = tr("The yearly mean of {name}(t) is above {name}", name=name)
            above = tr("above {value}", value=number(middle))
            yield judged(f"mean-{name}", claim, above, mean, above, mean > middle)
        for key, claim, name, scale, unit in (
            (
                "seasons-prevalence",
                tr("Seasonality raises prevalence (Figure 2a against 1b)"),
                "prevalence",
                100,
                "%",
            ),
            (
                "seasons-mosquitoes",
                tr("Seasonality favours mosquitoes over constant conditions"),
                "mosquitoes",
                1,
                "",
            ),
        ):
            seasonal, constant = (
                scale * _last_year(self.runs[run], name).mean() for run in ("fig2a", "fig1b")
            )
            yield judged(
                key,
                claim,
                tr("higher with seasons"),
                _both(seasonal, constant, unit),
                tr("a higher mean in year 10"),
                seasonal > constant,
                correction=self.reading,
            )

    def _conclusions(self) -> Iterator[Claim]:
        mixed, wild = (_last_year(self.runs[name], "mosquitoes").mean() for name in ("fig1b", "fig1a"))
        yield near(
            "no-crowding",
            tr("A release adds no mosquitoes in the long run: the ratio with and without it"),
            1,
            mixed / wild,
            1e-3,
            scenario="fig1b",
            correction=self.reading,
        )
        left = 100 * (_last_year(self.runs["fig2a"], "W") / _last_year(self.runs["fig2a"], "mosquitoes"))
        yield judged(
            "wild-remain",
            tr("With Mendelian inheritance, wild mosquitoes are never eliminated"),
            tr("they remain"),
            left[-1],
            tr("their share is above 0 and no longer falls"),
            left[-1] > 0 and left[-1] > left[0] - 1e-4,
            unit="%",
            correction=self.reading,
        )
        treated, released = (_prevalence(self.runs[name]).mean() for name in ("fig3b", "fig3a"))
        yield judged(
            "treatment-first",
            tr("Good treatment does more than transgenics with poor treatment"),
            tr("lower with treatment"),
            _both(treated, released, "%"),
            tr("a lower mean in year 10"),
            treated < released,
            scenario="fig3b",
            correction=self.reading,
        )
        with_release, without = _r0("fig2a"), _r0("fig2a", init=_WILD)
        yield judged(
            "no-eradication",
            tr("Transgenics reduce malaria, but cannot eradicate it"),
            tr("no eradication"),
            _both(with_release, without),
            tr("in Figure 2a, the release does not take periodic R0 below 1"),
            not with_release < 1 < without,
            direction=with_release < without,
            correction=self.reading,
            note=tr("These are R0 with and without the release, when 60% are fully treated."),
        )

    def figures(self) -> Iterator[Figure]:
        for name, run in self.runs.items():
            yield run_figure(
                tr("Figure {number}: infectious people and mosquitoes.", number=name[3:]), run, ["Hi", "Wi"]
            )
