"""What the stochastic stepper is written over, so that one text serves the compiler and NumPy."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from carapana.model.tape import OPERATIONS
from carapana.model.values import Floats

Value = Any  # a number or a truth for each replicate: `Lanes`, a `Mask` or a NumPy array
Routine = Callable[["Machine", Sequence[Value]], list[Value]]


class Cell(Protocol):
    def get(self) -> Value: ...

    def set(self, value: Value, where: Value = None) -> None: ...


class Machine(ABC):
    """Its loops are generators: NumPy goes round them, and the compiler passes once to write them down."""

    operations: Mapping[str, Callable[..., Value]]

    @abstractmethod
    def number(self, value: float) -> Value: ...

    @abstractmethod
    def variable(self, value: Value) -> Cell: ...

    @abstractmethod
    def where(self, test: Value, yes: Value, no: Value) -> Value: ...

    @abstractmethod
    def floor(self, value: Value) -> Value: ...

    @abstractmethod
    def on_bits(self, value: Value, instruction: str, operand: Value) -> Value: ...

    @abstractmethod
    def while_any(self, test: Callable[[], Value]) -> Iterator[Value]: ...

    @abstractmethod
    def if_any(self, test: Value) -> Iterator[None]: ...

    @abstractmethod
    def call(self, routine: Routine, args: Sequence[Value]) -> list[Value]:
        """The routine gives as many values as it takes."""

    def least(self, left: Value, right: Value) -> Value:
        """NaN on the left gives the right."""
        return self.where(left < right, left, right)

    def most(self, left: Value, right: Value) -> Value:
        """NaN on the left gives the right."""
        return self.where(left > right, left, right)

    def total(self, terms: Sequence[Value]) -> Value:
        return sum(terms[1:], terms[0]) if terms else self.number(0)


class NumpyMachine(Machine):
    """Every replicate at once, for where nothing compiles."""

    operations = OPERATIONS

    def number(self, value: float) -> Value:
        return np.float64(value)

    def variable(self, value: Value) -> Cell:
        return _Cell(value)

    def where(self, test: Value, yes: Value, no: Value) -> Value:
        return np.where(test, yes, no)

    def least(self, left: Value, right: Value) -> Value:
        return np.fmin(left, right)

    def most(self, left: Value, right: Value) -> Value:
        return np.fmax(left, right)

    def floor(self, value: Value) -> Value:
        return np.floor(value)

    def on_bits(self, value: Value, instruction: str, operand: Value) -> Value:
        other = np.uint64(operand) if isinstance(operand, int) else operand.view(np.uint64)
        action = getattr(operator, {"shl": "lshift", "lshr": "rshift"}.get(instruction, instruction))
        return action(value.view(np.uint64), other).view(np.float64)

    def while_any(self, test: Callable[[], Value]) -> Iterator[Value]:
        while (mask := test()).any():
            yield mask

    def if_any(self, test: Value) -> Iterator[None]:
        if test.any():
            yield

    def call(self, routine: Routine, args: Sequence[Value]) -> list[Value]:
        return routine(self, args)


class _Cell:
    def __init__(self, value: Value) -> None:
        self.set(value)

    def get(self) -> Value:
        return self.value

    def set(self, value: Value, where: Value = None) -> None:
        self.value: Value = (
            np.asarray(value, dtype=np.float64) if where is None else np.where(where, value, self.value)
        )


class NumpyBuffer:
    """The compiler's `Buffer`, on an array. With `offsets`, it is each replicate's row of one."""

    def __init__(self, array: Floats, offsets: Value = 0) -> None:
        self.array, self.offsets = array.reshape(-1), offsets

    def shared(self, index: int) -> Value:
        return self.array[index]

    def latest(self) -> Value:
        return self.array[0]

    def row(self, row: Value, size: int = 1) -> "NumpyBuffer":
        return NumpyBuffer(self.array, np.asarray(row * size).astype(np.intp))

    def __getitem__(self, column: int) -> Value:
        return self.array[self.offsets + column]

    def write(self, values: Sequence[Value]) -> None:
        for column, value in enumerate(values):
            self.array[self.offsets + column] = value
