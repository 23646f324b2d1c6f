"""The decorator `kernel`, which has numba compile an inner loop. docs/engine.md explains it under "Kernels"."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.registry import CPUDispatcher

from udbench.solvers.kernels.cache import register

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for use in kernels. With an unsigned index, compiled code skips the test for a negative one.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint64)

_OPTIONS: dict[str, object] = {
    "nogil": True,  # so that threads run in parallel
    "error_model": "numpy",  # a division is not checked for a divisor of 0
    "no_cfunc_wrapper": True,  # no kernel is called from C
}

# The shorter pipeline rests on private parts of numba. Where those are missing, compiling only takes longer.
with suppress(ImportError, AttributeError):
    from udbench.solvers.kernels import pipeline

    _OPTIONS |= pipeline.OPTIONS


def kernel(*, inline: bool = False, inner: bool = False, fastmath: bool = False) -> Callable[[Function], Function]:
    """Return a decorator that has a function compiled when it is first called.

    The function must allocate nothing, as it is compiled without reference counting. No index in it is checked.

    Args:
        inner: Whether the function is compiled only into the kernels that call it. Python runs it uncompiled.
        inline: The same, and its code also takes the place of each call.
        fastmath: Whether floating-point arithmetic may be rearranged.
    """
    is_inner = inner or inline

    def decorate(function: Function) -> Function:
        if numba.config.DISABLE_JIT:  # `warm_up` refuses to go on, and says why
            return function

        options = _OPTIONS | {"forceinline": inline, "fastmath": fastmath, "no_cpython_wrapper": is_inner}
        dispatcher = numba.njit(function, **options)
        if is_inner:
            dispatcher.__class__ = _InnerKernel  # njit has no option for the class
        else:
            register(dispatcher)
        return cast(Function, dispatcher)

    return decorate


class _InnerKernel(CPUDispatcher):
    """A kernel that is compiled only for other kernels to call."""

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)

    def get_call_template(self, argument_types: Any, keyword_types: Any) -> Any:
        """Type a call from another kernel so that few versions are compiled."""
        return super().get_call_template(tuple(map(_widened, argument_types)), keyword_types)


def _widened(argument_type: Any) -> Any:
    """Return one type for all constants of a kind, and one for all integers that fit in 64 signed bits."""
    plain_type = numba.types.unliteral(argument_type)
    if isinstance(plain_type, numba.types.Integer) and plain_type != numba.uint64:
        return numba.int64
    return plain_type
