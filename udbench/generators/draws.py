"""Random numbers that are the same on every machine.

numpy promises only its raw bit streams, and library logarithms change with the CPU. So everything here is made from
PCG64's raw output with +, -, *, / and sqrt, which IEEE 754 fixes to the last bit.
"""

import hashlib

import numpy as np

from udbench.core.numbers import Floats, Ints

_LN2 = 0.6931471805599453
_BLOCK = 1 << 16  # of Gaussians that are tried at once. It is part of the stream, so it must never change


class Draws:
    """A stream of random numbers. The same name always gives the same stream."""

    def __init__(self, name: str) -> None:
        self._bits = np.random.PCG64(int.from_bytes(hashlib.sha256(name.encode()).digest(), "big"))

    def uniform(self, count: int) -> Floats:
        """Return numbers from 0 up to, but without, 1. Each is made of the top 53 of 64 random bits."""
        return (self._bits.random_raw(count) >> np.uint64(11)) * 2.0**-53

    def between(self, low: float, high: float, count: int) -> Floats:
        """Return numbers that are evenly spread from `low` to `high`."""
        return low + (high - low) * self.uniform(count)

    def integers(self, bound: int, count: int) -> Ints:
        """Return integers from 0 to bound - 1, with a bias below bound / 2**64."""
        return (self._bits.random_raw(count) % np.uint64(bound)).astype(np.int64)

    def permutation(self, count: int) -> Ints:
        """Return the integers from 0 to count - 1 in a random order."""
        return np.argsort(self._bits.random_raw(count), kind="stable")

    def distinct(self, bound: int, count: int) -> Ints:
        """Return so many different integers below the bound."""
        if 2 * count > bound:
            return self.permutation(bound)[:count]
        found = np.zeros(0, dtype=np.int64)
        while len(found) < count:
            found = np.append(found, self.integers(bound, count - len(found)))
            _, first_places = np.unique(found, return_index=True)
            found = found[np.sort(first_places)]
        return found

    def lognormal(self, deviation: float, count: int) -> Floats:
        """Return numbers whose logarithms are Gaussian about 0."""
        return _exp(deviation * self.normal(count))

    def gumbel(self, count: int) -> Floats:
        """Return numbers from the standard Gumbel distribution, which a logit model adds to utilities."""
        return -_log(-_log(self.uniform(count).clip(2.0**-53)))

    def normal(self, count: int) -> Floats:
        """Return standard Gaussians, by Marsaglia's polar method."""
        blocks = [np.zeros(0)]
        drawn = 0
        while drawn < count:
            size = min(_BLOCK, count - drawn + 16)

            # Of random points in a square, those inside the unit circle each give one Gaussian.
            x = 2 * self.uniform(size) - 1
            y = 2 * self.uniform(size) - 1
            square = x * x + y * y
            inside = (square > 0) & (square < 1)
            blocks.append(x[inside] * np.sqrt(-2 * _log(square[inside]) / square[inside]))
            drawn += len(blocks[-1])
        return np.concatenate(blocks)[:count]


def _exp(x: Floats) -> Floats:
    """Return exp(x) as 2^k times the Taylor series of exp(r), where x = k log 2 + r and r is small."""
    x = x.clip(-200, 200)  # far past any valuation, and far from overflow
    whole = np.rint(x / _LN2)
    rest = x - whole * _LN2

    series = np.ones_like(x)
    for k in range(14, 0, -1):
        series = 1 + series * rest / k
    return np.asarray(np.ldexp(series, whole.astype(np.int32)))


def _log(x: Floats) -> Floats:
    """Return log(x) from its exponent of two and its mantissa m, which is from 1/2 to 1.

    With z = (m - 1) / (m + 1), log m is 2 (z + z^3/3 + z^5/5 + ...).
    """
    mantissa, exponent = np.frexp(x)
    z = (mantissa - 1) / (mantissa + 1)
    square = z * z

    series = np.zeros_like(z)
    for odd in range(35, 0, -2):
        series = series * square + 1 / odd
    return np.asarray(2 * z * series + exponent * _LN2)
