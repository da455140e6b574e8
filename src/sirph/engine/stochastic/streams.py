"""A stream of random bits for each run: xoshiro256++ (Blackman and Vigna 2021), started by SplitMix64.

A stream depends on the seed and the run's number alone, so it is the same in any lane, thread or machine.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sirph.engine.code import Value
from sirph.engine.stochastic.script import Real, Script, Slots

WORDS = 4
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_GOLDEN = 0x9E3779B97F4A7C15


def keys(seed: int) -> NDArray[np.uint64]:
    return np.random.SeedSequence(seed).generate_state(WORDS, np.uint64).astype(np.uint64)


def start_stream(code: Script, state: Slots, seed_keys: Slots, run: Real) -> None:
    offset = code.integers("mul", code.splat(str(run.as_index()), "i64"), _GOLDEN)
    for k in range(WORDS):
        word = code.integers("add", code.bits(seed_keys[k].value), offset)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            word = code.integers("mul", code.integers("xor", word, code.integers("lshr", word, shift)), factor)
        code.store(word, state.pointer(k), kind=code.whole)


class Stream:
    """A stream read from memory, to be saved after the draws."""

    def __init__(self, code: Script, state: Slots) -> None:
        self._code, self._state = code, state
        self._words = [code.load(state.pointer(k), kind=code.whole) for k in range(WORDS)]

    def save(self, into: Slots | None = None) -> None:
        for k, word in enumerate(self._words):
            self._code.store(word, (into or self._state).pointer(k), kind=self._code.whole)

    def next_bits(self) -> Value:
        op, (a, b, c, d) = self._code.integers, self._words
        result = op("add", self._rotated(op("add", a, d), 23), a)
        c, d = op("xor", c, a), op("xor", d, b)
        self._words = [op("xor", a, d), op("xor", b, c), op("xor", c, op("shl", b, 17)), self._rotated(d, 45)]
        return result

    def _rotated(self, word: Value, places: int) -> Value:
        op = self._code.integers
        return op("or", op("shl", word, places), op("lshr", word, 64 - places))


def uniform(code: Script, bits: Value) -> Real:
    """One of 2^52 evenly spaced numbers strictly between 0 and 1."""
    from_one_to_two = code.from_bits(code.integers("or", code.integers("lshr", bits, 12), 1023 << 52))
    return Real(code, from_one_to_two) - (1 - 2.0**-53)


def exponential(uniform: Real) -> Real:
    """-log of a positive number of ordinary size, good to 1e-15. It has no special cases and few steps in a row."""
    code, op = uniform.code, uniform.code.integers
    bits = code.bits(uniform.value)
    power = op("ashr", op("sub", bits, _ROOT_HALF_BITS), 52)
    mantissa = Real(code, code.from_bits(op("sub", bits, op("shl", power, 52))))
    halvings = 1.5 * 2.0**52 - Real(code, code.from_bits(op("add", power, 0x4338 << 48)))
    # -log m = 2 atanh(s).
    s = (1 - mantissa) / (1 + mantissa)
    series = Real(code, code.estrin([code.number(2 / n) for n in range(1, 19, 2)], (s * s).value))
    return series.times_plus(s, halvings * math.log(2))
