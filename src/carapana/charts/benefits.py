"""The benefit of one round through the plan year, over the weather."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import altair as alt

from carapana.charts.theme import BLUE, GREEN, INK, VERMILION, rows
from carapana.i18n import percent, tr

_WEATHER_COLOUR = "#C3CDD6"
_WIDTH = 760


class Curve(NamedTuple):
    means: Sequence[float]
    intervals: Sequence[Sequence[float] | None] | None
    best: int
    best_name: str


def benefit_chart(
    numbers: Sequence[int],
    curves: Mapping[str, Curve],
    behind: Sequence[float],
    chances: Sequence[float] | None,
    *,
    behind_column: str,
    by_month: bool,
) -> Any:
    """`numbers` are the weeks or months in plan order, and `curves` is keyed by legend entry."""
    behind_title = {
        "rain_mm": tr("Rain in the week, mm (bars)"),
        "temp_c": tr("Temperature, °C (bars)"),
        "humidity_pct": tr("Humidity, % (bars)"),
        "": tr("Level without control, over its mean (bars)"),
    }[behind_column]
    ticks = [i for i, number in enumerate(numbers) if by_month or number % 4 == 0 or number == 1]
    x = alt.X(
        "slot:Q",
        title=tr("Month in which the round starts")
        if by_month
        else tr("Epidemiological week in which the round starts"),
        scale=alt.Scale(domain=[-1, len(numbers)], nice=False),
        axis=alt.Axis(
            values=ticks, labelExpr=f"{list(numbers)}[datum.value]", grid=False, labelOverlap="greedy"
        ),
    )
    bar_width = 0.78 * _WIDTH / (len(numbers) + 1)
    bars = (
        alt.Chart(rows({"slot": i, "weather": value} for i, value in enumerate(behind)))
        .mark_bar(color=_WEATHER_COLOUR, size=bar_width)
        .encode(x, alt.Y("weather:Q", title=behind_title, axis=alt.Axis(orient="right", grid=False)))
    )
    chart = (
        alt.layer(bars, _curves(curves, x, len(numbers)))
        .resolve_scale(y="independent")
        .properties(width=_WIDTH, height=320)
    )
    if chances is None:
        return chart
    y = alt.Y("chance:Q", title=tr("Chance best"), axis=alt.Axis(format="~%", tickCount=3))
    strip = alt.Chart(
        rows({"slot": i, "chance": value} for i, value in enumerate(chances)), width=_WIDTH, height=70
    )
    return alt.vconcat(chart, strip.mark_bar(color=INK, size=bar_width).encode(x, y))


def _curves(curves: Mapping[str, Curve], x: alt.X, count: int) -> Any:
    points = [
        {"slot": i, "objective": name, "benefit": value}
        for name, curve in curves.items()
        for i, value in enumerate(curve.means)
    ]
    bands = [
        {"slot": i, "objective": name, "low": ends[0], "high": ends[1]}
        for name, curve in curves.items()
        for i, ends in enumerate(curve.intervals or ())
        if ends
    ]
    marks = [
        {
            "slot": curve.best,
            "objective": name,
            "benefit": curve.means[curve.best],
            "label": f"{curve.best_name}: {percent(curve.means[curve.best])}",
        }
        for name, curve in curves.items()
    ]
    reach = [
        value
        for curve in curves.values()
        for value in (*curve.means, *(end for ends in curve.intervals or () for end in ends or ()))
    ]
    scale = alt.Scale(domain=[1.1 * min(0, *reach), 1.1 * max(0.001, *reach)])
    style: dict[str, Any] = {
        "title": tr("Benefit (lines)"),
        "scale": scale,
        "axis": alt.Axis(format="~%", orient="left", tickCount=7),
    }
    y = alt.Y("benefit:Q", **style)
    legend = alt.Legend(
        title=None, direction="vertical", symbolType="stroke", symbolStrokeWidth=3, symbolOpacity=1
    )
    hues = alt.Scale(domain=list(curves), range=[BLUE, VERMILION, GREEN])
    colour = alt.Color("objective:N", scale=hues, legend=legend)
    marked, is_late = alt.Chart(rows(marks)).encode(x, y), f"datum.slot > {0.8 * count}"
    text: dict[str, Any] = {
        "align": alt.ExprRef(f"{is_late} ? 'right' : 'left'"),
        "dx": alt.ExprRef(f"{is_late} ? -10 : 10"),
        "dy": -12,
        "fontSize": 12,
        "fontWeight": "bold",
    }
    return alt.layer(
        alt.Chart(rows(points)).mark_line(strokeWidth=2.5, tooltip=True).encode(x, y, colour),
        alt.Chart(rows(bands))
        .mark_area(opacity=0.15)
        .encode(x, alt.Y("low:Q", **style), alt.Fill("objective:N", scale=hues, legend=None), y2="high:Q"),
        marked.mark_circle(size=110, opacity=1).encode(colour),
        marked.mark_text(stroke="white", strokeWidth=4, strokeJoin="round", **text).encode(text="label:N"),
        marked.mark_text(color=INK, **text).encode(text="label:N"),
    )
