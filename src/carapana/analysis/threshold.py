"""The value of a parameter at which R0 is 1."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from carapana.analysis.analyse import finite
from carapana.analysis.assumptions import Baseline, assumptions_of, baseline_of, require_r0
from carapana.analysis.r0 import r0_of_members
from carapana.analysis.summary import figure, with_notes
from carapana.analysis.variation import Axis, axis_named, check_range_names, span_of, varied
from carapana.charts.display import Displayable
from carapana.engine.setup import ModelLike, set_up
from carapana.errors import CarapanaError
from carapana.i18n import tr
from carapana.model.values import Floats

if TYPE_CHECKING:
    import altair as alt
    import pandas as pd

    from carapana.data.reader import WeatherLike

_POINTS, _MAP_POINTS = 61, 33


def threshold(
    model: ModelLike,
    vary: str,
    *,
    against: str | None = None,
    ranges: Mapping[str, Sequence[float]] | None = None,
    scenario: str | None = None,
    params: Mapping[str, ArrayLike] | None = None,
    init: Mapping[str, float] | None = None,
    weather: "WeatherLike | None" = None,
    example: str | None = None,
) -> "Threshold":
    """Where R0 is 1 as `vary` goes through its range.

    It is a parameter, an entry such as "p[1]", a state's start, or "A:B" for A's share of both at the start.
    With `against`, the table and the chart map R0 over both. `ranges` gives [low, high] for either.
    """
    baseline = baseline_of(set_up(model, scenario, params, init, weather, example))
    require_r0(baseline)
    axes = [axis_named(baseline.setup, name) for name in ([vary] if against is None else [vary, against])]
    if len(set(axes)) < len(axes):
        raise CarapanaError(tr("--vary and --against must differ"), place=axes[0].name)
    ranges = check_range_names(ranges, [axis.name for axis in axes])
    spans = [span_of(baseline.setup, axis, ranges.get(axis.name)) for axis in axes]

    def r0_at(values: Floats) -> Floats:
        return r0_of_members(baseline.dynamics, varied(baseline.setup, {axes[0]: values}))

    grid, r0 = _scan(r0_at, *spans[0], axes[0].value)
    if np.isfinite(r0).sum() < 2:
        raise CarapanaError(
            tr("R0 cannot be computed as {name} alone goes through this range", name=axes[0].name),
            place=baseline.setup.definition.source.name,
            mend=tr("A constraint may tie it to other values. Try another range, or another parameter."),
        )
    # A parameter that is 0 at present can hide a fault in the [r0] section.
    baseline_of(varied(baseline.setup, {axes[0]: grid[np.isfinite(r0)][-2:-1]}))
    return Threshold(baseline, tuple(axes), tuple(spans), grid, r0, *_crossings(r0_at, grid, r0))


def is_wide(low: float, high: float) -> bool:
    """Whether a range is best stepped through by ratios."""
    return low > 0 and high > 200 * low


def steps(low: float, high: float, count: int) -> Floats:
    return np.geomspace(low, high, count) if is_wide(low, high) else np.linspace(low, high, count)


def _scan(r0_at: Callable[[Floats], Floats], low: float, high: float, now: float) -> tuple[Floats, Floats]:
    """R0 over a grid that closes in on each edge of what is allowed, where a crossing could hide."""
    grid = np.union1d(steps(low, high, _POINTS), [now] if low <= now <= high else [])
    r0 = r0_at(grid)
    for _ in range(3):
        edges = np.flatnonzero(np.isnan(r0[:-1]) != np.isnan(r0[1:]))
        if edges.size:
            closer = np.linspace(grid[edges], grid[edges + 1], 9)[1:-1].ravel()
            grid, order = np.unique(np.append(grid, closer), return_index=True)
            r0 = np.append(r0, r0_at(closer))[order]
    return grid, r0


def _crossings(r0_at: Callable[[Floats], Floats], grid: Floats, r0: Floats) -> tuple[Floats, Floats]:
    """The values at which R0 is 1, and those at which it passes 1 by a jump or where it is not known."""
    from scipy.optimize.elementwise import find_root

    known = np.flatnonzero(np.isfinite(r0))
    above = r0[known] > 1
    sides = np.flatnonzero(above[:-1] != above[1:])
    touching = [grid[i] for i in known[[0, -1]] if abs(r0[i] - 1) < 1e-12]
    if not sides.size:
        return np.array(touching), np.empty(0)
    bracket = grid[known[sides]], grid[known[sides + 1]]
    with np.errstate(all="ignore"):
        root = find_root(
            lambda values: r0_at(np.ravel(values)).reshape(np.shape(values)) - 1,
            bracket,
            tolerances={
                "xrtol": 1e-11,
                "xatol": 1e-12 * float(np.diff(bracket, axis=0).min()),
                "fatol": 1e-10,
            },
        )
    true = abs(root.f_x) < 1e-5
    return np.union1d(root.x[true], touching), np.where(np.isfinite(root.x), root.x, bracket[0])[~true]


@dataclass(frozen=True, eq=False, repr=False)
class Threshold(Displayable):
    """What `threshold` found."""

    _baseline: Baseline
    _axes: tuple[Axis, ...]
    _spans: tuple[tuple[float, float], ...]
    _grid: Floats
    _r0: Floats
    _roots: Floats
    _jumps: Floats

    @property
    def values(self) -> list[float]:
        """Every value found at which R0 is 1, in rising order."""
        return [float(root) for root in self._roots]

    @property
    def value(self) -> float | None:
        """The one of `values` nearest to the present value, or None if there is none in the range."""
        return min(self.values, key=lambda root: abs(root - self._axes[0].value), default=None)

    @property
    def table(self) -> "pd.DataFrame":
        """The varied values and `r0`, which is NaN where they are not allowed."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def chart(self) -> "alt.TopLevelMixin":
        """R0 over the bifurcation diagram, or with `against` the map of R0."""
        from carapana.analysis.pictures import bifurcation_diagram, r0_map

        if len(self._axes) > 1:
            return r0_map(self._baseline, self._axes, *self._map)
        return bifurcation_diagram(self._baseline, self._axes[0], self._grid, self._r0, self.values)

    def to_dict(self) -> dict[str, Any]:
        """The plain data that `--json` prints."""
        return {
            "model": self._baseline.dynamics.file.name,
            "scenario": self._baseline.setup.values.scenario,
            "vary": self._axes[0].name,
            "value": self.value,
            "values": self.values,
            "range": self._searched,
            "present": self._axes[0].value,
            "r0": self._baseline.r0,
            "table": {name: list(map(finite, column)) for name, column in self._columns().items()},
            "notes": self._notes(),
        }

    @property
    def _searched(self) -> list[float]:
        return [float(edge) for edge in self._grid[np.isfinite(self._r0)][[0, -1]]]

    @cached_property
    def _map(self) -> tuple[Floats, Floats, Floats]:
        """The steps of each axis, and R0 with a row for each step of the second."""
        first, second = (steps(low, high, _MAP_POINTS) for low, high in self._spans)
        cells = dict(zip(self._axes, map(np.ravel, np.meshgrid(first, second)), strict=True))
        r0 = r0_of_members(self._baseline.dynamics, varied(self._baseline.setup, cells))
        return first, second, r0.reshape(len(second), len(first))

    def _columns(self) -> dict[str, Floats]:
        names = [axis.name + "_" * (axis.name == "r0") for axis in self._axes]
        if len(names) == 1:
            return {names[0]: self._grid, "r0": self._r0}
        first, second, r0 = self._map
        return dict(zip([*names, "r0"], map(np.ravel, [*np.meshgrid(first, second), r0]), strict=True))

    def _notes(self) -> list[str]:
        notes, axis = assumptions_of(self._baseline), self._axes[0]
        if axis.shares:
            last = len(axis.shares) - (axis.column == axis.shares[-1])
            notes.append(tr("{name} takes up the difference.", name=f"{axis.name.partition('[')[0]}[{last}]"))
        if np.isnan(self._r0).any():
            low, high = map(figure, self._spans[0])
            notes.append(
                tr(
                    "Part of the range from {low} to {high} breaks a constraint or gives no R0, and "
                    "is left out.",
                    low=low,
                    high=high,
                )
            )
        notes += [
            tr(
                "Near {name} = {value}, R0 jumps across 1 without being 1.",
                name=axis.name,
                value=figure(jump),
            )
            for jump in self._jumps
        ]
        return notes

    def _summary(self) -> str:
        name, known = self._axes[0].name, np.isfinite(self._r0)
        lines = [self._baseline.title, ""]
        for root in self.values:
            later = self._r0[known & (self._grid > root * (1 + 1e-9))]
            rises = later[0] > 1 if later.size else self._r0[known][-2] < 1
            shown = {"name": name, "value": f"{root:.6g}"}  # with a point, to be typed back
            lines.append(
                tr("R0 is 1 at {name} = {value}. A small introduction dies out below that value.", **shown)
                if rises
                else tr(
                    "R0 is 1 at {name} = {value}. A small introduction dies out above that value.", **shown
                )
            )
        if not self.values:
            low, high = map(figure, self._searched)
            lines.append(
                tr(
                    "No value of {name} from {low} to {high} makes R0 equal 1: it stays between "
                    "{least} and {most}.",
                    name=name,
                    low=low,
                    high=high,
                    least=figure(self._r0[known].min()),
                    most=figure(self._r0[known].max()),
                )
            )
        lines.append(
            tr(
                "Now {name} = {value} and R0 = {r0}.",
                name=name,
                value=figure(self._axes[0].value),
                r0=figure(self._baseline.r0),
            )
        )
        return with_notes(lines, self._notes())
