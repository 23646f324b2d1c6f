"""Eight floats at once, for kernels whose rows are too short for the compiler to vectorise by itself.

`load` gives lanes. They take +, -, *, `min` and `max`, with other lanes or with a number on the right.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
_FAST = ("nnan", "nsz", "contract")


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


register_model(_Lanes)(
    lambda manager, kind: models.PrimitiveModel(
        manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), WIDTH)
    )
)


def _shuffled(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), order))


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    (kind, other), (left, right) = signature.args, values
    if other != kind:
        number = context.cast(builder, right, other, kind.dtype)
        right = _shuffled(builder, builder.insert_element(left, number, ir.IntType(32)(0)), [0] * WIDTH)
    return left, right


def _define(function: Callable[..., Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    type_callable(function)(lambda _: lambda left, right: left if isinstance(left, _Lanes) else None)
    for right in (_Lanes, types.Number):
        lower_builtin(function, _Lanes, right)(lambda *call: emit(call[1], *_operands(*call)))


def _add(builder: Any, left: Any, right: Any) -> Any:
    return builder.fadd(left, right, flags=_FAST)


def _max(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _above(builder: Any, left: Any, right: Any) -> Any:
    return builder.uitofp(builder.fcmp_ordered(">", left, right), left.type)


_define(operator.add, _add)
_define(operator.sub, lambda builder, left, right: builder.fsub(left, right, flags=_FAST))
_define(operator.mul, lambda builder, left, right: builder.fmul(left, right, flags=_FAST))
_define(operator.gt, _above)  # 1 or 0 in each lane
_define(max, _max)
_define(min, lambda builder, left, right: builder.select(builder.fcmp_ordered("<", left, right), left, right))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, index = signature.args[:2]
    data = cgutils.create_struct_proxy(array)(context, builder, values[0]).data
    place = builder.gep(data, [context.cast(builder, values[1], index, types.intp)])
    return builder.bitcast(place, context.get_value_type(_Lanes(array.dtype)).as_pointer())


def _folded(emit: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def fold(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = values[0]
        for distance in (4, 2, 1):
            lanes = emit(builder, lanes, _shuffled(builder, lanes, [k ^ distance for k in range(WIDTH)]))
        return builder.extract_element(lanes, ir.IntType(32)(0))

    return fold


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """array[index : index + WIDTH]"""
    return _Lanes(array.dtype)(array, index), lambda *call: call[1].load(_address(*call), align=4)


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.none(array, index, lanes), emit


@intrinsic
def zeros(_: Any, array: Any) -> Any:
    """Of the array's type."""
    kind = _Lanes(array.dtype)
    return kind(array), lambda context, *_: context.get_constant_null(kind)


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    return lanes.dtype(lanes), _folded(_add)


@intrinsic
def largest(_: Any, lanes: Any) -> Any:
    return lanes.dtype(lanes), _folded(_max)
