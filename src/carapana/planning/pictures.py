"""A plan's numbers, arranged for its charts."""

import altair as alt
import numpy as np

from carapana.charts.benefits import Curve, benefit_chart
from carapana.charts.comparisons import Amount, budget_chart, comparison_chart
from carapana.charts.theme import themed
from carapana.i18n import tr
from carapana.planning import wording
from carapana.planning.result import Plan, spread
from carapana.planning.study import Scored


def plan_chart(plan: Plan, which: str, *, titled: bool = True) -> alt.TopLevelMixin:
    study, calendar = plan._study, plan._calendar

    def amount(scored: Scored) -> Amount:
        values = scored.benefits[plan._goal]
        return Amount(float(values.mean()), spread(values), scored.schedule == study.chosen.schedule)

    detail = f"{wording.objective_name(plan.objective)}: {wording.meaning(plan, plan.objective)}"
    if which == "comparison":
        bars = {
            wording.alternative_name(plan, name): amount(scored)._replace(chosen=name == "chosen")
            for name, scored in {"chosen": study.chosen, **study.alternatives}.items()
        }
        chart, title = (
            comparison_chart(bars | {wording.alternative_name(plan, "nothing"): Amount(0, None, False)}),
            tr("The same rounds, placed in other ways"),
        )
    elif which == "budget":
        points = [
            (0.0, Amount(0, None, False)),
            *((plan._rules.cost(scored.schedule), amount(scored)) for scored in study.by_cost),
        ]
        chart, title = budget_chart(points), tr("Benefit against budget")
    else:
        curves = {
            f"{wording.objective_name(name)}: {wording.meaning(plan, name)}": Curve(
                plan._singles(name).mean(axis=(1, 2)).tolist(),
                [spread(values) for values in plan._singles(name)] if name == plan.objective else None,
                best := plan._ranking(name)[0],
                wording.slot_name(plan, best),
            )
            for name in study.objectives
        }
        weather = plan._mean_weather()
        column = "rain_mm" if "rain_mm" in weather else next(iter(weather), "")
        behind = np.asarray(weather.get(column, study.wetness)).tolist()
        chances = plan._chances().tolist() if study.chosen.benefits[0].size > 1 else None
        chart = benefit_chart(
            calendar.numbers, curves, behind, chances, behind_column=column, by_month=calendar.by_month
        )
        title, detail = (
            tr(
                "Benefit of one round of {action}",
                action=wording.action_name(plan, next(iter(plan._actions))),
            ),
            "",
        )
    verdict = (
        ""
        if plan.fit and plan.fit.verdict == "beats_baseline"
        else tr("The fit did not pass a test on held-out data.")
        if plan.fit
        else wording.calibration(plan)
    )
    return themed(chart, title, [detail, wording.heading(plan), verdict] if titled else [detail])
