"""The chance that one imported case dies out."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from carapana.engine.problem import Timeline
from carapana.engine.setup import Setup
from carapana.engine.stochastic.census import Census, rounded
from carapana.engine.stochastic.chain import Chain
from carapana.engine.stochastic.course import course_of
from carapana.engine.stochastic.draws import Purpose, rounding_draws, stream_seeds
from carapana.engine.stochastic.jumps import Ending
from carapana.engine.stochastic.runner import Runner
from carapana.errors import CarapanaError, shorten
from carapana.i18n import number, require_whole, tr, unknown
from carapana.model.members import members_of
from carapana.model.values import Floats, Setting

_OUTBREAK = 100
_SHARE_OF_A_SMALL_PLACE = 0.2
_NORMAL_QUANTILE = 1.959963984540054  # for 95%


@dataclass(frozen=True)
class Arrival:
    state: str
    time: float
    outbreak: int  # the new cases at which it has taken off
    flows: tuple[str, ...]  # those that count as new cases
    others: Floats  # the starting counts, with nobody infected


def arrival_of(
    setup: Setup,
    census: Census,
    timeline: Timeline,
    state: str | None,
    time: float | None,
    outbreak: int | None,
) -> Arrival | None:
    """None if the model does not say what an infection is."""
    file, place = setup.definition.file, setup.definition.source.name
    infected = [name for name in (file.r0.states if file.r0 else ()) if name in census.scales]
    if not file.r0 or len(infected) < len(file.r0.states):
        if (state, time, outbreak) != (None, None, None):
            mend = tr("List the infected states and the flows that infect under [r0] in the model file.")
            raise CarapanaError(tr("the model has no counted states of infection"), place=place, mend=mend)
        return None
    by_name = dict(zip(setup.values.equations.flows, file.flows, strict=True))
    flows = {name: by_name[name] for name in file.r0.host or file.r0.new}
    if state is None:
        state = next((flow.target for flow in flows.values() if flow.target in infected), None) or infected[0]
    if state not in infected:
        raise unknown(
            tr('"{name}" is not a state of infection', name=shorten(str(state))), str(state), infected, place
        )
    time, until = 0.0 if time is None else time, timeline.times[-1]
    if not (isinstance(time, Real) and 0 <= float(time) < until):
        raise CarapanaError(
            tr("the imported case must arrive from t = 0 to before the end, t = {until}", until=number(until))
        )

    states = list(file.states)
    empty = {
        name: Setting(slice(i, i + 1), np.zeros(1), False)
        for i, name in enumerate(states)
        if name in infected
    }
    values = replace(setup.values, starts={**setup.values.starts, **empty})
    start = members_of(values, 0, 1, timeline.weather[0, 0]).start[0]
    if not (np.isfinite(start) & (start >= 0)).all():  # the other starts need the infection to have a value
        start = members_of(setup.values, 0, 1, timeline.weather[0, 0]).start[0] * ~np.isin(states, infected)
    others = census.individuals(dict(zip(states, start, strict=True)))

    if outbreak is None:
        # In a small place, an epidemic that took everyone would still end before the usual threshold.
        counts = dict(zip(census.scales, others, strict=True))
        pools = {flow.source: counts.get(flow.source, 0) for flow in flows.values() if flow.source}
        pools |= {
            flow.target: census.scales[flow.target]
            for flow in flows.values()
            if not flow.source and flow.target in census.fractions
        }
        outbreak = min(_OUTBREAK, max(2, math.ceil(_SHARE_OF_A_SMALL_PLACE * (sum(pools.values()) or 1e9))))
    require_whole("outbreak", outbreak, 1, 10**12)
    return Arrival(state, float(time), int(outbreak), tuple(flows), others)


def follow(
    arrival: Arrival,
    runner: Runner,
    census: Census,
    chain: Chain,
    timeline: Timeline,
    replicates: int,
    seed: int,
) -> dict[str, Any]:
    """Follow the case in each replicate, until its fate is known or the run ends."""
    until = timeline.times[-1]
    course = course_of(
        runner.setup, census, chain, replace(timeline, times=np.unique([0, arrival.time, until]))
    )
    start = rounded(arrival.others, rounding_draws(seed, replicates))
    if arrival.time:
        seeds = stream_seeds(seed, Purpose.BEFORE_ARRIVAL, replicates)
        start = runner.run(chain, course.between(0, arrival.time), start, seeds)[0][:, 1, : chain.state_count]
    start[:, list(census.scales).index(arrival.state)] += 1
    seeds = stream_seeds(seed, Purpose.AFTER_ARRIVAL, replicates)
    _, report = runner.run(chain, course.between(arrival.time, until), start, seeds, arrival.outbreak)
    died, took_off = (int(np.sum(report.ending == ending)) for ending in (Ending.DIED_OUT, Ending.TOOK_OFF))
    return {
        "state": arrival.state,
        "time": arrival.time,
        "outbreak": arrival.outbreak,
        "flows": list(arrival.flows),
        "probability": died / replicates,
        # Those undecided might go either way.
        "interval": [wilson(died, replicates)[0], wilson(replicates - took_off, replicates)[1]],
        "died_out": died,
        "took_off": took_off,
        "undecided": replicates - died - took_off,
    }


def wilson(successes: int, trials: int) -> tuple[float, float]:
    """Wilson's 95% interval for a proportion."""
    z = _NORMAL_QUANTILE
    middle = (successes + z * z / 2) / (trials + z * z)
    reach = z * math.sqrt(successes * (trials - successes) / trials + z * z / 4) / (trials + z * z)
    return middle - reach if successes else 0.0, middle + reach if successes < trials else 1.0
