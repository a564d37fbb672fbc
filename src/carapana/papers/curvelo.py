"""Barsante and colleagues' control of Aedes aegypti in Curvelo's dry season."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from carapana.analysis.analyse import Analysis, analyse
from carapana.analysis.threshold import threshold
from carapana.data.weeks import epiweek
from carapana.engine.problem import DEFAULT_ATOL, DEFAULT_RTOL, Batch
from carapana.engine.setup import set_up
from carapana.engine.simulate import timeline_for
from carapana.engine.solver import accuracy_for, solve
from carapana.errors import CarapanaError
from carapana.i18n import day, number, tr
from carapana.model.members import members_of
from carapana.model.values import Floats
from carapana.papers.claims import ROUGHLY, Claim, Figure, identity, judged, near
from carapana.papers.derived import endemic_of, r0_of

if TYPE_CHECKING:
    import altair as alt
    import pandas as pd

    from carapana.data.reader import WeatherLike

_MODEL = "aedes-rain"
_WEEKS = range(8, 52)
_ROWS_A_WEEK = 70
_STRENGTH = 0.7  # added to every death rate, per day
_TABLE_2 = {
    (19, 12): 960.41, (19, 43): 933.23, (19, 48): 647.03,
    (30, 12): 560.43, (30, 43): 543.49, (30, 48): 365.25,
    (37, 12): 215.15, (37, 43): 207.07, (37, 48): 122.01,
}  # fmt: skip


def _study_weeks(given: "WeatherLike | None") -> tuple[str, "pd.DataFrame"]:
    """The rain's source, and its weeks 8 to 51: of 2009 if it has them, else of the first year that does."""
    import pandas as pd

    weather = set_up(_MODEL, weather=given, example="curvelo" if given is None else None).weather
    assert weather
    rain = weather.matrix(["rain_mm"])[:, 0]
    # A week from Wednesday is split almost evenly. The 2009 series that comes so gives it the later number.
    numbers = [epiweek(weather.week_start(i) + timedelta(days=1)) for i in range(len(rain))]
    firsts = [
        i
        for i, week in enumerate(numbers)
        if week % 100 == _WEEKS[0] and np.isfinite(rain[i : i + len(_WEEKS)]).sum() == len(_WEEKS)
    ]
    if not firsts:
        raise CarapanaError(
            tr("the paper studies epidemiological weeks 8 to 51, and no year here has rain for all of them"),
            place=weather.source,
            mend=tr("Give rain from February to December, with no week missing."),
        )
    first = min(firsts, key=lambda i: numbers[i] // 100 != 2009)
    starts = [weather.week_start(first + i) for i in range(len(_WEEKS))]
    return weather.source, pd.DataFrame({"week_start": starts, "rain_mm": rain[first : first + len(_WEEKS)]})


class Curvelo:
    def __init__(self, weather: "WeatherLike | None" = None) -> None:
        self.source, self.table = _study_weeks(weather)
        self.rain: Floats = self.table["rain_mm"].to_numpy()
        self.analysis = analyse(_MODEL, weather=self.table)
        self.setup = setup = self.analysis._baseline.setup
        self.treated_weeks = sorted({week for pair in _TABLE_2 for week in pair})
        timeline, system = timeline_for(setup, None, 7 / _ROWS_A_WEEK), setup.system()
        member, count = members_of(setup.values, 0, 1, timeline.weather[0, 0]), len(self.treated_weeks) + 1
        slot = list(setup.definition.file.actions).index("control")
        begins = [7.0 * (week - _WEEKS[0]) for week in self.treated_weeks]
        windows = np.array([[[0, 7, slot, 0]], *([[begin, begin + 7, slot, _STRENGTH]] for begin in begins)])
        batch = Batch(
            np.repeat(member.parameters, count, 0), np.repeat(member.start, count, 0), windows=windows
        )
        accuracy = accuracy_for(system, timeline, 1, DEFAULT_RTOL, DEFAULT_ATOL / 1000)
        outcome = solve(system, timeline, count, batch.part, accuracy, threads=1)
        if outcome.first_failure:
            raise setup.failure(*outcome.first_failure[1:])
        self.times, self.treated = timeline.times, outcome.states[1:, :, -1]
        self.untreated = dict(zip(setup.definition.file.states, outcome.states[0].T, strict=True))

    def remarks(self) -> list[str]:
        first, last = (day(self.table["week_start"].iloc[i]) for i in (0, -1))
        return [
            tr(
                "The paper's rain series is not published, and this is not it: {source}, with week 8 "
                "from {first} and week 51 "
                "from {last}. Its dry and wet weeks need not be the paper's.",
                source=self.source,
                first=first,
                last=last,
            ),
            tr(
                "Δ compares relative reductions, which are large when mosquitoes are few, in a window"
                " that ends at week 51 "
                "and so cuts late rounds short. It does not show which round removes more mosquitoes:"
                " carapana plan does."
            ),
        ]

    def claims(self) -> Iterator[Claim]:
        yield from self._theory()
        yield from self._rain_and_stages()
        yield from self._table_2()

    def _theory(self) -> Iterator[Claim]:
        phi, a1, a2, a3, mu_e, mu_a, mu_1, mu_2, capacity = sympy.symbols(
            "phi alpha1 alpha2 alpha3 mu_E mu_A mu_F1 mu_F2 C"
        )
        r0 = phi / (a1 + mu_e) * a1 / (a2 + mu_a) * a2 / (a3 + mu_1) * a3 / mu_2
        stages = [capacity * (1 - 1 / r0)]
        for share in a1 / (a2 + mu_a), a2 / (a3 + mu_1), a3 / mu_2:
            stages.append(share * stages[-1])
        point, _ = endemic_of(self.analysis)
        gaps = sum(
            sympy.cancel(ours - theirs) ** 2 for ours, theirs in zip(point.values(), stages, strict=True)
        )
        yield identity(
            "P1",
            tr("Equation (4): the equilibrium P1"),
            "E = C*(1 - 1/R0); A = alpha1/(alpha2 + mu_A)*E; …",
            gaps,
        )
        yield identity(
            "R0",
            tr("Equation (5): the offspring number R0"),
            "phi/(alpha1 + mu_E) * alpha1/(alpha2 + mu_A) * …",
            r0_of(self.analysis) - r0,
        )
        lowest = min(row["r0"] for row in self.analysis._by_time())
        above = tr("above {value}", value=1)
        yield judged(
            "always-above", tr("R0 is above 1 in every week: its lowest"), above, lowest, above, lowest > 1
        )

        dry: dict[str, Any] = {
            "weather": self.table.assign(rain_mm=0.0),
            "params": {"p_min": 0, "p_max": 100},
        }
        critical = threshold(_MODEL, "phi_min", **dry).value or 0

        def laying(factor: float) -> Analysis:
            return analyse(_MODEL, **dry | {"params": dry["params"] | {"phi_min": factor * critical}})

        below, over = ([entry["stable"] for entry in laying(factor).equilibria] for factor in (0.5, 2))
        stable, words = tr("stable"), {True: tr("stable"), False: tr("unstable"), None: tr("undecided")}
        same = tr("the same")
        yield judged("below", tr("If R0 < 1, P0 is stable"), stable, words[below[0]], same, below == [True])
        yield judged(
            "above-P1", tr("If R0 > 1, P1 is stable"), stable, words[over[-1]], same, over[1:] == [True]
        )
        yield judged(
            "above-P0",
            tr("If R0 > 1, P0 is stable"),
            stable,
            words[over[0]],
            tr("unstable"),
            over[0] is False,
            correction=tr("The text says stable where it means unstable."),
        )
        eggs = laying(1.001).equilibria[-1]["state"]["E"]
        yield near("transcritical", tr("P1 meets P0 at R0 = 1: its eggs when R0 = 1.001"), 0, eggs, 0.01)

    def _rain_and_stages(self) -> Iterator[Claim]:
        edges = {name: curve[::_ROWS_A_WEEK] for name, curve in self.untreated.items()}
        fall = 100 * (1 - edges["E"][_WEEKS.index(34)] / edges["E"][_WEEKS.index(27)])
        test = tr("by over 10%")
        yield judged(
            "fig1",
            tr("Figure 1: eggs decline in the drought of weeks 27 to 33"),
            tr("a marked fall"),
            fall,
            test,
            fall > 100 * ROUGHLY,
            direction=fall > 0,
            unit="%",
        )
        for key, name in ("fig2", "A"), ("fig3", "F1"):
            agreement = np.corrcoef(self.rain, edges[name][1:])[0, 1]
            yield judged(
                key,
                tr(
                    "Figure {number}: the peaks of {name} coincide with the rain's", number=key[-1], name=name
                ),
                tr("they coincide"),
                agreement,
                tr("a correlation above 0.5 with each week's rain"),
                agreement > 0.5,
                direction=agreement > 0,
            )
        steepest = {name: 100 * (1 - curve[1:] / curve[:-1]).max() for name, curve in edges.items()}
        yield judged(
            "fig4",
            tr("Figure 4: F2 declines more gently in a drought"),
            tr("gentler"),
            steepest["F2"],
            tr("its steepest fall in a week is below those of A and F1"),
            steepest["F2"] < min(steepest["A"], steepest["F1"]),
            unit="%",
        )

    def _table_2(self) -> Iterator[Claim]:
        females = self.untreated["F2"]
        areas = abs(np.trapezoid((self.treated - females) / females, self.times))
        area = dict(zip(self.treated_weeks, areas, strict=True))
        gains = {(dry, wet): 100 * (area[dry] / area[wet] - 1) for dry, wet in _TABLE_2}
        for (dry, wet), paper in _TABLE_2.items():
            rain = [number(self.rain[_WEEKS.index(week)], ".0f") for week in (dry, wet)]
            yield near(
                f"delta-{dry}-{wet}",
                tr("Table 2: Δ for control in week {dry} against week {wet}", dry=dry, wet=wet),
                paper,
                gains[dry, wet],
                round(paper * ROUGHLY, 1),
                direction=gains[dry, wet] > 0,
                unit="%",
                note=tr("Here those weeks had {dry} and {wet} mm of rain.", dry=rain[0], wet=rain[1]),
            )
        positive = sum(gain > 0 for gain in gains.values())
        matching = sum(abs(gains[pair] - paper) <= paper * ROUGHLY for pair, paper in _TABLE_2.items())
        yield judged(
            "table-2",
            tr("Table 2 as a whole: control in a dry week does more, by these amounts"),
            tr("9 of 9 positive"),
            tr("{positive} of 9 positive, {matching} within 10%", positive=positive, matching=matching),
            tr("all nine within 10%; most of them positive for the direction"),
            matching == len(gains),
            direction=positive > len(gains) / 2,
        )

    def figures(self) -> Iterator[Figure]:
        for i, name in enumerate(self.untreated, 1):
            caption = tr(
                "Figure {number}: {name} and the rain, each as a share of its peak.", number=i, name=name
            )
            yield Figure(caption, partial(self._stage_chart, name))
        yield Figure(
            tr(
                "Figure 5 compares F2 with Curvelo's trap catches of 2009. Those are not public, so "
                "it cannot be redrawn or checked."
            ),
            None,
        )

    def _stage_chart(self, name: str) -> "alt.TopLevelMixin":
        from carapana.charts.curves import Curve, curves_chart

        stage, weeks = self.untreated[name][::10], _WEEKS[0] + self.times[::10] / 7
        edges = np.repeat(_WEEKS[0] + np.arange(len(_WEEKS) + 1.0), 2)[1:-1] - [0, 1e-6] * len(_WEEKS)
        return curves_chart(
            [
                Curve(tr("rain"), edges, np.repeat(self.rain / self.rain.max(), 2)),
                Curve(f"{name}: {self.setup.definition.file.states[name].about}", weeks, stage / stage.max()),
            ],
            x_title=tr("epidemiological week"),
            y_title="",
            title=_MODEL,
            subtitle=[self.source],
            height=220,
        )
