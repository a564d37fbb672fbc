"""Sobol indices of an output over the parameters' ranges, from ensembles."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from carapana.analysis.variation import Axis, starting_members, varied
from carapana.engine.progress import progress_bar
from carapana.engine.setup import Setup
from carapana.engine.simulate import readings_of, solve_members, timeline_for
from carapana.engine.solver import require_room
from carapana.errors import CarapanaError
from carapana.i18n import tr
from carapana.model.members import members_of, require_allowed
from carapana.model.values import Floats

MEASURES = ("total", "mean", "peak", "final")
CONFIDENCE = 0.95

_TIMES = 400  # at which a peak is looked for
_MEMBERS_AT_ONCE = 1024
_PROBES = 4096

Output = Callable[[Setup, Callable[[int], None]], Floats]


def run_output(setup: Setup, name: str, measure: str, until: float | None) -> tuple[Output, float]:
    """A function from members to one number each (NaN if a member fails), and the length of their runs."""
    position = setup.values.equations.quantity(name)
    end = float(timeline_for(setup, until, None).times[-1])
    timeline = timeline_for(setup, end, end / _TIMES if measure == "peak" else end)

    def output(members: Setup, advance: Callable[[int], None]) -> Floats:
        integrals = [name] if measure in ("total", "mean") else []
        outcome = solve_members(members, timeline, members.system(integrals), rtol=1e-7, advance=advance)
        if integrals:
            return np.asarray(outcome.integrals[:, -1, 0] / (end if measure == "mean" else 1))
        [reading] = readings_of(members, timeline, outcome.states, [position])
        return np.where(outcome.ok, reading.max(axis=1) if measure == "peak" else reading[:, -1], np.nan)

    return output, end


def sobol_indices(
    setup: Setup, spans: Mapping[Axis, tuple[float, float]], output: Output, samples: int, seed: int
) -> list[dict[str, Any]]:
    """Each parameter is uniform over its span, independently of the others."""
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    axes = list(spans)
    require_room(samples * (len(axes) + 2) * len(axes) + 1000 * samples)
    problem = {"num_vars": len(axes), "names": [axis.name for axis in axes], "bounds": list(spans.values())}
    points = sample(problem, samples, calc_second_order=False, seed=seed)
    with progress_bar(tr("Solving"), len(points)) as advance:
        values = np.concatenate(
            [
                output(
                    varied(setup, dict(zip(axes, points[first : first + _MEMBERS_AT_ONCE].T, strict=True))),
                    advance,
                )
                for first in range(0, len(points), _MEMBERS_AT_ONCE)
            ]
        )
    if (failed := ~np.isfinite(values)).any():
        raise _failures(setup, axes, points, failed)
    if np.ptp(values) <= 1e-9 * abs(values).max():
        raise CarapanaError(
            tr("the output does not change over these ranges, so it has no Sobol indices"),
            mend=tr("Choose another output, or vary other parameters."),
        )
    # SALib takes a seed of 0 for none.
    found = analyze(
        problem, values, calc_second_order=False, num_resamples=200, conf_level=CONFIDENCE, seed=seed + 1
    )
    return [
        {"parameter": axis.name, "range": list(spans[axis])}
        | {
            key: value
            for name, short in (("first", "S1"), ("total", "ST"))
            for key, value in (
                (name, float(found[short][i])),
                (f"{name}_low", float(found[short][i] - found[f"{short}_conf"][i])),
                (f"{name}_high", float(found[short][i] + found[f"{short}_conf"][i])),
            )
        }
        for i, axis in enumerate(axes)
    ]


def independent(
    setup: Setup, spans: Mapping[Axis, tuple[float, float]], *, runs: bool
) -> dict[Axis, tuple[float, float]]:
    """The most parameters, in the file's order, whose whole ranges break no constraint together.

    If they are for `runs`, they must also give a start in the first week, which R0 does not need.
    """
    random, kept = np.random.default_rng(0), {}
    draws: dict[Axis, Floats] = {}
    for axis, (low, high) in spans.items():
        # Corners break constraints most often, so half of the draws are at an end of the range.
        shares = np.clip(random.uniform(-0.5, 1.5, _PROBES), 1e-9, 1 - 1e-9)
        trial = draws | {axis: low + (high - low) * shares}
        members = varied(setup, trial)
        started = (
            members_of(members.values, 0, _PROBES, _first_week(setup)) if runs else starting_members(members)
        )
        if started.allowed.all():
            draws, kept[axis] = trial, (low, high)
    return kept


def _first_week(setup: Setup) -> Sequence[float]:
    return list(setup.weather.covering(setup.weather_columns, 7)[0]) if setup.weather else []


def _failures(setup: Setup, axes: Sequence[Axis], points: Floats, failed: Any) -> CarapanaError:
    """Leaving members out would bias the indices, so none may fail."""
    first = points[int(np.argmax(failed))]
    shown = ", ".join(f"{axis.name}={value:.4g}" for axis, value in zip(axes, first, strict=True))
    reason = ""
    try:
        member = varied(setup, dict(zip(axes, first[:, np.newaxis], strict=True)))
        require_allowed(member.values, 0, _first_week(setup))
    except CarapanaError as error:
        reason = f" ({error.problem})"
    return CarapanaError(
        tr(
            "{failed} of {runs} samples gave no result, and leaving them out would bias the indices",
            failed=int(failed.sum()),
            runs=len(failed),
        )
        + reason,
        place=setup.definition.source.name,
        quote=shown,
        mend=tr("Narrow the ranges with --range, or choose parameters with --vary."),
    )
