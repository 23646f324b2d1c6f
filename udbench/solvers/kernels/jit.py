"""How kernels are compiled. Each of numba's private features is used only where it is found."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.registry import CPUDispatcher

from udbench.solvers.kernels.cache import keep

Function = TypeVar("Function", bound=Callable[..., Any])
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint64)  # compiled code then skips the test for a negative index

_OPTIONS: dict[str, object] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
with suppress(ImportError, AttributeError):
    from udbench.solvers.kernels import pipeline

    _OPTIONS |= pipeline.OPTIONS


def kernel(*, inline: bool = False, inner: bool = False, fastmath: bool = False) -> Callable[[Function], Function]:
    """Compile a function that allocates nothing, which spares it reference counting. It checks no index.

    One that is `inner`, or `inline`, is compiled only into the kernels that call it. Python runs it uncompiled.
    """

    def compile_later(function: Function) -> Function:
        if numba.config.DISABLE_JIT:  # `warm_up` refuses to go on, and says why
            return function
        options = _OPTIONS | {"forceinline": inline, "fastmath": fastmath, "no_cpython_wrapper": inline or inner}
        compiled = numba.njit(function, **options)
        if inline or inner:
            compiled.__class__ = _InnerKernel
        else:
            keep(compiled)
        return cast(Function, compiled)

    return compile_later


class _InnerKernel(CPUDispatcher):
    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)

    def get_call_template(self, kinds: Any, named: Any) -> Any:
        """Let one version serve every constant, and every integer that fits in 64 signed bits."""
        plain = map(numba.types.unliteral, kinds)
        wide = [numba.int64 if isinstance(one, numba.types.Integer) and one != numba.uint64 else one for one in plain]
        return super().get_call_template(tuple(wide), named)
