"""Random numbers that are the same on every machine.

numpy promises only its raw bit streams, and library logarithms change with the CPU. So everything here is made from
PCG64's raw output with +, -, *, / and sqrt, which IEEE 754 fixes to the last bit.
"""

import hashlib

import numpy as np

from udbench.core.numbers import Floats, Ints

_LN2 = 0.6931471805599453
_BLOCK = 1 << 16


class Draws:
    """The stream that a text names."""

    def __init__(self, name: str) -> None:
        self._bits = np.random.PCG64(int.from_bytes(hashlib.sha256(name.encode()).digest(), "big"))

    def uniform(self, count: int) -> Floats:
        """In [0, 1)."""
        return (self._bits.random_raw(count) >> np.uint64(11)) * 2.0**-53

    def between(self, low: float, high: float, count: int) -> Floats:
        return low + (high - low) * self.uniform(count)

    def integers(self, bound: int, count: int) -> Ints:
        """From 0 to bound - 1, with a bias below bound / 2**64."""
        return (self._bits.random_raw(count) % np.uint64(bound)).astype(np.int64)

    def permutation(self, count: int) -> Ints:
        return np.argsort(self._bits.random_raw(count), kind="stable")

    def distinct(self, bound: int, count: int) -> Ints:
        """So many different integers below the bound."""
        if 2 * count > bound:
            return self.permutation(bound)[:count]
        found = np.zeros(0, dtype=np.int64)
        while len(found) < count:
            found = np.append(found, self.integers(bound, count - len(found)))
            found = found[np.sort(np.unique(found, return_index=True)[1])]
        return found

    def lognormal(self, deviation: float, count: int) -> Floats:
        """Numbers whose logarithms are Gaussian about 0."""
        return _exp(deviation * self.normal(count))

    def gumbel(self, count: int) -> Floats:
        return -_log(-_log(self.uniform(count).clip(2.0**-53)))

    def normal(self, count: int) -> Floats:
        """Standard Gaussians, by Marsaglia's polar method."""
        blocks, drawn = [np.zeros(0)], 0
        while drawn < count:
            size = min(_BLOCK, count - drawn + 16)
            x, y = 2 * self.uniform(size) - 1, 2 * self.uniform(size) - 1
            square = x * x + y * y
            inside = (square > 0) & (square < 1)
            blocks.append(x[inside] * np.sqrt(-2 * _log(square[inside]) / square[inside]))
            drawn += len(blocks[-1])
        return np.concatenate(blocks)[:count]


def _exp(x: Floats) -> Floats:
    """2^k times the series of exp(r), where x = k log 2 + r."""
    x = x.clip(-200, 200)  # far past any valuation, and far from overflow
    whole = np.rint(x / _LN2)
    rest, series = x - whole * _LN2, np.ones_like(x)
    for k in range(14, 0, -1):
        series = 1 + series * rest / k
    return np.asarray(np.ldexp(series, whole.astype(np.int32)))


def _log(x: Floats) -> Floats:
    """log m = 2 (z + z^3/3 + z^5/5 + ...) with z = (m - 1) / (m + 1), for the mantissa m in [1/2, 1)."""
    mantissa, exponent = np.frexp(x)
    z = (mantissa - 1) / (mantissa + 1)
    square, series = z * z, np.zeros_like(z)
    for odd in range(35, 0, -2):
        series = series * square + 1 / odd
    return np.asarray(2 * z * series + exponent * _LN2)
