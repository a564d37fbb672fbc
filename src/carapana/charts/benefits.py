"""The benefit of control by week, over the weather."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt

from carapana.charts.theme import BLUE, INK, VERMILION, rows, themed
from carapana.i18n import percent, tr

_WEATHER_COLOUR = "#C3CDD6"


def benefit_chart(
    weeks: Sequence[int],
    benefits: Mapping[str, Sequence[float]],
    weather: Sequence[float],
    *,
    weather_column: str,
    title: str,
    subtitle: Sequence[str],
) -> alt.TopLevelMixin:
    """`benefits` maps each objective's legend entry to its value in each week."""
    weather_title = {
        "rain_mm": tr("Rain in the week, mm (bars)"),
        "temp_c": tr("Temperature, °C (bars)"),
        "humidity_pct": tr("Humidity, % (bars)"),
    }[weather_column]
    x = alt.X(
        "week:Q",
        title=tr("Epidemiological week in which the round starts"),
        scale=alt.Scale(domain=[0, max(weeks) + 1], nice=False),
        axis=alt.Axis(values=[1, *range(4, 53, 4)], grid=False),
    )
    bars = (
        alt.Chart(rows({"week": week, "weather": value} for week, value in zip(weeks, weather, strict=True)))
        .mark_bar(color=_WEATHER_COLOUR, size=11, tooltip=True)
        .encode(x, alt.Y("weather:Q", title=weather_title, axis=alt.Axis(orient="right", grid=False)))
    )
    points = [
        [
            {"week": week, "objective": name, "benefit": value}
            for week, value in zip(weeks, values, strict=True)
        ]
        for name, values in benefits.items()
    ]
    best = [max(curve, key=lambda point: float(point["benefit"])) for curve in points]  # type: ignore[arg-type]
    labels = [
        tr("week {week}: {benefit}", week=point["week"], benefit=percent(max(values)))
        for point, values in zip(best, benefits.values(), strict=True)
    ]
    every_value = [value for values in benefits.values() for value in values]
    scale = alt.Scale(domain=[1.1 * min(0, *every_value), 1.1 * max(0.001, *every_value)])
    y = alt.Y(
        "benefit:Q", title=tr("Benefit (lines)"), scale=scale, axis=alt.Axis(format="~%", orient="left")
    )
    legend = alt.Legend(title=None, direction="vertical", symbolType="stroke", symbolStrokeWidth=3)
    colour = alt.Color(
        "objective:N", scale=alt.Scale(domain=list(benefits), range=[BLUE, VERMILION]), legend=legend
    )
    lines = (
        alt.Chart(rows(point for curve in points for point in curve))
        .mark_line(strokeWidth=2.5, tooltip=True)
        .encode(x, y, colour)
    )
    marked = alt.Chart(
        rows(point | {"label": label} for point, label in zip(best, labels, strict=True))
    ).encode(x, y)
    dots = marked.mark_circle(size=110, opacity=1).encode(colour)
    style: dict[str, Any] = {
        "align": alt.ExprRef("datum.week > 44 ? 'right' : 'left'"),
        "dx": alt.ExprRef("datum.week > 44 ? -10 : 10"),
        "dy": -12,
        "fontSize": 12,
        "fontWeight": "bold",
    }
    halos = marked.mark_text(stroke="white", strokeWidth=4, strokeJoin="round", **style).encode(
        text="label:N"
    )
    names = marked.mark_text(color=INK, **style).encode(text="label:N")
    chart = alt.layer(bars, alt.layer(lines, dots, halos, names)).resolve_scale(y="independent")
    return themed(chart.properties(width=760, height=360), title, subtitle)
