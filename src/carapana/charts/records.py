"""Weather, cases and catches as they were read, with their gaps."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt
import numpy as np
from numpy.typing import NDArray

from carapana.charts.theme import BLUE, GREEN, NUMBER_LABELS, ORANGE, PINK, SKY, VERMILION, rows, themed
from carapana.i18n import tr

Days = NDArray[np.datetime64]
Panel = tuple[Days, Days, NDArray[np.float64]]  # starts, ends and values

_GAP_COLOUR = "#DDDDDD"
_LEVELS = ("temp_c", "humidity_pct")


def records_chart(panels: Mapping[str, Panel], *, title: str, subtitle: Sequence[str]) -> alt.TopLevelMixin:
    first = min(starts[0] for starts, _, _ in panels.values())
    last = max(ends[-1] for _, ends, _ in panels.values())
    days = int((last - first).astype(int))
    axis = alt.Axis(
        format="%Y" if days > 1500 else "%b %Y" if days > 200 else "%d %b %Y", grid=False, tickCount=7
    )
    scale = alt.Scale(type="utc", domain=[_milliseconds(first), _milliseconds(last)])
    x = alt.X("start:T", title=None, axis=axis, scale=scale)
    charts, any_gaps = [], False
    for name, (starts, ends, values) in panels.items():
        known = ~np.isnan(values)
        gaps = [
            {"start": _milliseconds(after), "end": _milliseconds(before)}
            for after, before in zip([first, *ends[known]], [*starts[known], last], strict=True)
            if before > after
        ]
        any_gaps |= bool(gaps)
        shade = alt.Chart(rows(gaps)).mark_rect(color=_GAP_COLOUR).encode(x, x2="end:T")
        marks = _marks(name, (starts[known], ends[known], values[known]), x)
        charts.append(alt.layer(shade, marks).properties(width=760, height=260 if len(panels) == 1 else 140))
    shading = tr("Grey stretches have no data.") if any_gaps else ""
    return themed(alt.vconcat(*charts), title, [*subtitle, shading])


def _milliseconds(day: np.datetime64) -> int:
    return int(day.astype("datetime64[ms]").astype(np.int64))


def _marks(name: str, panel: Panel, x: alt.X) -> Any:
    starts, ends, values = panel
    title, colour = {
        "rain_mm": (tr("Rain, mm"), BLUE),
        "temp_c": (tr("Temperature, °C"), VERMILION),
        "humidity_pct": (tr("Humidity, %"), SKY),
        "cases": (tr("Cases"), PINK),
        "caught": (tr("Mosquitoes caught"), GREEN),
        "traps": (tr("Traps"), ORANGE),
        "per_trap": (tr("Catch per trap"), GREEN),
    }[name]
    lengths = np.maximum((ends - starts).astype(np.int64), 1)
    if name in ("cases", "rain_mm") and lengths.size and lengths.max() > 1.2 * lengths.min():
        title, values = tr("{quantity} per day", quantity=title), values / lengths  # so that areas compare
    stretch = np.cumsum(np.append(False, starts[1:] > ends[:-1]))[: len(starts)]
    chart = alt.Chart(
        rows(
            {
                "start": _milliseconds(start),
                "end": _milliseconds(end),
                "value": float(value),
                "stretch": int(run),
            }
            for start, end, value, run in zip(starts, ends, values, stretch, strict=True)
        )
    )
    axis = alt.Axis(labelExpr=NUMBER_LABELS, minExtent=48, tickCount=5)
    y = alt.Y("value:Q", title=title, axis=axis, scale=alt.Scale(zero=name not in _LEVELS))
    if name in _LEVELS:
        line = chart.mark_line(color=colour, strokeWidth=1.5, strokeCap="round", tooltip=True)
        return line.encode(x, y, detail="stretch:N")
    bars = chart.mark_rect(color=colour, stroke=colour, strokeWidth=0.4, tooltip=True)
    return bars.encode(x, y, x2="end:T", y2=alt.datum(0))
