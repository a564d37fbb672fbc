"""A flow diagram: states as boxes, and flows as arrows."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import altair as alt
import numpy as np

from carapana.charts.curves import Floats
from carapana.charts.theme import BLUE, FAINT_INK, INK, VERMILION, rows, themed
from carapana.errors import shorten
from carapana.i18n import tr

_ROW, _BOX_HEIGHT, _LETTER, _STUB = 160, 32, 6.2, 34
_LONGEST_LABEL = 44


class Arrow(NamedTuple):
    name: str
    source: str | None
    target: str | None
    new: bool = False


def flow_diagram(
    states: Sequence[str],
    flows: Sequence[Arrow],
    *,
    infected: Collection[str],
    title: str,
    subtitle: Sequence[str],
) -> alt.TopLevelMixin:
    merged: dict[tuple[str | None, str | None], list[Arrow]] = {}
    for flow in flows:
        merged.setdefault((flow.source, flow.target), []).append(flow)
    labels = {ends: [shorten(flow.name, _LONGEST_LABEL) for flow in group] for ends, group in merged.items()}
    half = np.array([max(24, 4.6 * max(map(len, states)) + 8), _BOX_HEIGHT / 2])
    column = (
        2 * half[0] + 30 + max(50, _LETTER * max(len(name) for names in labels.values() for name in names))
    )
    cells = _layout(states, [(source, target) for source, target in merged if source and target])
    centres = {name: (np.array(cell) + 0.5) * [column, _ROW] for name, cell in cells.items()}
    points, heads, words = [], [], []
    for piece, (ends, group) in enumerate(merged.items()):
        source, target = (centres.get(end or "") for end in ends)
        line, anchor = _route(source, target, half, column, ends[::-1] in merged)
        ink = VERMILION if any(flow.new for flow in group) else FAINT_INK
        points += [
            {"piece": piece, "order": i, "x": x, "y": y, "colour": ink}
            for i, (x, y) in enumerate(line.tolist())
        ]
        (x, y), (dx, dy) = line[-1].tolist(), line[-1] - line[-2]
        heads.append({"x": x, "y": y, "colour": ink, "angle": float(np.degrees(np.arctan2(dx, -dy)))})
        rise = 12 * (len(labels[ends]) - 1) * (ends[1] is not None)
        words += [
            {"x": float(anchor[0]), "y": float(anchor[1]) - rise + 12 * i, "text": name}
            for i, name in enumerate(labels[ends])
        ]
    boxes = [
        dict(
            zip(
                ("x", "y", "x2", "y2", "cx", "cy"),
                np.concatenate([centre - half, centre + half, centre]).tolist(),
                strict=True,
            )
        )
        | {"text": name, "colour": "#FBE3D2" if name in infected else "#DCEBF5"}
        for name, centre in centres.items()
    ]
    x, y, colour = (
        alt.X("x:Q", scale=None, axis=None),
        alt.Y("y:Q", scale=None, axis=None),
        alt.Color("colour:N", scale=None),
    )
    text: dict[str, Any] = {"fontSize": 11}
    named = alt.Chart(rows(words)).encode(x, y, text="text:N")
    chart = alt.layer(
        alt.Chart(rows(points))
        .mark_line(strokeWidth=1.4)
        .encode(x, y, colour, detail="piece:N", order="order:Q"),
        alt.Chart(rows(heads))
        .mark_point(shape="triangle-up", filled=True, size=70, opacity=1)
        .encode(x, y, colour, alt.Angle("angle:Q", scale=None)),
        named.mark_text(stroke="white", strokeWidth=3, strokeJoin="round", **text),
        named.mark_text(color=INK, **text),
        alt.Chart(rows(boxes))
        .mark_rect(cornerRadius=6, stroke=BLUE)
        .encode(x, y, colour, x2="x2:Q", y2="y2:Q"),
        alt.Chart(rows(boxes))
        .mark_text(color=INK, fontSize=14, fontWeight="bold")
        .encode(alt.X("cx:Q", scale=None, axis=None), alt.Y("cy:Q", scale=None, axis=None), text="text:N"),
    )
    width, height = (np.max(list(cells.values()), axis=0) + 1) * [column, _ROW]
    key = tr("Orange marks the [r0] states, and the flows that start a generation.") if infected else ""
    return themed(chart.properties(width=int(width), height=int(height)), title, [*subtitle, key])


def _layout(states: Sequence[str], moves: Sequence[tuple[str, str]]) -> dict[str, tuple[int, int]]:
    """Each state's column and row. Along the flows, each step is a column and each fork a row."""
    cells: dict[str, tuple[int, int]] = {}
    last_row = -1
    for root in sorted(states, key=lambda name: (_fed_from_upstream(name, moves), states.index(name))):
        waiting = [(root, 0, True)]
        while waiting:
            name, column, forks = waiting.pop()
            if name not in cells:
                last_row += forks
                cells[name] = column, last_row
                taken = {*cells, *(entry[0] for entry in waiting)}
                onward = [target for source, target in moves if source == name and target not in taken]
                waiting += [(target, column + 1, i > 0) for i, target in enumerate(onward)][::-1]
    return cells


def _fed_from_upstream(name: str, moves: Sequence[tuple[str, str]]) -> bool:
    """Whether a state leads to this one that this one does not lead back to."""

    def downstream() -> Iterator[str]:
        reached = [name]
        for here in reached:
            reached += {target for source, target in moves if source == here} - set(reached)
            yield here

    return bool({source for source, target in moves if target == name} - set(downstream()))


def _route(
    source: Floats | None, target: Floats | None, half: Floats, column: float, two_way: bool
) -> tuple[Floats, Floats]:
    """An arrow's points, and where its label goes."""
    if source is None or target is None:
        centre, side = (target, -1) if source is None else (source, 1)
        assert centre is not None
        near, far, label = centre + np.outer(
            half[1] + np.array([4 * (side < 0), _STUB, _STUB + 11]), [0, side]
        )
        return np.array([near, far][::side]), label
    span = target - source
    length = float(np.hypot(*span))
    # Only a step to the next column is sure to pass no other box.
    direct = 0 < span[0] < 1.5 * column or (span[0] == 0 and length < 1.5 * _ROW and not two_way)
    level = span[1] == 0
    bend = 0 if direct else min(34 + length / 40, 62) if level else 14
    aside = np.array([0, -1]) if level else np.array([-span[1], span[0]]) / length
    along = np.linspace(0, 1, 401)[:, np.newaxis]
    line = source + along * span + bend * aside * (4 * along * (1 - along)) ** 0.6
    clear = (abs(line - source) > half).any(axis=1) & (abs(line - target) > half + 4).any(axis=1)
    return line[clear], line[200 if level else 270 if span[1] > 0 else 130] - (0, 8)
