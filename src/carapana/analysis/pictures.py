"""The numbers behind the charts of an analysis or a threshold."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from carapana.analysis.assumptions import Baseline
from carapana.analysis.equilibria import Equilibrium, find_equilibria
from carapana.analysis.invasion import invade
from carapana.analysis.r0 import r0_by_moment
from carapana.analysis.regime import regime_of
from carapana.analysis.settling import Settler
from carapana.analysis.summary import constant_conditions, figure, stability_word
from carapana.analysis.threshold import is_wide, steps
from carapana.analysis.variation import Axis, starting_members, varied
from carapana.charts.curves import Curve, curves_chart
from carapana.charts.phase import phase_chart
from carapana.charts.thresholds import bifurcation_chart, map_chart
from carapana.engine.progress import progress_bar
from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr, unknown
from carapana.model.model import time_units
from carapana.model.values import Floats

if TYPE_CHECKING:
    import altair as alt

_BIFURCATION_STEPS = 36
_NULLCLINE_STEPS, _ARROW_STEPS = 121, 15


def r0_through_period(baseline: Baseline, constant: float | None) -> "alt.TopLevelMixin":
    regime, setup = baseline.regime, baseline.setup
    assert baseline.invasion
    assert baseline.r0 is not None
    times: Any = regime.moments
    if setup.weather and regime.by_week:
        times = np.datetime64(setup.weather.week_start(regime.first_week)) + 7 * np.arange(len(times))
    ends = times[[0, -1]]
    curves = [
        Curve(
            tr("R0 if that moment's conditions and populations lasted"),
            times,
            r0_by_moment(baseline.invasion),
        ),
        Curve(f"{tr('Periodic R0')} = {figure(baseline.r0)}", ends, np.full(2, baseline.r0)),
    ]
    if constant is not None:
        label = f"R0 {constant_conditions(baseline)} = {figure(constant)}"
        curves.append(Curve(label, ends, np.full(2, constant), dashed=True))
    return curves_chart(
        curves,
        x_title=time_units(setup.definition.file.time_unit),
        y_title="R0",
        level=1,
        title=tr("R0 through the seasons"),
        subtitle=[
            baseline.title,
            tr("Only the periodic R0 decides whether an introduction grows over the years."),
        ],
    )


def bifurcation_diagram(
    baseline: Baseline, axis: Axis, grid: Floats, r0: Floats, roots: Sequence[float]
) -> "alt.TopLevelMixin":
    dynamics, known = baseline.dynamics, np.isfinite(r0)
    low, high = grid[known][[0, -1]].tolist()
    # A branch rises most steeply just past its threshold.
    near = [root + (high - low) * side * gap for root in roots for side in (-1, 1) for gap in (0.002, 0.012)]
    values = np.union1d(steps(low, high, _BIFURCATION_STEPS), [value for value in near if low < value < high])
    members = starting_members(varied(baseline.setup, {axis: values}))
    shown = _infected_to_show(baseline)
    points = []
    with progress_bar(tr("Solving"), int(members.allowed.sum())) as advance:
        for i in np.flatnonzero(members.allowed):
            start = members.start[i : i + 1]
            regime = regime_of(dynamics, members.parameters[i : i + 1], start)
            for entry in find_equilibria(regime, start, invade(regime, start))[0]:
                state = entry.state if entry.path is None else entry.path.mean(axis=0)
                points.append((float(values[i]), float(state[shown].sum()), stability_word(entry.stable)))
            advance(1)
    names = " + ".join(dynamics.states[i] for i in shown)
    return bifurcation_chart(
        grid[known],
        r0[known],
        points,
        roots,
        x_title=axis.label,
        y_title=tr("{names}, mean over the cycle", names=names)
        if baseline.regime.period
        else tr("{names} at equilibrium", names=names),
        logarithmic=is_wide(low, high),
        subtitle=[baseline.title],
    )


def _infected_to_show(baseline: Baseline) -> list[int]:
    """The infected hosts, or all the [r0] states: people and mosquitoes should not be added up."""
    dynamics = baseline.dynamics
    hosts = {
        dynamics.groups[target] for flow in dynamics.host if (target := dynamics.targets[flow]) is not None
    }
    return [state for state in dynamics.infected if not hosts or dynamics.groups[state] in hosts]


def r0_map(
    baseline: Baseline, axes: Sequence[Axis], first: Floats, second: Floats, r0: Floats
) -> "alt.TopLevelMixin":
    return map_chart(
        first,
        second,
        r0,
        titles=(axes[0].label, axes[1].label),
        logarithmic=(is_wide(first[0], first[-1]), is_wide(second[0], second[-1])),
        present=(axes[0].value, axes[1].value),
        subtitle=[baseline.title],
    )


def phase_plane(
    baseline: Baseline, equilibria: Sequence[Equilibrium], x: str | None, y: str | None
) -> "alt.TopLevelMixin":
    dynamics, regime = baseline.dynamics, baseline.regime
    pair = state_pair(baseline, x, y)
    names = [dynamics.states[i] for i in pair]
    run = baseline.setup.definition.file.run
    until = (
        10 * regime.period
        if regime.period
        else (run and run.until) or 365 / baseline.setup.definition.days_per_unit
    )
    times = until * np.linspace(0, 1, 1201)[1:] ** (1 if regime.period else 2)
    path = np.vstack([baseline.start, regime.path(baseline.start, times)[0]])
    reached = np.vstack([path, *(entry.state for entry in equilibria)])
    top = 1.15 * np.nanmax(reached[:, pair], axis=0)
    top[top <= 0] = 1
    nullclines, arrows, remark = {}, np.empty((0, 4)), ""
    if regime.period:
        remark = tr(
            "The rates change with the season, so there are no nullclines. Dots mark each cycle at t = 0."
        )
    else:
        across, up = (np.linspace(-1e-3 * edge, edge, _NULLCLINE_STEPS) for edge in top)
        rates, altered = (_rates_on_plane(baseline, pair, across, up, others) for others in (1, 2))
        known = np.isfinite(rates) & np.isfinite(altered)
        if known.any() and np.allclose(rates[known], altered[known], atol=1e-12 * abs(rates[known]).max()):
            nullclines = {f"d{name}/dt = 0": (across, up, rates[..., i]) for i, name in enumerate(names)}
            across, up = (edge * (np.arange(_ARROW_STEPS) + 0.5) / _ARROW_STEPS for edge in top)
            rates = _rates_on_plane(baseline, pair, across, up, 1)
            arrows = np.dstack([*np.meshgrid(across, up), rates]).reshape(-1, 4)
        else:
            remark = tr(
                "These rates also depend on other states, so this is a projection with no nullclines."
            )
    abouts = [str(dynamics.file.states[name].about) for name in names]
    return phase_chart(
        path[:, pair],
        nullclines,
        arrows,
        [(*entry.state[pair].tolist(), stability_word(entry.stable)) for entry in equilibria],
        top=top,
        titles=[f"{name}: {about}" if about else name for name, about in zip(names, abouts, strict=True)],
        subtitle=[baseline.title, remark],
    )


def state_pair(baseline: Baseline, x: str | None, y: str | None) -> list[int]:
    dynamics, place = baseline.dynamics, baseline.setup.definition.source.name
    for name in (x, y):
        if name is not None and name not in dynamics.states:
            raise unknown(
                tr('unknown state "{name}"', name=shorten(str(name))), str(name), dynamics.states, place
            )
    last_of_each = {dynamics.groups[state]: state for state in dynamics.infected}
    spare = [dynamics.states[i] for i in dict.fromkeys([*last_of_each.values(), *range(dynamics.size)])]
    spare = [name for name in spare if name not in (x, y)]
    if dynamics.size < 2 or (x is not None and x == y):
        raise CarapanaError(tr("a phase plane needs two different states"), place=place)
    names = [x or spare.pop(0), y or spare.pop(0)]
    chosen = [dynamics.states.index(name) for name in names]
    return chosen if x or y else sorted(chosen)


def _rates_on_plane(baseline: Baseline, pair: list[int], across: Floats, up: Floats, others: float) -> Floats:
    """The pair's rates. One state keeps each total, and the rest are arbitrary, in proportion to `others`."""
    start, settler = baseline.start[0], Settler(baseline.regime, baseline.start)
    sizes = settler.sizes(baseline.start, np.zeros(1, dtype=np.intp))[0]
    states = np.tile(others * sizes * np.linspace(1e-3, 2e-3, len(start)), (len(up), len(across), 1))
    states[..., pair] = np.dstack(np.meshgrid(across, up))
    balancing: list[int] = []
    for weights in settler.totals:
        if free := [i for i in np.flatnonzero(weights).tolist() if i not in (*pair, *balancing)]:
            states[..., free[0]] -= (states - start) @ weights / weights[free[0]]
            balancing.append(free[0])
    with np.errstate(all="ignore"):
        rates = baseline.regime.rates(states.reshape(1, -1, len(start)))[0].reshape(states.shape)[..., pair]
    rates[(states[..., balancing] < 0).any(axis=2)] = np.nan
    return rates
