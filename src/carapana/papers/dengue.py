"""Wyse, Gemaque and Chamilco's two forms of dengue."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from carapana.engine.results import Run
from carapana.engine.simulate import simulate, simulate_many
from carapana.i18n import number, percent, tr
from carapana.library import load_model
from carapana.model.checks import read_definition
from carapana.model.model import Model
from carapana.model.source import Source
from carapana.model.values import Floats
from carapana.papers.claims import ROUGHLY, Claim, Figure, curve_of, judged, near, run_figure

if TYPE_CHECKING:
    import altair as alt

_MODEL = "dengue-two-forms"
_MOSQUITOES = ("Sv", "Ev1", "Ev2", "Iv1", "Iv2")
_YEAR, _BRIEF_ROUND, _FIRST_CASES = 365, 28, 20  # days; the paper has the epidemic appear on day 20


def _extended(flows: str, parameters: str = "") -> Model:
    text = load_model(_MODEL).text.replace("[parameters]\n", f"[parameters]\n{parameters}\n", 1)
    return Model(read_definition(Source(f"{_MODEL}.toml", f"{text}\n{flows}")))


def _peak_day(run: Run) -> float:
    return float(run.times[curve_of(run, "ill").argmax()])


class Dengue:
    def __init__(self) -> None:
        self.runs = {
            name: simulate(_MODEL, scenario=name, until=240, every=1, observe=["ill", "N"])
            for name in ("fig1", "fig2", "fig3", "fig4", "fig5", "table-as-printed")
        }
        self.corrections = tr("With both corrections.")

    def remarks(self) -> list[str]:
        return [
            tr(
                "There are two corrections. delta removes people from Ih2, where the printed sign "
                "adds them. And cvh is "
                "0.75, as in Newton and Reiter's base model, where the table has 0.375."
            )
        ]

    def claims(self) -> Iterator[Claim]:
        yield from self._course()
        yield from self._forms()
        yield from self._control()

    def _course(self) -> Iterator[Claim]:
        run = self.runs["fig1"]
        printed = simulate(
            _extended('[[flows]]\nto = "Ih2"\nrate = "2 * delta * Ih2"'), until=240, every=1, observe=["N"]
        )
        drift, grown = (float(np.ptp(curve_of(one, "N")) / curve_of(one, "N")[0]) for one in (run, printed))
        yield near(
            "constant",
            tr("The number of people is constant: its largest change"),
            0,
            round(100 * drift, 6),
            1e-6,
            unit="%",
            correction=tr(
                "With the sign of delta corrected. As printed, it grows by {share}.", share=percent(grown)
            ),
        )
        ill = curve_of(run, "ill")
        yield judged(
            "delay",
            tr("Figure 1: the epidemic appears only after day 20"),
            tr("from day 20"),
            ill[_FIRST_CASES],
            tr("no more are ill on day 20 than the 2 at the start, and more on day 40"),
            ill[_FIRST_CASES] <= ill[0] < ill[2 * _FIRST_CASES],
            correction=self.corrections,
        )
        days = tr("days")
        yield near(
            "peak",
            tr("Figure 1: the peak comes near day 90"),
            90,
            _peak_day(run),
            90 * ROUGHLY,
            unit=days,
            correction=self.corrections,
        )
        yield near(
            "peak-as-printed",
            tr("The same, with the table's cvh = 0.375"),
            90,
            _peak_day(self.runs["table-as-printed"]),
            90 * ROUGHLY,
            scenario="table-as-printed",
            unit=days,
        )
        yield judged(
            "over",
            tr("Figure 1: it is over within six months"),
            tr("no cases"),
            ill[180],
            tr("under one person ill on day 180"),
            ill[180] < 1,
            correction=self.corrections,
        )
        furthest = max((_peak_day(self.runs[f"fig{i}"]) for i in range(1, 6)), key=lambda day: abs(day - 90))
        yield near(
            "every-peak",
            tr("Every figure peaks near the middle of six months: the furthest"),
            90,
            furthest,
            90 * ROUGHLY,
            unit=days,
            correction=self.corrections,
        )

    def _forms(self) -> Iterator[Claim]:
        ratio = {
            name: curve_of(run, "Ih2").max() / curve_of(run, "Ih1").max() for name, run in self.runs.items()
        }
        options: dict[str, Any] = {
            "correction": self.corrections,
            "note": tr("The value is the haemorrhagic peak over the classic one."),
        }
        below, above = tr("below 1"), tr("above {value}", value=1)
        yield judged(
            "fig1",
            tr("Figure 1: the haemorrhagic epidemic is the smaller"),
            below,
            ratio["fig1"],
            below,
            ratio["fig1"] < 1,
            **options,
        )
        smaller = tr("below Figure 1's")
        yield judged(
            "fig2",
            tr("Figure 2: it is smaller still"),
            smaller,
            ratio["fig2"],
            smaller,
            ratio["fig2"] < ratio["fig1"],
            **options,
        )
        yield judged(
            "fig3",
            tr("Figure 3: it is the smaller even from twice the cases"),
            below,
            ratio["fig3"],
            below,
            ratio["fig3"] < 1,
            **options,
        )
        yield near(
            "fig4",
            tr("Figure 4: from three times the cases, the two are about equal"),
            1,
            ratio["fig4"],
            ROUGHLY,
            **options,
        )
        yield judged(
            "fig5",
            tr("Figure 5: from four times the cases, it is the larger"),
            above,
            ratio["fig5"],
            above,
            ratio["fig5"] > 1,
            **options,
        )

    @cached_property
    def _averted(self) -> tuple[Floats, Floats, Floats]:
        """The days on which control starts, and the % of a year's cases averted if it lasts or is brief."""
        flows = "\n".join(
            f'[[flows]]\nfrom = "{state}"\nrate = "(campaign_start <= t < campaign_end) * {state} / Tlv"'
            for state in _MOSQUITOES
        )
        model, starts = _extended(flows, "campaign_start = 0\ncampaign_end = 0"), np.arange(181.0)
        windows = {
            "campaign_start": np.concatenate([[0], starts, starts]),
            "campaign_end": np.concatenate([[0], np.full(len(starts), _YEAR), starts + _BRIEF_ROUND]),
        }
        cases = simulate_many(
            model, windows, until=_YEAR, every=_YEAR, integrals=["cases"], progress=False
        ).integrals["cases"][:, -1]
        lasting, brief = 100 * (1 - cases[1:] / cases[0]).reshape(2, -1)
        return starts, lasting, brief

    def _control(self) -> Iterator[Claim]:
        _, lasting, brief = self._averted
        peak = int(_peak_day(self.runs["fig1"]))
        yield judged(
            "late-control",
            tr("Vector control that starts at the peak returns little, beside control from the first cases"),
            tr("little return"),
            tr(
                "{first} against {second}",
                first=number(lasting[peak], ".1f") + "%",
                second=number(lasting[_FIRST_CASES], ".1f") + "%",
            ),
            tr("under a fifth as many cases averted"),
            lasting[peak] < lasting[_FIRST_CASES] / 5,
            direction=lasting[peak] < lasting[_FIRST_CASES],
            correction=self.corrections,
            note=tr(
                "The paper models no control. Ours doubles the mosquitoes' death rate from day {peak}"
                " or day 20 to day 365. "
                "Early control has to last: a 28-day round averts {early}% of the year's cases from "
                "day 20, since it mostly "
                "delays the epidemic, and {best}% from its best day, {day}.",
                peak=peak,
                early=number(brief[_FIRST_CASES], ".1f"),
                best=number(brief.max(), ".1f"),
                day=int(brief.argmax()),
            ),
        )

    def figures(self) -> Iterator[Figure]:
        for i in range(1, 6):
            yield run_figure(
                tr("Figure {number}: people ill with each form.", number=i),
                self.runs[f"fig{i}"],
                ["Ih1", "Ih2"],
            )
        yield Figure(
            tr("Not in the paper: what vector control averts, by the day on which it starts."),
            self._control_chart,
        )

    def _control_chart(self) -> "alt.TopLevelMixin":
        from carapana.charts.curves import Curve, curves_chart

        starts, lasting, brief = self._averted
        return curves_chart(
            [Curve(tr("until day 365"), starts, lasting), Curve(tr("for 28 days"), starts, brief)],
            x_title=tr("day on which the mosquitoes' death rate doubles"),
            y_title=tr("% of the year's cases averted"),
            title=self.runs["fig1"]._title(),
            height=220,
        )
