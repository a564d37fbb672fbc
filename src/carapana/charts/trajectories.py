"""Curves over time, one panel each, since their scales differ too much to share an axis."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise

import altair as alt
import numpy as np
from numpy.typing import NDArray

from carapana.charts.theme import BLUE, NUMBER_LABELS, rows, themed

_MOST_POINTS = 1200
_MILLISECONDS_PER_DAY = 86_400_000


def trajectory_panels(
    times: NDArray[np.float64],
    curves: Mapping[str, NDArray[np.float64]],
    *,
    title: str,
    subtitle: Sequence[str] = (),
    time_title: str,
    first_day: date | None = None,
) -> alt.TopLevelMixin:
    """A curve is one row of values, or three: middle, low and high. With `first_day`, times are days."""
    if first_day:
        times = (times + (first_day - date(1970, 1, 1)).days) * _MILLISECONDS_PER_DAY
        axis = alt.Axis(
            format="%b %Y" if np.ptp(times) > 150 * _MILLISECONDS_PER_DAY else "%d %b",
            tickCount=5,
            labelSeparation=6,
        )
        x = alt.X("time:T", title=None, scale=alt.Scale(type="utc"), axis=axis)
    else:
        x = alt.X("time:Q", title=time_title, scale=alt.Scale(nice=False), axis=alt.Axis(tickCount=6))
    records = [
        {"order": order, "panel": panel, "time": float(times[i])}
        | {
            key: float(row[i]) if np.isfinite(row[i]) else None
            for key, row in zip(("value", "low", "high"), np.atleast_2d(curve), strict=False)
        }
        for order, (panel, curve) in enumerate(curves.items())
        for i in _thinned(np.atleast_2d(curve)[0])
    ]
    y = alt.Y(
        "value:Q", title=None, scale=alt.Scale(nice=5), axis=alt.Axis(tickCount=5, labelExpr=NUMBER_LABELS)
    )
    layers = [alt.Chart().mark_line(color=BLUE, strokeWidth=1.8, tooltip=True).encode(x, y)]
    if any(curve.ndim > 1 for curve in curves.values()):
        layers.insert(
            0,
            alt.Chart().mark_area(color=BLUE, opacity=0.2).encode(x, alt.Y("low:Q", title=None), y2="high:Q"),
        )
    header = alt.Header(title=None, labelAnchor="start", labelLimit=330, labelPadding=6)
    panels = (
        alt.layer(*layers, data=rows(records))
        .properties(width=310, height=150)
        .facet(
            alt.Facet("panel:N", sort=alt.EncodingSortField("order", op="min"), header=header),
            columns=2 if len(curves) in (2, 4) else 3,
        )
        .properties(bounds="flush", spacing={"row": 75, "column": 65})
        .resolve_scale(y="independent")
        .resolve_axis(x="independent")
    )
    return themed(panels, title, subtitle)


def _thinned(curve: NDArray[np.float64]) -> list[int]:
    """Few enough points to draw, keeping every peak and trough that the eye could see."""
    if len(curve) <= _MOST_POINTS:
        return list(range(len(curve)))
    bounds = np.linspace(0, len(curve), _MOST_POINTS // 2 + 1).astype(int).tolist()
    extremes = {
        start + int(pick(curve[start:stop]))
        for start, stop in pairwise(bounds)
        for pick in (np.argmin, np.argmax)
    }
    return sorted(extremes | {0, len(curve) - 1})
