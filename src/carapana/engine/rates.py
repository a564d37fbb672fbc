"""A system's rates on lanes, with each value computed no more often than it can change."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial

from carapana.engine.functions import OPERATIONS
from carapana.engine.lanes import Code, Lanes
from carapana.engine.system import System
from carapana.model.tape import Input, Node, Tape

Routine = Callable[[Sequence[Lanes]], list[Lanes]]
RatesAt = Callable[[Sequence[Lanes]], list[Routine]]  # for each time, the rates as a function of the states

_CHANGES_EACH_STAGE = Input.TIME | Input.STATE
_MOST_INLINED_OPERATIONS = 300  # beyond this, six copies take long to compile and gain little


class RateWriter:
    def __init__(self, code: Code, system: System) -> None:
        self.code, self.state_count, self.tape = code, len(system.derivatives), Tape()
        copied = system.tape.fold([*system.rates, *system.switch_times], self._copy)
        self.rates, self.switch_times = copied[: len(system.rates)], copied[len(system.rates) :]
        self.known: dict[int, Lanes] = {}

        reads = self.tape.reads
        per_stage = [i for i in self.tape.needed_for(self.rates) if reads[i] & _CHANGES_EACH_STAGE]
        self.is_small = len(per_stage) <= _MOST_INLINED_OPERATIONS
        self.hoisted = self._inputs_of(self.rates, per_stage)
        self.beside_states = self._inputs_of(self.rates, [i for i in per_stage if reads[i] & Input.STATE])
        self.seasons = [i for i in self.beside_states if reads[i] & Input.TIME]
        self.beside_time = self._inputs_of(self.seasons, self.tape.needed_for(self.seasons, self.hoisted))
        self._stage = code.subroutine(
            self.state_count + len(self.beside_states),
            len(self.rates),
            self._stage_body,
            inline=self.is_small,
        )
        self._seasons_for = cache(self._write_seasons)

    def _inputs_of(self, outputs: Sequence[int], computed: Sequence[int]) -> list[int]:
        nodes = self.tape.nodes
        used = {*outputs, *(arg for i in computed for arg in nodes[i].args)}
        return sorted(i for i in used - set(computed) if nodes[i].op != "number")

    def begin_member(self, parameter: Callable[[int], Lanes]) -> list[Lanes]:
        """Compute what the parameters alone decide, and return the switch times."""
        needed = self.tape.needed_for([*self.hoisted, *self.switch_times])
        fixed = [i for i in needed if not self.tape.reads[i] & ~Input.PARAMETER]
        values = self._emit(self.code, fixed, lambda node: parameter(node.slot), {})
        self.known = dict(zip(fixed, values, strict=True))
        return [self.known[i] for i in self.switch_times]

    def begin_segment(self, inputs: Mapping[Input, Sequence[Lanes]]) -> RatesAt:
        """Compute what holds until the next edge, and return the rates as a function of times."""
        held = self._emit(self.code, self.hoisted, lambda node: inputs[node.kind][node.slot], self.known)
        return partial(self._rates_at, dict(zip(self.hoisted, held, strict=True)))

    def _rates_at(self, held: Mapping[int, Lanes], times: Sequence[Lanes]) -> list[Routine]:
        """What reads t but no state need not wait for a stage, so all the stages' are computed at once."""
        if len(times) > 1 and not self.is_small:
            return [rates for time in times for rates in self._rates_at(held, [time])]
        given = [*times, *(held[i] for i in self.beside_time)]
        seasons = self._seasons_for(len(times))(given) if self.seasons else []

        def rates(stage: int, states: Sequence[Lanes]) -> list[Lanes]:
            known = {**held, **dict(zip(self.seasons, seasons[stage :: len(times)], strict=True))}
            return self._stage([*states[: self.state_count], *(known[i] for i in self.beside_states)])

        return [partial(rates, stage) for stage in range(len(times))]

    def _write_seasons(self, count: int) -> Routine:
        def body(args: list[Lanes]) -> list[Lanes]:
            code = args[0].code
            times, held = code.joined(args[:count]), (code.joined([arg] * count) for arg in args[count:])
            known = dict(zip(self.beside_time, held, strict=True))
            joined = self._emit(times.code, self.seasons, lambda node: times, known)
            return [value for season in joined for value in code.split(season)]

        # Once inlined, LLVM scatters this among the stages, where it runs slower.
        return self.code.subroutine(
            count + len(self.beside_time), count * len(self.seasons), body, inline=False
        )

    def _stage_body(self, args: list[Lanes]) -> list[Lanes]:
        known = dict(zip(self.beside_states, args[self.state_count :], strict=True))
        return self._emit(args[0].code, self.rates, lambda node: args[node.slot], known)

    def _emit(
        self, code: Code, outputs: Sequence[int], read: Callable[[Node], Lanes], known: Mapping[int, Lanes]
    ) -> list[Lanes]:
        def visit(node: Node, args: list[Lanes]) -> Lanes:
            if node.op == "number":
                return code.lanes(node.value)
            return read(node) if node.op == "input" else OPERATIONS[node.op](*args)

        return self.tape.fold(outputs, visit, known)

    def _copy(self, node: Node, args: list[int]) -> int:
        """Copy a node, trading a division in the step for a multiplication by a hoisted reciprocal."""
        tape = self.tape
        if node.op == "div":
            top_changes, bottom_changes = (tape.reads[arg] & _CHANGES_EACH_STAGE for arg in args)
            if top_changes and not bottom_changes:
                return tape.apply("mul", args[0], tape.apply("div", tape.number(1), args[1]))
        return tape.copy(node, args)
