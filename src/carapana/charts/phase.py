"""A phase plane: a run, the nullclines, the direction of change and the equilibria."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt
import numpy as np

from carapana.charts.curves import LINE_LEGEND, Floats, number_axis, zero_lines
from carapana.charts.theme import BLUE, INK, VERMILION, rows, themed
from carapana.i18n import tr


def stability_fill(words: Sequence[str]) -> alt.Fill:
    """Filled for stable and hollow for unstable, as in the textbooks."""
    fills = {tr("stable"): INK, tr("unstable"): "white", tr("undecided"): "#AAAAAA"}
    used = {word: fill for word, fill in fills.items() if word in words} or fills
    return alt.Fill(
        "stability:N",
        scale=alt.Scale(domain=list(used), range=list(used.values())),
        legend=alt.Legend(title=None, symbolType="circle", symbolStrokeColor=INK),
    )


def phase_chart(
    path: Floats,
    nullclines: Mapping[str, tuple[Floats, Floats, Floats]],
    arrows: Floats,
    equilibria: Sequence[tuple[Any, ...]],
    *,
    top: Floats,
    titles: Sequence[str],
    subtitle: Sequence[str],
) -> alt.TopLevelMixin:
    """A nullcline is where a field over two axes is zero. An arrow is x, y and their rates."""
    x, y = (
        channel(
            f"{name}:Q",
            title=title,
            scale=alt.Scale(domain=[0, edge], nice=False),
            axis=number_axis(grid=False),
        )
        for channel, name, title, edge in zip((alt.X, alt.Y), "xy", titles, top.tolist(), strict=True)
    )
    run = tr("run from the start")
    pieces = [(label, line) for label, field in nullclines.items() for line in zero_lines(*field)]
    records = [
        {"curve": label, "piece": piece, "order": i, "x": point[0], "y": point[1]}
        for piece, (label, line) in enumerate([*pieces, (run, path[np.isfinite(path).all(axis=1)])])
        for i, point in enumerate(line.tolist())
    ]
    colours = alt.Scale(domain=[run, *nullclines], range=[INK, BLUE, VERMILION])
    lines = (
        alt.Chart(rows(records))
        .mark_line(strokeWidth=2, clip=True, strokeJoin="round")
        .encode(
            x,
            y,
            alt.Stroke("curve:N", scale=colours, legend=alt.Legend(**LINE_LEGEND)),
            detail="piece:N",
            order="order:Q",
        )
    )
    arrows = arrows[np.isfinite(arrows).all(axis=1) & arrows[:, 2:].any(axis=1)]
    angles = np.degrees(np.arctan2(*(arrows[:, 2:] / top).T)) % 360
    field = (
        alt.Chart(
            rows(
                {"x": a, "y": b, "angle": angle}
                for a, b, angle in np.column_stack([arrows[:, :2], angles]).tolist()
            )
        )
        .mark_point(shape="arrow", filled=True, size=190, color="#B8C0C8", opacity=1)
        .encode(x, y, alt.Angle("angle:Q", scale=None))
    )
    dots = (
        alt.Chart(rows({"x": a, "y": b, "stability": word} for a, b, word in equilibria))
        .mark_point(size=130, stroke=INK, strokeWidth=1.5, opacity=1, tooltip=True)
        .encode(x, y, stability_fill([entry[2] for entry in equilibria]))
    )
    chart = alt.layer(*([field] if len(arrows) else []), lines, dots).properties(width=520, height=520)
    return themed(chart, tr("Phase plane"), subtitle)
