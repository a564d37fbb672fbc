"""The explorer's chart. It holds no data, so that the page can feed it a new run without rebuilding it."""

import json
from collections.abc import Sequence

import altair as alt

from carapana.charts.curves import LINE_LEGEND
from carapana.charts.theme import BLUE, NUMBER_LABELS, VERMILION, themed
from carapana.i18n import tr


def live_panels(titles: Sequence[str], time_title: str | None) -> alt.TopLevelMixin:
    """Reads rows of `panel` (an index into the titles), `run`, `piece`, `time` and `value`.

    With no `time_title`, times are dates.
    """
    if time_title:
        x = alt.X("time:Q", title=time_title, scale=alt.Scale(nice=False), axis=alt.Axis(tickCount=5))
    else:
        labels = "utcFormat(datum.value, utcdate(datum.value) == 1 ? '%b %Y' : '%d %b')"
        axis = alt.Axis(labelExpr=labels, tickCount=4, labelSeparation=6)
        x = alt.X("time:T", title=None, scale=alt.Scale(type="utc"), axis=axis)
    y = alt.Y(
        "value:Q", title=None, scale=alt.Scale(nice=4), axis=alt.Axis(tickCount=4, labelExpr=NUMBER_LABELS)
    )
    runs = ["now", "pinned"]
    pinned = json.dumps(tr("pinned run") + ": ")
    legend = alt.Legend(
        labelExpr=f"datum.value == 'now' ? now_label : {pinned} + pinned_label", symbolSize=500, **LINE_LEGEND
    )
    header = alt.Header(title=None, labelAnchor="start", labelPadding=6, labelExpr="titles[datum.value]")
    panels = (
        alt.Chart(alt.NamedData("runs"))
        .mark_line(strokeWidth=2.2, strokeJoin="round", aria=False)
        .encode(
            x,
            y,
            alt.Color("run:N", scale=alt.Scale(domain=runs, range=[BLUE, VERMILION]), legend=legend),
            alt.StrokeDash("run:N", scale=alt.Scale(domain=runs, range=[[1, 0], [6, 4]]), legend=legend),
            detail="piece:N",
        )
        .facet(alt.Facet("panel:O", header=header))
        .add_params(alt.param("titles", list(titles)))
        .add_params(alt.param("now_label", ""), alt.param("pinned_label", ""))
        .properties(bounds="flush", spacing={"row": 72 if time_title else 56, "column": 62})
        .resolve_scale(y="independent")
        .resolve_axis(x="independent")
    )
    return themed(panels, "")
