"""SIMD vectors of eight floats, called lanes, for kernels whose rows are too short for the compiler to vectorise.

In a kernel, `load` and `zeros` give lanes, `store` writes them, and `total` and `largest` make one number of them.
Lanes take +, -, *, >, `min` and `max`, with other lanes or with a number on the right. A comparison gives 1 or 0 in
each lane.

This is an extension of numba. Each operation has a function that says its types, and one that emits its LLVM
instructions. numba calls the second with its context, an LLVM builder, the call's signature and the arguments' values.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8

_FAST_MATH = ("nnan", "nsz", "contract")  # assume no NaN, ignore the sign of 0, and fuse a product with a sum
_ALIGNMENT = 4  # in bytes, so that lanes may start at any element of an array
_FIRST_LANE = ir.IntType(32)(0)

_Operation = Callable[[Any, Any, Any], Any]  # given a builder and two lanes, it emits the lanes of the result


class _Lanes(types.Type):
    """The type that numba gives to lanes."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    """In compiled code, lanes are one LLVM vector."""

    def __init__(self, manager: Any, lanes_type: _Lanes) -> None:
        element = manager.lookup(lanes_type.dtype).get_value_type()
        super().__init__(manager, lanes_type, ir.VectorType(element, WIDTH))


# Operations on two lanes.


def _add(builder: Any, left: Any, right: Any) -> Any:
    return builder.fadd(left, right, flags=_FAST_MATH)


def _subtract(builder: Any, left: Any, right: Any) -> Any:
    return builder.fsub(left, right, flags=_FAST_MATH)


def _multiply(builder: Any, left: Any, right: Any) -> Any:
    return builder.fmul(left, right, flags=_FAST_MATH)


def _greater_than(builder: Any, left: Any, right: Any) -> Any:
    return builder.uitofp(builder.fcmp_ordered(">", left, right), left.type)


def _maximum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _minimum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def _shuffled(builder: Any, lanes: Any, order: list[int]) -> Any:
    """Emit lanes in which lane k holds what lane `order[k]` of these holds."""
    positions = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), order)
    return builder.shuffle_vector(lanes, lanes, positions)


def _overload(function: Callable[..., Any], operation: _Operation) -> None:
    """Let kernels call one of Python's functions or operators with lanes on the left."""

    def result_type(left: Any, right: Any) -> Any:
        return left if isinstance(left, _Lanes) else None

    def emit_with_lanes(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return operation(builder, *values)

    def emit_with_number(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes_type, number_type = signature.args
        lanes, number = values
        number = context.cast(builder, number, number_type, lanes_type.dtype)
        in_first_lane = builder.insert_element(lanes, number, _FIRST_LANE)
        in_every_lane = _shuffled(builder, in_first_lane, [0] * WIDTH)
        return operation(builder, lanes, in_every_lane)

    type_callable(function)(lambda context: result_type)
    lower_builtin(function, _Lanes, _Lanes)(emit_with_lanes)
    lower_builtin(function, _Lanes, types.Number)(emit_with_number)


_overload(operator.add, _add)
_overload(operator.sub, _subtract)
_overload(operator.mul, _multiply)
_overload(operator.gt, _greater_than)
_overload(max, _maximum)
_overload(min, _minimum)


# From arrays to lanes, and back. An intrinsic is given its arguments' types, and returns a signature and an emitter.


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit a pointer to the lanes at `array[index]`, for a call whose first arguments are the array and the index."""
    array_type, index_type = signature.args[:2]
    array, index = values[:2]

    first_element = cgutils.create_struct_proxy(array_type)(context, builder, array).data
    element = builder.gep(first_element, [context.cast(builder, index, index_type, types.intp)])
    return builder.bitcast(element, context.get_value_type(_Lanes(array_type.dtype)).as_pointer())


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    """Return `array[index : index + WIDTH]` as lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=_ALIGNMENT)

    return _Lanes(array.dtype)(array, index), emit


@intrinsic
def store(typing_context: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write the lanes to `array[index : index + WIDTH]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=_ALIGNMENT)

    return types.none(array, index, lanes), emit


@intrinsic
def zeros(typing_context: Any, array: Any) -> Any:
    """Return lanes of zeros, of the same type as the array's elements."""
    lanes_type = _Lanes(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_constant_null(lanes_type)

    return lanes_type(array), emit


# From lanes to one number.


def _reduction(operation: _Operation) -> Callable[..., Any]:
    """Return an emitter that combines all eight lanes: each with the one 4 away, then 2 away, and then 1 away."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (lanes,) = values
        for distance in (4, 2, 1):
            partners = [lane ^ distance for lane in range(WIDTH)]
            lanes = operation(builder, lanes, _shuffled(builder, lanes, partners))
        return builder.extract_element(lanes, _FIRST_LANE)

    return emit


@intrinsic
def total(typing_context: Any, lanes: Any) -> Any:
    """Return the sum of the lanes."""
    return lanes.dtype(lanes), _reduction(_add)


@intrinsic
def largest(typing_context: Any, lanes: Any) -> Any:
    """Return the largest of the lanes."""
    return lanes.dtype(lanes), _reduction(_maximum)
