"""A few labelled curves on one pair of axes."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import altair as alt
import numpy as np
from numpy.typing import NDArray

from carapana.charts.theme import FAINT_INK, NUMBER_LABELS, PALETTE, rows, themed

Floats = NDArray[np.float64]

LINE_LEGEND: dict[str, Any] = {
    "title": None,
    "symbolType": "stroke",
    "symbolStrokeWidth": 3,
    "symbolOpacity": 1,
}


class Curve(NamedTuple):
    label: str
    x: NDArray[Any]  # numbers or dates
    y: Floats
    dashed: bool = False


def number_axis(**options: Any) -> alt.Axis:
    return alt.Axis(labelExpr=NUMBER_LABELS, tickCount=7, labelOverlap=True, **options)


def level_line(value: float) -> Any:
    return alt.Chart(rows([{"y": value}])).mark_rule(color=FAINT_INK, strokeDash=[2, 3]).encode(y="y:Q")


def zero_lines(across: Floats, up: Floats, values: Floats) -> Iterator[Floats]:
    """Each line, as (points, 2), along which a field with a row for each of `up` is zero."""
    from contourpy import contour_generator

    for line in contour_generator(across, up, np.ma.masked_invalid(values), line_type="Separate").lines(0):
        yield np.asarray(line, dtype=np.float64)


def curves_chart(
    curves: Sequence[Curve],
    *,
    x_title: str,
    y_title: str,
    title: str,
    subtitle: Sequence[str] = (),
    level: float | None = None,
    height: int = 320,
) -> alt.TopLevelMixin:
    """`level` adds a dotted horizontal line."""
    dated = curves[0].x.dtype.kind == "M"
    records = [
        {"curve": curve.label, "x": x, "y": float(f"{y:.6g}") if np.isfinite(y) else None}
        for curve in curves
        for x, y in zip(
            (curve.x.astype("datetime64[ms]").astype(float) if dated else curve.x).tolist(),
            curve.y,
            strict=True,
        )
    ]
    if dated:
        x = alt.X("x:T", title=None, scale=alt.Scale(type="utc"), axis=alt.Axis(format="%b %Y", tickCount=8))
    else:
        x = alt.X("x:Q", title=x_title, scale=alt.Scale(nice=False, zero=False), axis=number_axis())
    labels = [curve.label for curve in curves]
    legend = alt.Legend(columns=1 if sum(map(len, labels)) > 80 else 0, **LINE_LEGEND)
    lines = (
        alt.Chart(rows(records))
        .mark_line(strokeWidth=2, tooltip=True)
        .encode(
            x,
            alt.Y("y:Q", title=y_title, axis=number_axis()),
            alt.Color("curve:N", scale=alt.Scale(domain=labels, range=PALETTE), legend=legend),
            alt.StrokeDash(
                "curve:N",
                scale=alt.Scale(
                    domain=labels, range=[[6, 4] if curve.dashed else [1, 0] for curve in curves]
                ),
                legend=legend,
            ),
        )
    )
    layers = [lines] if level is None else [lines, level_line(level)]
    return themed(alt.layer(*layers).properties(width=640, height=height), title, subtitle)
