"""Parameters ranked by how much they matter."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt

from carapana.charts.theme import BLUE, INK, ORANGE, SKY, VERMILION, rows, themed
from carapana.i18n import tr


def elasticity_chart(elasticities: Mapping[str, float], *, subtitle: Sequence[str]) -> alt.TopLevelMixin:
    bars = (
        alt.Chart(rows({"parameter": name, "elasticity": value} for name, value in elasticities.items()))
        .mark_bar(tooltip=True)
        .encode(
            alt.X(
                "elasticity:Q",
                title=tr("Change in R0, in %, for 1% more of the parameter"),
                axis=alt.Axis(tickCount=8),
            ),
            alt.Y("parameter:N", title=None, sort=None),
            color=alt.condition("datum.elasticity > 0", alt.value(VERMILION), alt.value(BLUE)),
        )
    )
    return themed(bars.properties(width=520, height=alt.Step(22)), tr("Elasticities of R0"), subtitle)


def sobol_chart(
    indices: Sequence[Mapping[str, Any]], *, title: str, subtitle: Sequence[str]
) -> alt.TopLevelMixin:
    kinds = {"first": tr("alone (first)"), "total": tr("with others (total)")}
    base = alt.Chart(
        rows(
            {
                "parameter": row["parameter"],
                "index": label,
                "value": row[key],
                "low": row[f"{key}_low"],
                "high": row[f"{key}_high"],
            }
            for row in sorted(indices, key=lambda row: -row["total"])
            for key, label in kinds.items()
        )
    ).encode(alt.Y("parameter:N", title=None, sort=None), alt.YOffset("index:N", sort=None))
    x_title = tr("Shares of its variance, with 95% intervals")
    bars = base.mark_bar(tooltip=True).encode(
        alt.X("value:Q", title=x_title, axis=alt.Axis(format="~%", tickCount=8)),
        alt.Color("index:N", title=None, scale=alt.Scale(domain=list(kinds.values()), range=[SKY, ORANGE])),
    )
    intervals = base.mark_rule(color=INK).encode(alt.X("low:Q", title=x_title), x2="high:Q")
    return themed(alt.layer(bars, intervals).properties(width=520, height=28 * len(indices)), title, subtitle)


def tally_chart(counts: Mapping[str, Mapping[str, int]], *, title: str) -> alt.TopLevelMixin:
    """A bar for each name, split among four verdicts from best to worst."""
    verdicts = list(next(iter(counts.values())))
    bars = (
        alt.Chart(
            rows(
                {"name": name, "verdict": verdict, "rank": rank, "count": count}
                for name, split in counts.items()
                for rank, (verdict, count) in enumerate(split.items())
            )
        )
        .mark_bar(tooltip=True)
        .encode(
            alt.X("count:Q", title=None, axis=alt.Axis(tickMinStep=1)),
            alt.Y("name:N", title=None, sort=None),
            alt.Color(
                "verdict:N",
                title=None,
                scale=alt.Scale(domain=verdicts, range=[BLUE, SKY, ORANGE, VERMILION]),
            ),
            order="rank:Q",
        )
    )
    return themed(bars.properties(width=600, height=alt.Step(28)), title)
