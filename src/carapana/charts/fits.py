"""Panels for a fit: data with bands, residuals and posteriors."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import altair as alt
import numpy as np
from numpy.typing import NDArray

from carapana.charts.theme import BLUE, FAINT_INK, INK, NUMBER_LABELS, ORANGE, rows
from carapana.i18n import tr

_WIDTH = 760
_BAND, _HELD_OUT = "#B9D8EC", "#F6F1E4"


def _date_axis(days: Sequence[date]) -> alt.X:
    axis = alt.Axis(
        format="%b %Y" if (days[-1] - days[0]).days > 200 else "%d %b %Y",
        tickCount=8,
        grid=False,
        labelSeparation=8,
    )
    return alt.X("day:T", title=None, scale=alt.Scale(type="utc"), axis=axis)


def _shade(days: Sequence[date], held_out: date | None, *, labelled: bool) -> list[Any]:
    if not held_out:
        return []
    period = alt.Chart(rows([{"day": held_out.isoformat(), "end": days[-1].isoformat()}])).encode(
        _date_axis(days)
    )
    label = period.mark_text(
        align="left", baseline="top", dx=6, y=6, color=FAINT_INK, fontSize=12, text=tr("held out")
    )
    return [period.mark_rect(color=_HELD_OUT).encode(x2="end:T"), *([label] if labelled else [])]


def band_panel(
    days: Sequence[date], columns: Mapping[str, NDArray[np.float64]], held_out: date | None, title: str
) -> Any:
    """`columns` has observed, median, lower_90, upper_90 and baseline."""
    records = [
        {"day": day.isoformat()}
        | {name: None if np.isnan(values[i]) else float(values[i]) for name, values in columns.items()}
        for i, day in enumerate(days)
    ]
    colours = {tr("observed"): INK, tr("model"): BLUE, tr("90% band, with noise"): _BAND} | (
        {tr("baseline"): ORANGE} if held_out else {}
    )
    scale, names = alt.Scale(domain=list(colours), range=list(colours.values())), list(colours)
    base = alt.Chart(rows(records)).encode(_date_axis(days))

    def shown(column: str, name: str) -> Any:
        y = alt.Y(f"{column}:Q", title=title, axis=alt.Axis(labelExpr=NUMBER_LABELS, tickCount=6))
        return base.encode(
            y, color=alt.ColorDatum(name, scale=scale, legend=alt.Legend(title=None, symbolOpacity=1))
        )

    layers = [
        shown("lower_90", names[2]).mark_area(opacity=0.8).encode(y2="upper_90:Q"),
        *([shown("baseline", names[3]).mark_line(strokeDash=[5, 3], strokeWidth=1.8)] if held_out else []),
        shown("median", names[1]).mark_line(strokeWidth=2),
        shown("observed", names[0]).mark_circle(size=16, opacity=0.9, tooltip=True),
    ]
    return alt.layer(*_shade(days, held_out, labelled=True), *layers).properties(width=_WIDTH, height=260)


def residual_panel(days: Sequence[date], residuals: Sequence[float], held_out: date | None) -> Any:
    records = (
        {"day": day.isoformat(), "residual": value} for day, value in zip(days, residuals, strict=True)
    )
    y = alt.Y("residual:Q", title=tr("residual, in SDs"), axis=alt.Axis(tickCount=5, labelExpr=NUMBER_LABELS))
    dots = alt.Chart(rows(records)).mark_circle(size=16, color=INK, tooltip=True).encode(_date_axis(days), y)
    zero = alt.Chart(rows([{"residual": 0}])).mark_rule(color=BLUE).encode(y)
    return alt.layer(*_shade(days, held_out, labelled=False), zero, dots).properties(width=_WIDTH, height=110)


def posterior_panels(draws: Mapping[str, Sequence[float]]) -> Any:
    def histogram(name: str, values: Sequence[float]) -> Any:
        low, high = np.quantile(values, [0.005, 0.995])
        counts, edges = np.histogram(values, 24, (low, high))
        bars = (
            {"low": a, "high": b, "draws": n}
            for a, b, n in zip(edges.tolist(), edges[1:].tolist(), counts.tolist(), strict=False)
        )
        axis = alt.Axis(tickCount=3, grid=False, labelExpr=NUMBER_LABELS, labelSeparation=6)
        x = alt.X("low:Q", title=name, scale=alt.Scale(zero=False, nice=False), axis=axis)
        return (
            alt.Chart(rows(bars), width=168, height=64)
            .mark_rect(color=BLUE)
            .encode(x, alt.Y("draws:Q", axis=None), x2="high:Q", y2=alt.datum(0))
        )

    title = alt.Title(tr("Posterior distributions"), fontSize=13)
    return alt.concat(
        *(histogram(name, values) for name, values in draws.items()), columns=4, spacing=28, title=title
    )
