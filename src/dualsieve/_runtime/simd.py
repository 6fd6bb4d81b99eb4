"""Explicit 256-bit SIMD operations for kernels that LLVM does not auto-vectorise well.

Each operation has a NumPy reference implementation, which runs when the JIT is disabled, and an LLVM lowering. The
lowerings use LLVM's portable vector types, so they compile for any processor. Arrays must be one-dimensional and
contiguous, and floats must not be NaN.
"""

import operator
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from dualsieve._runtime.types import Index, Narrow

VECTOR_BYTES = 32
_INT32 = ir.IntType(32)
_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.lane_count = VECTOR_BYTES * 8 // dtype.bitwidth
        super().__init__(name=f"Vector({dtype})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lane_count))


def _register_lowering(
    emit: Callable[..., Any], get_signature: Callable[..., Any], *type_classes: Any
) -> Callable[[_Function], _Function]:
    """Return a decorator that lowers calls inside kernels to inline instructions, for arguments of ``type_classes``.

    ``emit`` generates the instructions, and ``get_signature`` maps the argument types to the signature. A Numba
    overload would compile a separate function for each signature, which slows the first run.
    """

    @wraps(get_signature)
    def infer_type(*arguments: Any) -> Any:
        return get_signature(*arguments) if all(map(isinstance, arguments, type_classes)) else None

    def register(function: _Function) -> _Function:
        type_callable(function)(lambda context: infer_type)
        lower_builtin(function, *type_classes)(emit)
        return function

    return register


def _emit_address(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> Any:
    """Emit a pointer to ``count`` elements, with a bounds check if Numba's bounds checking is enabled."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    offset = arguments[1]
    if numba.config.BOUNDSCHECK:
        for index in (offset, builder.add(offset, offset.type(count - 1))):
            with builder.if_then(builder.icmp_unsigned(">=", index, array.nitems)):
                context.call_conv.return_user_exc(builder, IndexError, ("vector out of bounds",))
    return builder.gep(array.data, [offset])


def _emit_vector_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vector = _Vector(signature.args[0].dtype)
    pointer = _emit_address(context, builder, signature, arguments, vector.lane_count)
    return builder.bitcast(pointer, context.get_value_type(vector).as_pointer())


def _emit_lane_count(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.get_constant(types.intp, _Vector(signature.args[0].dtype).lane_count)


def _emit_load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_emit_vector_address(context, builder, signature, arguments), align=1)


def _emit_store(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    builder.store(arguments[2], _emit_vector_address(context, builder, signature, arguments), align=1)


def _emit_splat(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    undefined = context.get_value_type(signature.return_type)(ir.Undefined)
    first = builder.insert_element(undefined, arguments[1], _INT32(0))
    # ``None`` is the all-zero shuffle mask, which copies lane 0 to every lane.
    return builder.shuffle_vector(first, undefined, ir.VectorType(_INT32, signature.return_type.lane_count)(None))


def _emit_load_splat(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = builder.load(_emit_address(context, builder, signature, arguments, 1))
    return _emit_splat(context, builder, signature, [arguments[0], value])


def _emit_extract_lane(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_element(*arguments)


def _emit_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    pointer = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer())
    function_type = ir.FunctionType(ir.VoidType(), [pointer.type, _INT32, _INT32, _INT32])
    builder.call(
        builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], function_type),
        [pointer, _INT32(0), _INT32(3), _INT32(1)],  # For reading, with maximum locality, into the data cache.
    )


def _emit_arithmetic(name: str, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return getattr(builder, "f" + name if isinstance(signature.args[0].dtype, types.Float) else name)(*arguments)


def _emit_compare(relation: str, builder: Any, signature: Any, arguments: Any) -> Any:
    compare = builder.fcmp_ordered if isinstance(signature.args[0].dtype, types.Float) else builder.icmp_signed
    return compare(relation, *arguments)


def _emit_select(relation: str, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.select(_emit_compare(relation, builder, signature, arguments), *arguments)


def _emit_mask(relation: str, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    comparison = _emit_compare(relation, builder, signature, arguments)
    return builder.zext(builder.bitcast(comparison, ir.IntType(signature.args[0].lane_count)), ir.IntType(64))


#: Shared by several operations: the function that returns the signature, then the type class of each argument.
_LOAD_TYPES = (lambda array, offset: _Vector(array.dtype)(array, types.intp), types.Array, types.Number)
_BINARY_TYPES = (lambda left, right: left(left, left), _Vector, _Vector)
_MASK_TYPES = (lambda left, right: types.int64(left, left), _Vector, _Vector)

_register_lowering(partial(_emit_arithmetic, "add"), *_BINARY_TYPES)(operator.add)
_register_lowering(partial(_emit_arithmetic, "sub"), *_BINARY_TYPES)(operator.sub)


@_register_lowering(_emit_lane_count, lambda array: types.intp(array), types.Array)
def count_lanes(array: Narrow) -> int:
    """Return the number of elements of ``array`` in one vector."""
    return VECTOR_BYTES // array.itemsize


@_register_lowering(_emit_load, *_LOAD_TYPES)
def load(array: Narrow, offset: Index) -> Narrow:
    """Return the vector that starts at ``array[offset]``."""
    return array[np.arange(offset, offset + count_lanes(array))]


@_register_lowering(
    _emit_store,
    lambda array, offset, vector: types.none(array, types.intp, _Vector(array.dtype)),
    types.Array,
    types.Number,
    _Vector,
)
def store(array: Narrow, offset: Index, vector: Narrow) -> None:
    """Write ``vector`` starting at ``array[offset]``."""
    array[np.arange(offset, offset + count_lanes(array))] = vector


@_register_lowering(
    _emit_splat, lambda array, value: _Vector(array.dtype)(array, array.dtype), types.Array, types.Number
)
def splat(array: Narrow, value: float) -> Narrow:
    """Return a vector of the dtype of ``array`` with ``value`` in every lane."""
    return np.full(count_lanes(array), value, array.dtype)


@_register_lowering(_emit_load_splat, *_LOAD_TYPES)
def load_splat(array: Narrow, offset: int) -> Narrow:
    """Return a vector with ``array[offset]`` in every lane."""
    return splat(array, array[offset])


@_register_lowering(partial(_emit_select, "<"), *_BINARY_TYPES)
def minimum(left: Narrow, right: Narrow) -> Narrow:
    """Return the lane-wise minimum."""
    return np.minimum(left, right)


@_register_lowering(partial(_emit_select, ">"), *_BINARY_TYPES)
def maximum(left: Narrow, right: Narrow) -> Narrow:
    """Return the lane-wise maximum."""
    return np.maximum(left, right)


@_register_lowering(partial(_emit_mask, "<"), *_MASK_TYPES)
def compare_less(left: Narrow, right: Narrow) -> int:
    """Return a mask with bit ``k`` set where ``left[k] < right[k]``."""
    return int((left < right) @ (1 << np.arange(len(left))))


@_register_lowering(partial(_emit_mask, "<="), *_MASK_TYPES)
def compare_less_equal(left: Narrow, right: Narrow) -> int:
    """Return a mask with bit ``k`` set where ``left[k] <= right[k]``."""
    return int((left <= right) @ (1 << np.arange(len(left))))


@_register_lowering(_emit_extract_lane, lambda vector, index: vector.dtype(vector, types.intp), _Vector, types.Number)
def extract_lane(vector: Narrow, index: int) -> float:
    """Return lane ``index`` of ``vector``."""
    return vector[index]


@_register_lowering(_emit_prefetch, lambda array, offset: types.none(array, types.intp), types.Array, types.Number)
def prefetch(array: Narrow, offset: Index) -> None:
    """Prefetch ``array[offset]`` into the cache. An out-of-range ``offset`` is safe."""
