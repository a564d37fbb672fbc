"""Many replicates of a model in which individuals meet their fates by chance."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from carapana.data.reader import WeatherLike
from carapana.engine.problem import SEED_RANGE
from carapana.engine.progress import progress_bar
from carapana.engine.setup import ModelLike, Setup, set_up
from carapana.engine.simulate import name_list, readings_of, timeline_for
from carapana.engine.solver import count_threads, require_room
from carapana.engine.stochastic.census import Census, census_of, rounded
from carapana.engine.stochastic.chain import Chain, chain_of, flows_behind
from carapana.engine.stochastic.course import course_of
from carapana.engine.stochastic.draws import Purpose, rounding_draws, stream_seeds
from carapana.engine.stochastic.imported import arrival_of, follow
from carapana.engine.stochastic.jumps import Report
from carapana.engine.stochastic.result import Replicates
from carapana.engine.stochastic.runner import Runner
from carapana.errors import warn
from carapana.i18n import require_whole, tr
from carapana.model.members import members_of, require_allowed
from carapana.model.values import Floats

_MOST_REPLICATES = 10_000_000


def simulate_stochastic(
    model: ModelLike,
    *,
    replicates: int = 1000,
    seed: int = 0,
    scale: float | Mapping[str, float] | None = None,
    exact: bool = False,
    imported: str | None = None,
    imported_at: float | None = None,
    outbreak: int | None = None,
    until: float | None = None,
    every: float | None = None,
    scenario: str | None = None,
    params: Mapping[str, ArrayLike] | None = None,
    init: Mapping[str, float] | None = None,
    weather: "WeatherLike | None" = None,
    example: str | None = None,
    observe: Sequence[str] = (),
    integrals: Sequence[str] = (),
    threads: int | None = None,
    progress: bool | None = None,
) -> Replicates:
    """Run a model as `simulate` would, but with each flow moving whole individuals at random.

    `scale` is how many individuals a fraction or density of 1 stands for. `exact` forbids leaps.
    If the model has an [r0] table, further replicates follow one case that arrives in the state `imported`
    at the time `imported_at`, until it dies out or has led to `outbreak` new cases.
    """
    require_whole("replicates", replicates, 1, _MOST_REPLICATES)
    require_whole("seed", seed, *SEED_RANGE)
    replicates, seed, threads = int(replicates), int(seed), count_threads(threads)
    setup = set_up(model, scenario, params, init, weather, example)
    observe, integrals, states = name_list(observe), name_list(integrals), list(setup.definition.file.states)
    observed = [setup.values.equations.quantity(name) for name in observe]
    timeline = timeline_for(setup, until, every)
    require_room(
        2 * replicates * (len(timeline.times) + 4) * (len(states) + len(observe) + len(integrals) + 1)
    )
    require_allowed(setup.values, 0, timeline.weather[0, 0])
    start = dict(zip(states, members_of(setup.values, 0, 1, timeline.weather[0, 0]).start[0], strict=True))
    census = census_of(setup, start, scale)
    arrival = arrival_of(setup, census, timeline, imported, imported_at, outbreak)
    chain = chain_of(setup, census, integrals)
    course = course_of(setup, census, chain, timeline)

    with progress_bar(tr("Replicates"), replicates, progress) as advance:
        counts = rounded(census.individuals(start), rounding_draws(seed, replicates))
        runner = Runner(setup, exact, threads, advance)
        out, report = runner.run(chain, course, counts, stream_seeds(seed, Purpose.RUN, replicates))
    _warn_of_odd_flows(chain, report)
    fate = None
    if arrival:
        with progress_bar(tr("Imported case"), replicates * (2 if arrival.time else 1), progress) as advance:
            closed = chain_of(setup, census, integrals, closed=True)
            fate = follow(
                arrival, Runner(setup, exact, threads, advance), census, closed, timeline, replicates, seed
            )

    values = np.empty((replicates, len(timeline.times), len(states)))
    for i, (name, size) in enumerate(census.scales.items()):
        values[..., states.index(name)] = out[..., i] / size
    values[..., [states.index(name) for name in census.continuous]] = course.continuous
    return Replicates(
        setup,
        timeline.times,
        values,
        dict(zip(observe, readings_of(setup, timeline, values, observed), strict=True)),
        _by_interval(setup, census, chain, integrals, out),
        seed,
        fate,
        census,
    )


def _by_interval(
    setup: Setup, census: Census, chain: Chain, names: Sequence[str], out: Floats
) -> dict[str, Floats]:
    """From running totals, to amounts in the model's units since the last output."""
    flows = dict(zip(setup.values.equations.flows, setup.definition.file.flows, strict=True))
    tally, integrand, amounts = chain.state_count + 1, chain.state_count + len(chain.tallies), {}
    for name in names:
        if parts := flows_behind(setup, census, name):
            flow = flows[parts[0]]
            column, size, tally = tally, census.scales[flow.source or flow.target or ""], tally + 1
        else:
            column, size, integrand = integrand, 1.0, integrand + 1
        amounts[name] = np.diff(out[..., column], axis=1, prepend=0) / size
    return amounts


def _warn_of_odd_flows(chain: Chain, report: Report[Floats]) -> None:
    def named(events: Floats) -> str:
        return ", ".join(f'"{chain.event_names[int(i)]}"' for i in np.unique(events[events >= 0]))

    if names := named(report.backwards):
        warn(
            tr(
                "The rate of {names} went below zero, and the flow then ran backwards. If it is a gain less "
                "a loss, write two flows: one net flow varies too little.",
                names=names,
            )
        )
    if names := named(report.blocked):
        warn(
            tr(
                "{names} would have drawn on an empty state, and was held back. The replicates will differ "
                "from the plain run, in which the flow goes on.",
                names=names,
            )
        )
