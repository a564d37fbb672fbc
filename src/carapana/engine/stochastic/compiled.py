"""The stochastic stepper as machine code: found in memory, on disk, or compiled now."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path

from carapana._version import __version__
from carapana.engine import cache as disk
from carapana.engine import jit
from carapana.engine.functions import OPERATIONS
from carapana.engine.lanes import Code
from carapana.engine.stochastic.chain import Chain
from carapana.engine.stochastic.jumps import LANES, Buffers, Stepper, settings_in
from carapana.engine.stochastic.machine import Cell, Machine, Routine, Value

_ENTRY_POINT = "replicate"


class _Compiler(Machine):
    operations = OPERATIONS

    def __init__(self, code: Code) -> None:
        self.code = code
        self.routines: dict[Routine, Callable[[Sequence[Value]], list[Value]]] = {}

    def number(self, value: float) -> Value:
        return self.code.lanes(value)

    def variable(self, value: Value) -> Cell:
        return self.code.variable(value)

    def where(self, test: Value, yes: Value, no: Value) -> Value:
        return test.choose(yes, no)

    def floor(self, value: Value) -> Value:
        # LLVM's own floor needs the C library on older processors.
        nearest = (abs(value) + 2.0**52) - 2.0**52
        nearest = self.where(value < 0, -nearest, nearest)
        return self.where(nearest > value, nearest - 1, nearest)

    def on_bits(self, value: Value, instruction: str, operand: Value) -> Value:
        return value.on_bits(instruction, operand)

    def while_any(self, test: Callable[[], Value]) -> Iterator[Value]:
        with self.code.while_any(test) as mask:
            yield mask

    def if_any(self, test: Value) -> Iterator[None]:
        with self.code.builder.if_then(test.any()):
            yield

    def call(self, routine: Routine, args: Sequence[Value]) -> list[Value]:
        if routine not in self.routines:
            self.routines[routine] = self.code.subroutine(
                len(args), len(args), lambda given: routine(_Compiler(given[0].code), given), inline=False
            )
        return self.routines[routine](args)


def compiled(chain: Chain) -> Callable[..., None]:
    """A function of the addresses of the `Buffers`."""
    key = hashlib.sha256(
        repr((chain.fingerprint, __version__, _source_digest(), jit.host())).encode()
    ).hexdigest()
    machine_code = disk.load(key)
    if machine_code is None:
        code, pointers = Code.entry_point(_ENTRY_POINT, len(Buffers._fields), LANES)
        buffers = Buffers(*pointers)
        replicates = settings_in(buffers).replicates
        with code.count(replicates, stride=LANES) as first:
            # Spare lanes repeat the last replicate, and write the same results to the same place.
            replicate = (first + code.constants(range(LANES))).at_most(replicates - 1)
            Stepper(_Compiler(code), chain, buffers, replicate).run()
        machine_code = jit.compile_module(code.finish())
        disk.store(key, machine_code)
    return jit.load_function(machine_code, _ENTRY_POINT, len(Buffers._fields))


@cache
def _source_digest() -> str:
    """Of the whole engine, on whose arithmetic this stepper is built."""
    sources = sorted(Path(__file__).parent.parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
