"""One run of a model, or many."""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from carapana.data.reader import WeatherLike
from carapana.engine.problem import DEFAULT_ATOL, DEFAULT_RTOL, Batch, Status, Timeline
from carapana.engine.progress import progress_bar
from carapana.engine.results import Ensemble, Run
from carapana.engine.setup import ModelLike, Setup, set_up
from carapana.engine.solver import Outcome, accuracy_for, require_room, solve
from carapana.engine.system import System
from carapana.errors import CarapanaError, shorten, warn
from carapana.i18n import number, tr
from carapana.model.members import members_of, require_allowed
from carapana.model.tape import Input
from carapana.model.values import Floats

_DEFAULT_INTERVALS = 200


def simulate(
    model: ModelLike,
    *,
    until: float | None = None,
    every: float | None = None,
    scenario: str | None = None,
    params: Mapping[str, ArrayLike] | None = None,
    init: Mapping[str, float] | None = None,
    weather: "WeatherLike | None" = None,
    example: str | None = None,
    observe: Sequence[str] = (),
    integrals: Sequence[str] = (),
    rtol: float = DEFAULT_RTOL,
    atol: float = DEFAULT_ATOL,
) -> Run:
    """Solve a model from t = 0 to `until`, with output at each multiple of `every` and at the end.

    `observe` and `integrals` name flows, observables, definitions or states. The first adds their values
    at the output times; the second, their integrals since the previous output time.
    A failed solve raises `CarapanaError`.
    """
    setup = set_up(model, scenario, params, init, weather, example)
    observe, integrals = name_list(observe), name_list(integrals)
    observed = [setup.values.equations.quantity(name) for name in observe]
    timeline = timeline_for(setup, until, every, len(observe) + len(integrals))
    outcome = solve_members(
        setup, timeline, setup.system(integrals), rtol=rtol, atol=atol, threads=1, width=1
    )
    if outcome.first_failure:
        raise explain_failure(setup, timeline, *outcome.first_failure)
    _warn_if_negative(setup, outcome, rtol, atol)
    readings = readings_of(setup, timeline, outcome.states, observed)
    return Run(
        setup,
        timeline.times,
        outcome.states[0],
        {name: reading[0] for name, reading in zip(observe, readings, strict=True)},
        {name: outcome.integrals[0, :, i] for i, name in enumerate(integrals)},
    )


def simulate_many(
    model: ModelLike,
    params: Mapping[str, ArrayLike] | None = None,
    *,
    until: float | None = None,
    every: float | None = None,
    scenario: str | None = None,
    init: Mapping[str, ArrayLike] | None = None,
    weather: "WeatherLike | None" = None,
    example: str | None = None,
    integrals: Sequence[str] = (),
    rtol: float = DEFAULT_RTOL,
    atol: float = DEFAULT_ATOL,
    threads: int | None = None,
    progress: bool | None = None,
) -> Ensemble:
    """Solve a model once for each member, as `simulate` would.

    In `params` and `init`, an array gives one value to each member (one row, for a list parameter), and
    anything else is shared. A member that is not allowed or fails is NaN throughout, has `ok` false, and
    is counted in a warning. If no member is allowed, the reason is raised.
    """
    setup = set_up(model, scenario, params, init, weather, example, many=True)
    integrals, members = name_list(integrals), setup.values.members
    timeline = timeline_for(setup, until, every, len(integrals))
    with progress_bar(tr("Solving"), members, progress) as advance:
        outcome = solve_members(
            setup, timeline, setup.system(integrals), rtol=rtol, atol=atol, threads=threads, advance=advance
        )
    if outcome.first_failure:
        reason = explain_failure(setup, timeline, *outcome.first_failure)
        if (outcome.status == Status.INVALID).all():
            raise reason
        counts = {
            "failed": np.count_nonzero(~outcome.ok),
            "members": members,
            "first": outcome.first_failure[0],
        }
        warn(
            tr("{failed} of {members} members failed and are NaN. The first has index {first}:", **counts)
            + f" {reason}"
        )
    _warn_if_negative(setup, outcome, rtol, atol)
    by_name = {name: outcome.integrals[:, :, i] for i, name in enumerate(integrals)}
    return Ensemble(setup, timeline.times, outcome.states, by_name, outcome.status)


def timeline_for(setup: Setup, until: float | None, every: float | None, extra_columns: int = 0) -> Timeline:
    file, weather = setup.definition.file, setup.weather
    if until is None:
        until = len(weather) * setup.week if weather else file.run.until if file.run else None
    if until is None:
        mend = tr("Give --until, or put until under [run] in the model file.")
        raise CarapanaError(tr("the run has no end"), place=setup.definition.source.name, mend=mend)
    until = _positive("until", until)
    if every is None:
        every = (file.run and file.run.every) or (setup.week if weather else until / _DEFAULT_INTERVALS)
    every = _positive("every", every)
    require_room((until / every + 2) * (setup.values.members * (len(file.states) + extra_columns) + 2))
    # A multiple within rounding of the end is the end.
    times = np.append(every * np.arange(max(1, math.ceil(until / every * (1 - 1e-12)))), until)
    if not weather:
        return Timeline(times)
    rows = weather.covering(setup.weather_columns, until * setup.definition.days_per_unit)
    return Timeline.weekly(times, rows[np.newaxis], setup.week)


def solve_members(
    setup: Setup,
    timeline: Timeline,
    system: System,
    *,
    rtol: float = DEFAULT_RTOL,
    atol: float = DEFAULT_ATOL,
    threads: int | None = None,
    width: int | None = None,
    advance: Callable[[int], None] = lambda members: None,
) -> Outcome:
    def batch_of(first: int, last: int) -> Batch:
        members = members_of(setup.values, first, last, timeline.weather[0, 0])
        return Batch(members.parameters, np.where(members.allowed[:, np.newaxis], members.start, np.nan))

    accuracy = accuracy_for(system, timeline, setup.definition.days_per_unit, rtol, atol)
    return solve(
        system,
        timeline,
        setup.values.members,
        batch_of,
        accuracy,
        threads=threads,
        width=width,
        advance=advance,
    )


def readings_of(setup: Setup, timeline: Timeline, states: Floats, positions: Sequence[int]) -> list[Floats]:
    """Quantities on the model's tape, without control, as (members, times)."""
    if not positions:
        return []
    spells = np.searchsorted(timeline.weather_ends, timeline.times * (1 + 1e-12), side="right")
    inputs: dict[Input, Any] = {
        Input.PARAMETER: setup.values.parameter_rows(0, len(states)).T[..., np.newaxis],
        Input.STATE: np.moveaxis(states, 2, 0),
        Input.WEATHER: timeline.weather[0, spells].T,
        Input.ACTION: np.zeros(len(setup.definition.file.actions)),
        Input.TIME: [timeline.times],
    }
    return [
        np.broadcast_to(value, states.shape[:2])
        for value in setup.values.equations.tape.evaluate(positions, inputs)
    ]


def name_list(given: Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(dict.fromkeys(given))


def _positive(name: str, value: object) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise CarapanaError(
            tr("{name} must be a finite number above zero, not {value}", name=name, value=shorten(str(value)))
        )
    return float(value)


def explain_failure(
    setup: Setup, timeline: Timeline, member: int, status: Status, time: float
) -> CarapanaError:
    try:
        require_allowed(setup.values, member, timeline.weather[0, 0])
    except CarapanaError as reason:
        return reason
    return setup.failure(status, time)


def _warn_if_negative(setup: Setup, outcome: Outcome, rtol: float, atol: float) -> None:
    if not np.fmin.reduce(outcome.states, axis=None) < -1000 * atol:
        return
    for i, name in enumerate(setup.definition.file.states):
        lowest, highest = (
            extreme.reduce(outcome.states[..., i], axis=None) for extreme in (np.fmin, np.fmax)
        )
        if lowest < -1000 * atol - 100 * rtol * highest:
            warn(
                tr(
                    "{name} falls below zero, to {value}. If it is a population, a flow out of it "
                    "does not stop when it is empty.",
                    name=name,
                    value=number(lowest, ".3g"),
                )
            )
