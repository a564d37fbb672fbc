"""A schedule's benefit beside other schedules, and against its cost."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import altair as alt

from carapana.charts.theme import BLUE, INK, NUMBER_LABELS, rows
from carapana.i18n import percent, tr

_OTHERS = "#AFC3D1"


class Amount(NamedTuple):
    mean: float
    interval: Sequence[float] | None
    chosen: bool

    def record(self) -> dict[str, Any]:
        low, high = self.interval or (self.mean, self.mean)
        return {
            "benefit": self.mean,
            "low": low,
            "high": high,
            "end": max(high, self.mean, 0),
            "label": percent(self.mean),
            "chosen": self.chosen,
        }


def comparison_chart(bars: Mapping[str, Amount]) -> Any:
    y = alt.Y(
        "name:N",
        title=None,
        sort=list(bars),
        axis=alt.Axis(labelLimit=260, labelFontSize=12, ticks=False, domain=False, labelPadding=8),
    )
    base = alt.Chart(rows({"name": name} | amount.record() for name, amount in bars.items())).encode(y)

    def across(field: str) -> alt.X:
        return alt.X(f"{field}:Q", title=tr("Benefit"), axis=alt.Axis(format="~%", tickCount=5))

    return alt.layer(
        base.mark_bar(size=24, color=alt.ExprRef(f"datum.chosen ? '{BLUE}' : '{_OTHERS}'")).encode(
            across("benefit")
        ),
        base.mark_rule(color=INK, strokeWidth=1.5).encode(across("low"), x2="high:Q"),
        base.mark_text(align="left", dx=6, fontSize=12, color=INK).encode(across("end"), text="label:N"),
    ).properties(width=260, height=210)


def budget_chart(points: Sequence[tuple[float, Amount]]) -> Any:
    x = alt.X(
        "cost:Q",
        title=tr("Cost"),
        axis=alt.Axis(labelExpr=NUMBER_LABELS, tickCount=6, tickMinStep=points[1][0]),
    )
    base = alt.Chart(rows({"cost": cost} | amount.record() for cost, amount in points)).encode(x)

    def up(field: str) -> alt.Y:
        return alt.Y(f"{field}:Q", title=tr("Benefit"), axis=alt.Axis(format="~%", tickCount=5))

    chosen = base.transform_filter("datum.chosen").encode(up("benefit"))
    return alt.layer(
        base.mark_area(color=BLUE, opacity=0.15).encode(up("low"), y2="high:Q"),
        base.mark_line(color=BLUE, point=alt.OverlayMarkDef(color=BLUE), tooltip=True).encode(up("benefit")),
        chosen.mark_point(size=220, color=INK, strokeWidth=2),
        chosen.mark_text(align="right", dx=-12, dy=-12, fontSize=12, fontWeight="bold", color=INK).encode(
            text="label:N"
        ),
    ).properties(width=420, height=210)
