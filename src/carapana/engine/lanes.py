"""Values that stand for one number in each SIMD lane. Arithmetic on them emits LLVM IR."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from typing import Any, TypeAlias

from llvmlite import ir

Operand: TypeAlias = "Lanes | float"

_DOUBLE = ir.DoubleType()
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)
_FUSE = ("contract",)  # fused multiply-add, but none of fast-math's licence to ignore NaN


class Code:
    """A function being written."""

    def __init__(self, function: ir.Function, width: int) -> None:
        self.function, self.width = function, width
        self.doubles = ir.VectorType(_DOUBLE, width)
        self.integers = ir.VectorType(_INT64, width)
        # Variables are allocated in a block of their own, where LLVM can turn them into registers.
        self._allocator = ir.IRBuilder(function.append_basic_block())
        self.builder = ir.IRBuilder(function.append_basic_block())
        self._allocator.position_before(self._allocator.branch(self.builder.block))

    @classmethod
    def entry_point(cls, name: str, buffers: int, width: int) -> tuple["Code", list["Buffer"]]:
        """A C function whose arguments all point to doubles."""
        signature = ir.FunctionType(ir.VoidType(), [_DOUBLE.as_pointer()] * buffers)
        code = cls(ir.Function(ir.Module(), signature, name), width)
        return code, [Buffer(code, pointer) for pointer in code.function.args]

    def finish(self) -> ir.Module:
        self.builder.ret_void()
        return self.function.module

    def lanes(self, value: Operand) -> "Lanes":
        return value if isinstance(value, Lanes) else self.constants([value] * self.width)

    def constants(self, values: Sequence[float]) -> "Lanes":
        return Lanes(self, ir.Constant(self.doubles, [float(value) for value in values]))

    def gathered(self, scalars: Sequence[ir.Value]) -> "Lanes":
        vector = ir.Constant(self.doubles, ir.Undefined)
        for lane, scalar in enumerate(scalars):
            vector = self.builder.insert_element(vector, scalar, _INT32(lane))
        return Lanes(self, vector)

    def joined(self, values: Sequence["Lanes"]) -> "Lanes":
        """These values end to end, so that one operation serves them all."""
        wide = copy(self)
        wide.width = self.width * len(values)
        wide.doubles, wide.integers = ir.VectorType(_DOUBLE, wide.width), ir.VectorType(_INT64, wide.width)
        return wide.gathered([scalar for value in values for scalar in value.scalars()])

    def split(self, joined: "Lanes") -> list["Lanes"]:
        scalars = joined.scalars()
        return [self.gathered(scalars[i : i + self.width]) for i in range(0, len(scalars), self.width)]

    def variable(self, value: Operand) -> "Variable":
        variable = Variable(self, self._allocator.alloca(self.doubles))
        variable.set(value)
        return variable

    def scratch(self, size: int) -> ir.Value:
        return self._allocator.alloca(_DOUBLE, size=size)

    def intrinsic(self, name: str, *args: "Lanes") -> "Lanes":
        full_name, module = f"llvm.{name}.v{self.width}f64", self.function.module
        signature = ir.FunctionType(self.doubles, [self.doubles] * len(args))
        function = module.globals.get(full_name) or ir.Function(module, signature, full_name)
        return Lanes(self, self.builder.call(function, [arg.ir for arg in args]))

    @contextmanager
    def while_any(self, test: Callable[[], "Mask"]) -> Iterator["Mask"]:
        """Repeat the body while the test holds in some lane, and give it those lanes."""
        head, body, after = (self.function.append_basic_block() for _ in range(3))
        self.builder.branch(head)
        self.builder.position_at_end(head)
        mask = test()
        self.builder.cbranch(mask.any(), body, after)
        self.builder.position_at_end(body)
        yield mask
        self.builder.branch(head)
        self.builder.position_at_end(after)

    @contextmanager
    def if_any(self, mask: "Mask") -> Iterator[None]:
        with self.builder.if_then(mask.any()):
            yield

    @contextmanager
    def count(self, stop: "Lanes", stride: int = 1) -> Iterator["Lanes"]:
        counter = self.variable(0)
        with self.while_any(lambda: counter.get() < stop):
            yield counter.get()
            counter.set(counter.get() + stride)

    def subroutine(
        self, inputs: int, outputs: int, body: Callable[[list["Lanes"]], list["Lanes"]], *, inline: bool
    ) -> Callable[[Sequence["Lanes"]], list["Lanes"]]:
        """Write `body` once, to be called from several places."""
        result_type = ir.ArrayType(self.doubles, outputs)
        module = self.function.module
        signature = ir.FunctionType(result_type, [self.doubles] * inputs)
        function = ir.Function(module, signature, module.get_unique_name("subroutine"))
        function.linkage = "internal"
        function.attributes.add("alwaysinline" if inline else "noinline")
        inner = Code(function, self.width)
        result = ir.Constant(result_type, ir.Undefined)
        for i, value in enumerate(body([Lanes(inner, arg) for arg in function.args])):
            result = inner.builder.insert_value(result, value.ir, i)
        inner.builder.ret(result)

        def call(args: Sequence[Lanes]) -> list[Lanes]:
            returned = self.builder.call(function, [arg.ir for arg in args])
            return [Lanes(self, self.builder.extract_value(returned, i)) for i in range(outputs)]

        return call


class Lanes:
    def __init__(self, code: Code, value: ir.Value) -> None:
        self.code, self.ir = code, value

    def _arithmetic(self, instruction: str, other: Operand) -> "Lanes":
        emit = getattr(self.code.builder, instruction)
        return Lanes(self.code, emit(self.ir, self.code.lanes(other).ir, flags=_FUSE))

    def _compare(self, sign: str, other: Operand) -> "Mask":
        return Mask(self.code, self.code.builder.fcmp_ordered(sign, self.ir, self.code.lanes(other).ir))

    def __add__(self, other: Operand) -> "Lanes":
        return self._arithmetic("fadd", other)

    def __sub__(self, other: Operand) -> "Lanes":
        return self._arithmetic("fsub", other)

    def __mul__(self, other: Operand) -> "Lanes":
        return self._arithmetic("fmul", other)

    def __truediv__(self, other: Operand) -> "Lanes":
        return self._arithmetic("fdiv", other)

    def __rtruediv__(self, other: float) -> "Lanes":
        return self.code.lanes(other) / self

    def __neg__(self) -> "Lanes":
        return Lanes(self.code, self.code.builder.fneg(self.ir))

    def __abs__(self) -> "Lanes":
        return self.code.intrinsic("fabs", self)

    def __lt__(self, other: Operand) -> "Mask":
        return self._compare("<", other)

    def __le__(self, other: Operand) -> "Mask":
        return self._compare("<=", other)

    def __gt__(self, other: Operand) -> "Mask":
        return self._compare(">", other)

    def __ge__(self, other: Operand) -> "Mask":
        return self._compare(">=", other)

    def equals(self, other: Operand) -> "Mask":
        return self._compare("==", other)

    def is_nan(self) -> "Mask":
        return ~self.equals(self)

    def times_plus(self, factor: Operand, addend: Operand) -> "Lanes":
        return self.code.intrinsic("fmuladd", self, self.code.lanes(factor), self.code.lanes(addend))

    def at_least(self, floor: Operand) -> "Lanes":
        """NaN here gives the floor."""
        return (self > floor).choose(self, floor)

    def at_most(self, ceiling: Operand) -> "Lanes":
        """NaN here gives the ceiling."""
        return (self < ceiling).choose(self, ceiling)

    def on_bits(self, instruction: str, operand: "Lanes | int") -> "Lanes":
        """An integer instruction on the 64 bits of each number."""
        builder, integers = self.code.builder, self.code.integers
        other = (
            builder.bitcast(operand.ir, integers)
            if isinstance(operand, Lanes)
            else ir.Constant(integers, [operand] * self.code.width)
        )
        result = getattr(builder, instruction)(builder.bitcast(self.ir, integers), other)
        return Lanes(self.code, builder.bitcast(result, self.code.doubles))

    def scalars(self) -> list[ir.Value]:
        return [self.code.builder.extract_element(self.ir, _INT32(lane)) for lane in range(self.code.width)]


class Mask:
    """True or false in each lane."""

    def __init__(self, code: Code, value: ir.Value) -> None:
        self.code, self.ir = code, value

    def __and__(self, other: "Mask") -> "Mask":
        return Mask(self.code, self.code.builder.and_(self.ir, other.ir))

    def __or__(self, other: "Mask") -> "Mask":
        return Mask(self.code, self.code.builder.or_(self.ir, other.ir))

    def __invert__(self) -> "Mask":
        return Mask(
            self.code, self.code.builder.xor(self.ir, ir.Constant(self.ir.type, [1] * self.code.width))
        )

    def choose(self, yes: Operand, no: Operand) -> Lanes:
        code = self.code
        return Lanes(code, code.builder.select(self.ir, code.lanes(yes).ir, code.lanes(no).ir))

    def any(self) -> ir.Value:
        packed = self.code.builder.bitcast(self.ir, ir.IntType(self.code.width))
        return self.code.builder.icmp_unsigned("!=", packed, packed.type(0))


class Variable:
    def __init__(self, code: Code, pointer: ir.Value) -> None:
        self.code, self.pointer = code, pointer

    def get(self) -> Lanes:
        return Lanes(self.code, self.code.builder.load(self.pointer))

    def set(self, value: Operand, where: Mask | None = None) -> None:
        chosen = where.choose(value, self.get()) if where else self.code.lanes(value)
        self.code.builder.store(chosen.ir, self.pointer)


class Buffer:
    """An array of doubles that the caller owns."""

    def __init__(self, code: Code, pointer: ir.Value) -> None:
        self.code, self.pointer = code, pointer

    def shared(self, index: int) -> Lanes:
        """One entry, in every lane."""
        builder = self.code.builder
        return self.code.gathered(
            [builder.load(builder.gep(self.pointer, [_INT64(index)]))] * self.code.width
        )

    def latest(self) -> Lanes:
        """The first entry, read afresh each time because another thread may write it."""
        return self.code.gathered(
            [self.code.builder.load_atomic(self.pointer, "monotonic", 8)] * self.code.width
        )

    def row(self, row: Lanes, size: int = 1, where: Mask | None = None) -> "Row":
        """Each lane's own row. Lanes outside `where` get scratch memory."""
        builder = self.code.builder
        pointers: list[Any] = [
            builder.gep(self.pointer, [builder.fptosi(offset, _INT64)]) for offset in (row * size).scalars()
        ]
        if where:
            scratch = self.code.scratch(max(size, 1))
            pointers = [
                builder.select(builder.extract_element(where.ir, _INT32(lane)), pointer, scratch)
                for lane, pointer in enumerate(pointers)
            ]
        return Row(self.code, pointers)


class Row:
    def __init__(self, code: Code, pointers: list[ir.Value]) -> None:
        self.code, self.pointers = code, pointers

    def _entries(self, column: int) -> list[ir.Value]:
        return [self.code.builder.gep(pointer, [_INT64(column)]) for pointer in self.pointers]

    def __getitem__(self, column: int) -> Lanes:
        return self.code.gathered([self.code.builder.load(entry) for entry in self._entries(column)])

    def write(self, values: Sequence[Lanes]) -> None:
        for column, value in enumerate(values):
            for scalar, entry in zip(value.scalars(), self._entries(column), strict=True):
                self.code.builder.store(scalar, entry)
