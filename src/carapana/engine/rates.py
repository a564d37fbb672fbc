"""A system's rates on lanes, with each value computed no more often than it can change."""

from collections.abc import Callable, Mapping, Sequence

from carapana.engine.functions import OPERATIONS
from carapana.engine.lanes import Code, Lanes
from carapana.engine.system import System
from carapana.model.tape import Input, Node, Tape

RatesAt = Callable[[Lanes, Sequence[Lanes]], list[Lanes]]

_CHANGES_EACH_STAGE = Input.TIME | Input.STATE
_MOST_INLINED_OPERATIONS = 300  # beyond this, six copies take long to compile and gain little


class RateWriter:
    def __init__(self, code: Code, system: System) -> None:
        self.code, self.state_count, self.tape = code, len(system.derivatives), Tape()
        copied = system.tape.fold([*system.rates, *system.switch_times], self._copy)
        self.rates, self.switch_times = copied[: len(system.rates)], copied[len(system.rates) :]
        self.known: dict[int, Lanes] = {}

        nodes, reads = self.tape.nodes, self.tape.reads
        per_stage = [i for i in self.tape.needed_for(self.rates) if reads[i] & _CHANGES_EACH_STAGE]
        used = {*self.rates, *(arg for i in per_stage for arg in nodes[i].args)}
        self.hoisted = sorted(i for i in used - set(per_stage) if nodes[i].op != "number")
        self._call = code.subroutine(
            1 + self.state_count + len(self.hoisted),
            len(self.rates),
            self._stage_body,
            inline=len(per_stage) <= _MOST_INLINED_OPERATIONS,
        )

    def begin_member(self, parameter: Callable[[int], Lanes]) -> list[Lanes]:
        """Compute what the parameters alone decide, and return the switch times."""
        needed = self.tape.needed_for([*self.hoisted, *self.switch_times])
        fixed = [i for i in needed if not self.tape.reads[i] & ~Input.PARAMETER]
        values = self._emit(self.code, fixed, lambda node: parameter(node.slot), {})
        self.known = dict(zip(fixed, values, strict=True))
        return [self.known[i] for i in self.switch_times]

    def begin_segment(self, inputs: Mapping[Input, Sequence[Lanes]]) -> RatesAt:
        """Compute what holds until the next edge, and return the rates as a function of t and the states."""
        held = self._emit(self.code, self.hoisted, lambda node: inputs[node.kind][node.slot], self.known)
        return lambda time, states: self._call([time, *states[: self.state_count], *held])

    def _stage_body(self, args: list[Lanes]) -> list[Lanes]:
        inputs = {Input.TIME: args, Input.STATE: args[1:]}
        held = dict(zip(self.hoisted, args[1 + self.state_count :], strict=True))
        return self._emit(args[0].code, self.rates, lambda node: inputs[node.kind][node.slot], held)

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
