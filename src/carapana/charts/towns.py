"""When the rounds of many towns fall."""

from collections.abc import Mapping

import altair as alt

from carapana.charts.theme import BLUE, ORANGE, VERMILION, rows, themed
from carapana.i18n import tr


def rounds_chart(counts: Mapping[tuple[int, str], int]) -> alt.TopLevelMixin:
    """`counts` is by week and level of trust."""
    levels = {
        "fair": tr("fit beats the baseline"),
        "weak": tr("not calibrated or not tested"),
        "bad": tr("unreliable fit"),
    }
    data = (
        {"week": week, "trust": levels[level], "rounds": count}
        for (week, level), count in sorted(counts.items())
    )
    bars = (
        alt.Chart(rows(data))
        .mark_bar(tooltip=True)
        .encode(
            alt.X(
                "week:O",
                title=tr("Epidemiological week"),
                scale=alt.Scale(domain=list(range(1, 54))),
                axis=alt.Axis(values=[1, *range(5, 54, 5)], labelAngle=0),
            ),
            alt.Y(
                "rounds:Q",
                title=tr("Rounds"),
                axis=alt.Axis(format="d", tickCount=min(4, max(counts.values(), default=1))),
            ),
            alt.Color(
                "trust:N",
                title=None,
                scale=alt.Scale(domain=list(levels.values()), range=[BLUE, ORANGE, VERMILION]),
            ),
        )
    )
    return themed(bars.properties(width=760, height=140), tr("When the towns' rounds start"))
