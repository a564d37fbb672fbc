"""A model as a Markov chain: events that each move one individual, with their rates on a tape."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

from carapana.engine.setup import Setup
from carapana.engine.stochastic.bounds import NOW, Interval, bounds_over_time
from carapana.engine.stochastic.census import Census
from carapana.errors import CarapanaError
from carapana.i18n import tr
from carapana.model.tape import Input, Node, Tape

_MOVING = Input.TIME | Input.STATE
_MOST_FLOWS = 400
_MOST_OPERATIONS = 20_000


class Event(NamedTuple):
    source: int | None  # among the counted states
    target: int | None
    rate: int  # individuals per unit of time
    bounds: Interval

    @property
    def ends(self) -> list[int]:
        return [state for state in (self.source, self.target) if state is not None]


class Response(NamedTuple):
    """An event's rate, were there one more individual in a state at one of its ends."""

    state: int
    event: int
    rate: int


@dataclass(frozen=True, eq=False)
class Chain:
    """The tape's states are counts. Its parameters are the model's and then the counted states' scales.

    Its weather is the model's, then the segment's start, then each continuous state's level and slope.
    """

    tape: Tape
    state_count: int
    events: tuple[Event, ...]
    responses: tuple[Response, ...]
    tallies: tuple[tuple[int, ...], ...]  # events counted together; the first are the new cases
    integrands: tuple[int, ...]
    infected: tuple[int, ...]
    switch_times: tuple[int, ...] = ()
    event_names: tuple[str, ...] = ()

    @property
    def columns(self) -> int:
        return self.state_count + len(self.tallies) + len(self.integrands)

    @cached_property
    def is_timed(self) -> bool:
        """Whether a rate can change between one event and the next, within a segment."""
        rates = [*(event.rate for event in self.events), *self.integrands]
        return any(self.tape.reads[rate] & Input.TIME for rate in rates)

    @cached_property
    def held(self) -> list[int]:
        """What stays the same through a segment. All replicates share it, so it is worked out beforehand."""
        outputs = [position for event in self.events for position in (event.rate, *event.bounds)]
        outputs += [*self.integrands, *(response.rate for response in self.responses)]
        nodes, reads = self.tape.nodes, self.tape.reads
        used = {
            *outputs,
            *(arg for i in self.tape.needed_for(outputs) if reads[i] & _MOVING for arg in nodes[i].args),
        }
        return sorted(i for i in used if not reads[i] & _MOVING and nodes[i].op != "number")

    @cached_property
    def fingerprint(self) -> str:
        parts = (self.state_count, self.events, self.responses, self.tallies, self.integrands, self.infected)
        return hashlib.sha256(repr((self.tape.nodes, parts)).encode()).hexdigest()


def flows_behind(setup: Setup, census: Census, name: str) -> list[str]:
    """The flows whose events add up to this quantity, if they are counted on one scale. Otherwise none."""
    file, equations = setup.definition.file, setup.values.equations
    flows = dict(zip(equations.flows, file.flows, strict=True))
    parts = [name] if name in flows else file.observables[name].flows if name in file.observables else []
    scales = {census.scales.get(flows[part].source or flows[part].target or "") for part in parts}
    return parts if len(scales) == 1 and None not in scales else []


def chain_of(setup: Setup, census: Census, integrals: Sequence[str], *, closed: bool = False) -> Chain:
    """`closed` stops infection from outside: whatever would flow into the [r0] states were they empty."""
    file, equations, counted = setup.definition.file, setup.values.equations, list(census.scales)
    flows = {
        name: flow
        for name, flow in zip(equations.flows, file.flows, strict=True)
        if (flow.source or flow.target) in counted
    }
    names, infected = list(flows), [name for name in (file.r0.states if file.r0 else ()) if name in counted]
    tallied = [flows_behind(setup, census, name) for name in integrals]
    smooth = [equations.quantity(name) for name, parts in zip(integrals, tallied, strict=True) if not parts]
    system = setup.system_on(equations.tape, [equations.flows[name] for name in names], smooth)

    writer = _Writer(setup, census)
    tape, written = writer.tape, system.tape.fold([*system.rates, *system.switch_times], writer.visit)
    rates = []
    for flow, rate in zip(flows.values(), written, strict=False):
        if closed and flow.target in infected and flow.source not in infected:
            rate = writer.without_inflow(rate, [counted.index(name) for name in infected])
        rates.append(tape.apply("mul", rate, writer.scale(flow.source or flow.target or "")))
    slots: dict[str | None, int] = {name: i for i, name in enumerate(counted)}
    events = tuple(
        Event(slots.get(flow.source), slots.get(flow.target), rate, bounds)
        for flow, rate, bounds in zip(flows.values(), rates, bounds_over_time(tape, rates), strict=True)
    )
    responses = []
    for i, event in enumerate(events):
        if len(events) > _MOST_FLOWS or len(tape.nodes) > _MOST_OPERATIONS:  # compiling would take minutes
            raise _too_large(setup)
        for state in event.ends:
            [changed] = tape.fold([event.rate], partial(writer.with_one_more, state))
            responses.append(Response(state, i, changed))
    new_cases = [name for name in ((file.r0.host or file.r0.new) if file.r0 else ()) if name in flows]
    return Chain(
        tape,
        len(counted),
        events,
        tuple(response for response in responses if response.rate != events[response.event].rate),
        tuple(tuple(map(names.index, parts)) for parts in [new_cases, *filter(None, tallied)]),
        tuple(written[len(names) : len(system.rates)]),
        tuple(map(counted.index, infected)),
        tuple(written[len(system.rates) :]),
        tuple(names),
    )


def _too_large(setup: Setup) -> CarapanaError:
    return CarapanaError(
        tr(
            "a stochastic run is limited to {flows} flows and {operations} operations",
            flows=_MOST_FLOWS,
            operations=_MOST_OPERATIONS,
        ),
        place=setup.definition.source.name,
        mend=tr("Use shorter lists or fewer terms."),
    )


class _Writer:
    def __init__(self, setup: Setup, census: Census) -> None:
        self.setup, self.census, self.tape = setup, census, Tape()
        self.states, self.counted = list(setup.definition.file.states), list(census.scales)
        self.zero = self.tape.number(0)

    def scale(self, state: str) -> int:
        slot = self.setup.values.equations.parameter_count + self.counted.index(state)
        return self.tape.input(Input.PARAMETER, slot)

    def visit(self, node: Node, args: list[int]) -> int:
        tape = self.tape
        if node.kind is Input.ACTION:
            return self.zero
        if node.kind is Input.STATE:
            return self.state(self.states[node.slot])
        if node.op == "div" and tape.reads[args[1]] & Input.STATE:
            # Populations do reach zero here, and then no one is bitten: 0/0 is 0.
            return tape.apply("where", args[0], tape.copy(node, args), self.zero)
        return tape.copy(node, args)

    def state(self, name: str) -> int:
        tape = self.tape
        if name in self.counted:
            count = tape.input(Input.STATE, self.counted.index(name))
            return count if self.census.scales[name] == 1 else tape.apply("div", count, self.scale(name))
        first = len(self.setup.definition.file.weather)
        slot = first + 1 + 2 * self.census.continuous.index(name)
        began, level, slope = (tape.input(Input.WEATHER, i) for i in (first, slot, slot + 1))
        passed = tape.apply("sub", tape.input(Input.TIME, NOW), began)
        return tape.apply("add", level, tape.apply("mul", slope, passed))

    def with_one_more(self, state: int, node: Node, args: list[int]) -> int:
        position = self.tape.copy(node, args)
        is_that_state = node.kind is Input.STATE and node.slot == state
        return self.tape.apply("add", position, self.tape.number(1)) if is_that_state else position

    def without_inflow(self, rate: int, infected: Sequence[int]) -> int:
        tape, zero = self.tape, self.zero
        scratch = Tape()  # so that a model without inflow keeps its tape, and so its compiled code
        nothing = scratch.number(0)

        def emptied(node: Node, args: list[int]) -> int:
            vanishes = (
                (node.kind is Input.STATE and node.slot in infected)
                or (node.op == "mul" and nothing in args)
                or (node.op == "div" and args[0] == nothing)
                or (node.op == "where" and args[1:] == [nothing, nothing])
            )
            return nothing if vanishes else scratch.copy(node, args)

        [inflow] = scratch.fold(tape.fold([rate], emptied), tape.copy)
        if inflow == zero:
            return rate
        return tape.apply("max", tape.apply("sub", rate, inflow), zero)
