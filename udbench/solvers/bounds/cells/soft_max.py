"""The soft max, and the quick approximations of exp and log that it rests on.

The soft max of some numbers at the temperature T is T·log(Σ exp(number / T)). It is smooth, and tends to their max as T
falls. Unlike the library's exp and log, the ones here have no branches, so loops over them become vector instructions.
"""

import numpy as np

from udbench.core.numbers import Floats
from udbench.solvers.kernels.jit import kernel

MINUS_INFINITY = -1e300  # it is finite, because `fastmath` lets the compiler assume that all numbers are

_LOG_OF_2 = 0.6931471805599453
_LOG2_OF_E = 1.4426950408889634
_LOWEST_ARGUMENT = -80.0  # of exp. Anything lower counts as this

# A float64 is a mantissa from 1 to 2, times 2 to an exponent. Its bits hold the biased exponent, then the mantissa.
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
_BITS_OF_ROOT_OF_HALF = 0x3FE6A09E667F3BCD


@kernel(inline=True, fastmath=True)
def soft_max(values: Floats, first: np.uint32, end: np.uint32, temperature: float) -> float:
    """Return the soft max of values[first:end], which must not be empty."""
    largest = MINUS_INFINITY
    for k in range(first, end):
        largest = max(largest, values[k])

    total = 0.0
    for k in range(first, end):
        total += fast_exp((values[k] - largest) * (1 / temperature))
    return largest + temperature * fast_log(total)


@kernel(inline=True, fastmath=True)
def fast_exp(number: float) -> float:
    """Return exp of a number that is at most 0, to five digits.

    It is written as a power of 2. The whole part of the power goes into the bits of a float's exponent, and a
    polynomial stands for 2 to the rest.
    """
    power = max(number, _LOWEST_ARGUMENT) * _LOG2_OF_E
    whole = np.floor(power)
    rest = power - whole

    exponent = np.int64(np.int32(whole))  # not all processors can turn a vector of floats into 64-bit integers
    two_to_whole = np.int64((exponent + _EXPONENT_BIAS) << _MANTISSA_BITS).view(np.float64)
    two_to_rest = 1 + rest * (0.69304484 + rest * (0.24128021 + rest * (0.05224247 + rest * 0.01342669)))
    return two_to_whole * two_to_rest


@kernel(inline=True, fastmath=True)
def fast_log(number: float) -> float:
    """Return log of a positive number, to five decimals.

    Its bits give it as 2 to an exponent, times a mantissa between the roots of 1/2 and of 2. The mantissa's logarithm
    is 2·artanh((mantissa - 1) / (mantissa + 1)), and a polynomial stands for that.
    """
    bits = np.float64(number).view(np.int64)
    exponent = (bits - _BITS_OF_ROOT_OF_HALF) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)

    ratio = (mantissa - 1) / (mantissa + 1)
    return np.int32(exponent) * _LOG_OF_2 + ratio * (2 + ratio * ratio * (0.66655 + ratio * ratio * 0.41206))
