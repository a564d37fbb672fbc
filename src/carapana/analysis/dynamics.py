"""A model's equations without control, rewritten for analysis, with their derivatives."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from carapana.analysis.tangents import tangents
from carapana.engine.setup import Setup
from carapana.engine.system import System, build_system
from carapana.model.tape import Input, Node, Tape

# Derivatives are taken this far above an empty state, so that `max(I, 0)` and `where(I > 0, ...)` are read on
# the side that a population can reach.
JUST_ABOVE_ZERO = 1e-60


class Knob(IntEnum):
    """Parameters that follow the model's own, counted from the end of a row."""

    SEASONS = -4  # 0 holds every wave in t at zero
    INFECTION = -3  # 0 stops the imports, and keeps the [r0] states as they are
    HOST_WEIGHT = -2  # multiplies the host flows of the linearised infection
    OTHER_WEIGHT = -1  # multiplies its other new flows


class _Copy(NamedTuple):
    live: int
    held: int  # with t at 0, except inside waves
    drifts: bool  # whether it reads t outside a wave


class Dynamics:
    """On `tape`, the slots after the model's states hold a direction in which to differentiate."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.file = setup, setup.definition.file
        file, equations = self.file, setup.values.equations
        self.states, self.flow_names = list(file.states), list(equations.flows)
        self.size, self.parameter_count = len(self.states), equations.parameter_count + len(Knob)
        self.sources = [self.states.index(flow.source) if flow.source else None for flow in file.flows]
        self.targets = [self.states.index(flow.target) if flow.target else None for flow in file.flows]
        listed = (file.r0.states, file.r0.new, file.r0.host) if file.r0 else ([], [], [])
        self.infected = [i for i, name in enumerate(self.states) if name in listed[0]]
        self.new, self.host = (
            [i for i, name in enumerate(self.flow_names) if name in names] for names in listed[1:]
        )
        self.imports = self._find_imports()

        self.tape = tape = Tape()
        copies = equations.tape.fold(list(equations.flows.values()), self._rewrite)
        self.drifting = [i for i, copy in enumerate(copies) if copy.drifts]
        self.raw_flows = [copy.held for copy in copies]
        self.flows = [
            tape.apply("mul", self._knob(Knob.INFECTION), flow) if i in self.imports else flow
            for i, flow in enumerate(self.raw_flows)
        ]
        self.waves = any(tape.reads[flow] & Input.TIME for flow in self.flows)
        self.tallies = self._find_tallies()
        self.changes = np.zeros((self.size, len(self.flows)))  # what one unit of each flow does to each state
        for i, (source, target) in enumerate(zip(self.sources, self.targets, strict=True)):
            for state, sign in (source, -1), (target, 1):
                if state is not None and state not in self.tallies:
                    self.changes[state, i] = sign
        self.flow_slopes = self._slopes_of(self.raw_flows, self._direction(range(self.size)))

    def definitions(self) -> dict[int, str]:
        """The names of the file's definitions, by their place on `tape`."""
        equations = self.setup.values.equations
        names = [name for name in self.file.define if name in equations.quantities]
        copies = equations.tape.fold([equations.quantities[name] for name in names], self._rewrite)
        return {copy.held: name for copy, name in reversed(list(zip(copies, names, strict=True)))}

    @cached_property
    def groups(self) -> list[int]:
        """A label for each state, shared by the states that flows join."""
        labels = list(range(self.size))
        for source, target in zip(self.sources, self.targets, strict=True):
            if source is not None and target is not None:
                labels = [labels[source] if label == labels[target] else label for label in labels]
        return labels

    @cached_property
    def plain(self) -> System:
        return self._system(self._rates(self.flows))

    @cached_property
    def variational(self) -> System:
        """The states, then a small displacement rescaled to length 1, plus `offsets`.

        The integrand is the displacement's growth rate.
        """
        tape, apply = self.tape, self.tape.apply
        parts = [
            apply("sub", tape.input(Input.STATE, self.size + i), tape.number(offset))
            for i, offset in enumerate(self.offsets)
        ]
        rates = self._rates(self._slopes_of(self.flows, dict(enumerate(parts))))
        along, length = (
            tape.total([apply("mul", *pair) for pair in zip(parts, other, strict=True)])
            for other in (rates, parts)
        )
        return self._rescaled(parts, rates, apply("div", along, length))

    @property
    def offsets(self) -> list[float]:
        """These keep the solver from chasing the rounding noise in a displacement that cancels to zero.

        An infection has none, since it may come back from the deepest trough.
        """
        return [0 if state in self.infected else 2 for state in range(self.size)]

    @cached_property
    def linearised(self) -> System:
        """The invaded state, then a small infection rescaled to a constant total, so that it cannot overflow.

        The integrand is the infection's growth rate.
        """
        tape, apply = self.tape, self.tape.apply
        direction = self._direction(self.infected)
        slopes = self._slopes_of(self.flows, direction)
        weighted = [
            apply("mul", self._knob(Knob.HOST_WEIGHT if i in self.host else Knob.OTHER_WEIGHT), slope)
            if i in self.new
            else slope
            for i, slope in enumerate(slopes)
        ]
        rates = [self._balance(state, weighted, slopes) for state in self.infected]
        shares = list(direction.values())
        return self._rescaled(shares, rates, apply("div", tape.total(rates), tape.total(shares)))

    def _rescaled(self, parts: Sequence[int], rates: Sequence[int], growth: int) -> System:
        apply = self.tape.apply
        rescaled = [
            apply("sub", rate, apply("mul", growth, part)) for rate, part in zip(rates, parts, strict=True)
        ]
        return self._system([*self._rates(self.flows), *rescaled], [growth])

    def _system(self, derivatives: Sequence[int], integrands: Sequence[int] = ()) -> System:
        return build_system(
            self.tape,
            derivatives,
            integrands,
            parameter_count=self.parameter_count,
            weather_count=len(self.file.weather),
        )

    def _knob(self, knob: Knob) -> int:
        return self.tape.input(Input.PARAMETER, self.parameter_count + knob)

    def _balance(self, state: int, gains: Sequence[int], losses: Sequence[int]) -> int:
        tape, row = self.tape, self.changes[state]
        return tape.apply(
            "sub",
            tape.total([gains[i] for i in np.flatnonzero(row > 0).tolist()]),
            tape.total([losses[i] for i in np.flatnonzero(row < 0).tolist()]),
        )

    def _rates(self, flows: Sequence[int]) -> list[int]:
        rates = [self._balance(state, flows, flows) for state in range(self.size)]
        for state in self.infected:
            rates[state] = self.tape.apply("mul", self._knob(Knob.INFECTION), rates[state])
        return rates

    def _direction(self, moving: Sequence[int]) -> dict[int, int]:
        return {state: self.tape.input(Input.STATE, self.size + i) for i, state in enumerate(moving)}

    def _slopes_of(self, outputs: Sequence[int], direction: Mapping[int, int]) -> list[int]:
        tape = self.tape
        states = [tape.input(Input.STATE, i) for i in range(self.size)]
        lifted = [
            tape.apply("where", state, state, tape.number(JUST_ABOVE_ZERO))  # a test is true unless it is 0
            for state in states
        ]
        above = tape.fold(outputs, tape.copy, dict(zip(states, lifted, strict=True)))
        return tangents(tape, above, {lifted[state]: speed for state, speed in direction.items()})

    def _rewrite(self, node: Node, args: list[_Copy]) -> _Copy:
        tape = self.tape
        if node.kind is Input.ACTION:
            return _Copy(tape.number(0), tape.number(0), False)
        live = tape.copy(node, [arg.live for arg in args])
        if node.kind is Input.TIME:
            return _Copy(live, tape.number(0), True)
        if node.op in ("sin", "cos") and args[0].drifts:
            return _Copy(live, tape.apply("mul", self._knob(Knob.SEASONS), live), False)
        return _Copy(live, tape.copy(node, [arg.held for arg in args]), any(arg.drifts for arg in args))

    def _find_tallies(self) -> list[int]:
        """States that only count: nothing reads them, and they take from no other state."""
        read = {self.tape.nodes[i] for i in self.tape.needed_for(self.raw_flows)}
        ends = list(zip(self.sources, self.targets, strict=True))
        return [
            state
            for state in range(self.size)
            if Node("input", kind=Input.STATE, slot=state) not in read
            and state not in (*self.sources, *self.infected)
            and {source for source, target in ends if target == state} == {None}
        ]

    def _find_imports(self) -> list[int]:
        """Flows into the [r0] states that are not new, and run even while those states are empty."""
        equations, probes = self.setup.values.equations, 64
        entering = [
            i
            for i, target in enumerate(self.targets)
            if target in self.infected and self.sources[i] not in self.infected and i not in self.new
        ]
        if not entering:
            return []
        random = np.random.default_rng(0)
        states = random.integers(1, 100, (self.size, probes)).astype(float)  # whole, so that sums are exact
        states[self.infected] = 0
        parameters = np.repeat(self.setup.values.parameter_rows(0, 1).T, probes, axis=1)
        inputs = {
            Input.STATE: states,
            Input.PARAMETER: np.where(parameters == 0, random.random(parameters.shape), parameters),
            Input.WEATHER: random.uniform(0, 100, (len(self.file.weather), probes)),
            Input.ACTION: np.zeros(len(self.file.actions)),
            Input.TIME: [np.append(0, np.geomspace(0.1, 1000, probes - 1))],
        }
        rates = equations.tape.evaluate([equations.flows[self.flow_names[i]] for i in entering], inputs)
        return [i for i, rate in zip(entering, rates, strict=True) if np.any(rate > 0)]
