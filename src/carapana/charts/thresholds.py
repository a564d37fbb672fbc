"""R0 against one parameter over its bifurcation diagram, and R0 mapped over two."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np

from carapana.charts.curves import Floats, level_line, number_axis, zero_lines
from carapana.charts.phase import stability_fill
from carapana.charts.theme import BLUE, INK, VERMILION, rows, themed
from carapana.i18n import number, tr


def _scale(values: Floats, logarithmic: bool) -> alt.Scale:
    return alt.Scale(
        domain=values[[0, -1]].tolist(), nice=False, zero=False, type="log" if logarithmic else "linear"
    )


def _axis(values: Floats, logarithmic: bool) -> alt.Axis:
    if not logarithmic:
        return number_axis(grid=False)
    decades = np.arange(np.ceil(np.log10(values[0])), np.log10(values[-1]) + 1e-9)
    return number_axis(grid=False, values=(10**decades).tolist())


def bifurcation_chart(
    grid: Floats,
    r0: Floats,
    equilibria: Sequence[tuple[float, float, str]],
    roots: Sequence[float],
    *,
    x_title: str,
    y_title: str,
    logarithmic: bool,
    subtitle: Sequence[str],
) -> alt.TopLevelMixin:
    x = alt.X("x:Q", title=x_title, scale=_scale(grid, logarithmic), axis=_axis(grid, logarithmic))
    marks = alt.Chart(
        rows({"x": root, "label": tr("R0 = 1 at {value}", value=number(root, ".5g"))} for root in roots)
    )
    rules = marks.mark_rule(color=VERMILION, strokeWidth=1.5).encode(x)
    labels = marks.mark_text(color=VERMILION, baseline="bottom", dy=-3, fontSize=12).encode(
        x, y=alt.value(0), text="label:N"
    )
    curve = (
        alt.Chart(rows({"x": a, "y": b} for a, b in zip(grid.tolist(), r0.tolist(), strict=True)))
        .mark_line(color=BLUE, strokeWidth=2, tooltip=True)
        .encode(x, alt.Y("y:Q", title="R0", axis=number_axis()))
    )
    dots = (
        alt.Chart(rows({"x": a, "y": b, "stability": word} for a, b, word in equilibria))
        .mark_point(size=45, stroke=INK, strokeWidth=1, opacity=1, tooltip=True)
        .encode(
            x,
            alt.Y("y:Q", title=y_title, axis=number_axis()),
            stability_fill([entry[2] for entry in equilibria]),
        )
    )
    panels = alt.vconcat(
        alt.layer(curve, level_line(1), rules, labels).properties(width=640, height=180),
        alt.layer(rules, dots).properties(width=640, height=260),
    ).resolve_scale(fill="independent")
    return themed(panels, tr("Threshold and bifurcation diagram"), subtitle)


def map_chart(
    across: Floats,
    up: Floats,
    r0: Floats,
    *,
    titles: tuple[str, str],
    logarithmic: tuple[bool, bool],
    present: tuple[float, float],
    subtitle: Sequence[str],
) -> alt.TopLevelMixin:
    """`r0` has a row for each of `up`."""
    x = alt.X(
        "x:Q", title=titles[0], scale=_scale(across, logarithmic[0]), axis=_axis(across, logarithmic[0])
    )
    y = alt.Y("y:Q", title=titles[1], scale=_scale(up, logarithmic[1]), axis=_axis(up, logarithmic[1]))
    lefts, bottoms = (
        np.concatenate([axis[:1], (axis[1:] + axis[:-1]) / 2, axis[-1:]]).tolist() for axis in (across, up)
    )
    cells = [
        {"x": lefts[j], "x2": lefts[j + 1], "y": bottoms[i], "y2": bottoms[i + 1], "R0": float(r0[i, j])}
        for i, j in np.argwhere(np.isfinite(r0)).tolist()
    ]
    known = r0[np.isfinite(r0)]
    colours = alt.Scale(
        domain=[min(known.min(initial=1), 0.9), 1, max(known.max(initial=1), 1.1)],
        range=[BLUE, "#F7F7F7", VERMILION],
        interpolate="rgb",
    )
    legend = alt.Legend(orient="right", title="R0")
    layers: list[Any] = [
        alt.Chart(rows(cells))
        .mark_rect(tooltip=True, strokeWidth=0.6)
        .encode(
            x,
            y,
            alt.Fill("R0:Q", scale=colours, legend=legend),
            alt.Stroke("R0:Q", scale=colours, legend=None),
            x2="x2:Q",
            y2="y2:Q",
        ),
        alt.Chart(
            rows(
                {"piece": piece, "order": i, "x": a, "y": b}
                for piece, line in enumerate(zero_lines(across, up, r0 - 1))
                for i, (a, b) in enumerate(line.tolist())
            )
        )
        .mark_line(color=INK, strokeWidth=2)
        .encode(x, y, detail="piece:N", order="order:Q"),
    ]
    if across[0] <= present[0] <= across[-1] and up[0] <= present[1] <= up[-1]:
        here = alt.Chart(rows([{"x": present[0], "y": present[1]}]))
        layers.append(
            here.mark_point(shape="cross", size=130, filled=True, color=INK, opacity=1).encode(x, y)
        )
    key = tr("Line: R0 = 1. Cross: the present values. Blank: not allowed, or no R0.")
    chart = alt.layer(*layers)
    return themed(chart.properties(width=560, height=420), tr("Map of R0"), [*subtitle, key])
