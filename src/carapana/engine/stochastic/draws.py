"""Random numbers. Each replicate has its own stream, which moves only when that replicate draws."""

import math
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from carapana.engine.stochastic.machine import Machine, Value
from carapana.model.values import Floats

WORDS = 4
_BITS_OF_ONE = 1023 << 52
_SEARCH_BELOW = 16


class Purpose(IntEnum):
    ROUNDING = 0
    RUN = 1
    BEFORE_ARRIVAL = 2
    AFTER_ARRIVAL = 3


def stream_seeds(seed: int, purpose: Purpose, replicates: int) -> Floats:
    """Row k depends on the seed, the purpose and k alone. The bits travel as doubles."""
    bits = np.random.PCG64([purpose, seed]).random_raw((replicates, WORDS))
    return np.asarray(bits).view(np.float64)


def rounding_draws(seed: int, replicates: int) -> Floats:
    return np.random.default_rng([Purpose.ROUNDING, seed]).random(replicates)


class Stream:
    """Blackman and Vigna's xoshiro256+."""

    def __init__(self, machine: Machine, words: Sequence[Value]) -> None:
        self.machine, self.words = machine, [machine.variable(word) for word in words]

    def state(self) -> list[Value]:
        return [word.get() for word in self.words]

    def uniform(self, where: Value) -> Value:
        """Strictly between 0 and 1."""
        bits, (a, b, c, d) = self.machine.on_bits, self.state()
        drawn = bits(bits(bits(a, "add", d), "lshr", 12), "or_", _BITS_OF_ONE) - (1 - 2.0**-53)
        c, d = bits(c, "xor", a), bits(d, "xor", b)
        following = (
            bits(a, "xor", d),
            bits(b, "xor", c),
            bits(c, "xor", bits(b, "shl", 17)),
            bits(bits(d, "shl", 45), "or_", bits(d, "lshr", 19)),
        )
        for word, value in zip(self.words, following, strict=True):
            word.set(value, where)
        return drawn

    def poisson(self, mean: Value) -> Value:
        """A mean of zero draws nothing."""
        count, *words = self.machine.call(_poisson, [mean, *self.state()])
        for word, value in zip(self.words, words, strict=True):
            word.set(value)
        return count


def _poisson(machine: Machine, args: Sequence[Value]) -> list[Value]:
    mean, stream, count = args[0], Stream(machine, args[1:]), machine.variable(0)
    small, large = (mean > 0) & (mean < _SEARCH_BELOW), mean >= _SEARCH_BELOW
    for _ in machine.if_any(small):
        count.set(_by_search(machine, stream, mean, small), small)
    for _ in machine.if_any(large):
        count.set(_by_rejection(machine, stream, mean, large), large)
    return [count.get(), *stream.state()]


def _by_search(machine: Machine, stream: Stream, mean: Value, wanted: Value) -> Value:
    left, chance = (
        machine.variable(stream.uniform(wanted)),
        machine.variable(machine.operations["exp"](-mean)),
    )
    count, tried = machine.variable(0), machine.variable(0)
    # The floor on the chance ends a search that rounding has carried past the total of 1.
    for going in machine.while_any(lambda: wanted & (left.get() > chance.get()) & (chance.get() > 1e-18)):
        tried.set(tried.get() + 1)
        count.set(tried.get(), going)
        left.set(left.get() - chance.get(), going)
        chance.set(chance.get() * (mean / tried.get()), going)
    return count.get()


def _by_rejection(machine: Machine, stream: Stream, mean: Value, wanted: Value) -> Value:
    """Hörmann's transformed rejection with a squeeze (PTRS), whose letters these are."""
    log, number = machine.operations["log"], machine.number
    b = machine.operations["sqrt"](mean) * 2.53 + 0.931
    a = b * 0.02483 - 0.059
    squeeze = number(0.9277) - number(3.6224) / (b - 2)
    count = machine.variable(-1)
    for waiting in machine.while_any(lambda: wanted & (count.get() < 0)):
        u, v = stream.uniform(waiting) - 0.5, stream.uniform(waiting)
        us = number(0.5) - abs(u)
        k = machine.floor((a * 2 / us + b) * u + mean + 0.43)
        sure = (us >= 0.07) & (v <= squeeze)
        count.set(k, waiting & sure)
        doubtful = waiting & ~sure & (k >= 0)
        for _ in machine.if_any(doubtful):
            n = k + 1
            height = v * (number(1.1328) / (b - 3.4) + 1.1239) / (a / (us * us) + b)
            # The log of the chance of k by Stirling's series, arranged so that no large terms cancel.
            series = (number(1 / 12) - number(1 / 360) / (n * n)) / n
            log_chance = k * log(mean / n) + (n - mean) - series
            count.set(
                k, doubtful & (log(height * machine.operations["sqrt"](n * (2 * math.pi))) <= log_chance)
            )
    return count.get()
