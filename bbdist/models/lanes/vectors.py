"""Vectors for numba: values that hold one number a lane, and take the usual operators.

A kernel that is written with them reads like the scalar algorithm, keeps its state in registers, and
does not depend on an auto-vectoriser. The number of lanes is fixed. LLVM splits each operation over
whatever registers the processor has, so their width changes the speed and never the samples.

A scalar beside a vector is converted to the vector's type, and copied to every lane.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_jitable, register_model, type_callable

LANES = 64
"""Four AVX-512 registers of float32, so that there is work while a result is awaited."""

# What the kernels' annotations mean. These values exist only in compiled code.
Floats: TypeAlias = Any  # float32 in each lane
Words: TypeAlias = Any  # uint32 in each lane
LongWords: TypeAlias = Any  # uint64 in each pair of lanes

inlined = register_jitable(forceinline=True, error_model="numpy")
"""The decorator for a function that takes or returns vectors. Only kernels can call it."""


class Vector(types.Type):
    """numba's type for as many numbers of `dtype` as fill the lanes."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.count = LANES * 32 // dtype.bitwidth
        super().__init__(f"Vector({dtype} x {self.count})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


FLOATS, WORDS = Vector(types.float32), Vector(types.uint32)
_INDEX = ir.IntType(32)
_intrinsic: Any = intrinsic  # A type checker would hold callers to the signature that numba sees.


def _spread(context: Any, builder: Any, value: Any, source: types.Type, vector: Vector) -> Any:
    if source == vector:
        return value
    empty = context.get_value_type(vector)(ir.Undefined)
    scalar = context.cast(builder, value, source, vector.dtype)
    first = builder.insert_element(empty, scalar, _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INDEX, vector.count)(None))


def _define(function: Callable[..., Any], *, floats: Any = None, words: Any = None) -> None:
    """Teach numba a function of two operands, by the instructions that it takes for each kind of lane."""

    def instruction(vector: Vector) -> Any:
        return floats if vector == FLOATS else words

    def result_type(left: Any, right: Any) -> Vector | None:
        vector, other = (left, right) if isinstance(left, Vector) else (right, left)
        fits = isinstance(vector, Vector) and (other == vector or isinstance(other, types.Number))
        return vector if fits and instruction(vector) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = signature.return_type
        operands = zip(values, signature.args, strict=True)
        return instruction(vector)(builder, *(_spread(context, builder, *each, vector) for each in operands))

    type_callable(function)(lambda context: result_type)
    for operand_types in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *operand_types)(lower)


def _fusable(instruction: Any) -> Any:
    """Allow a product and a sum to become one fused instruction."""
    return lambda builder, left, right: instruction(builder, left, right, flags=["contract"])


def _larger(builder: Any, left: Any, right: Any) -> Any:
    # A NaN on the right is passed on, and this form is one instruction on x86.
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


_define(operator.add, floats=_fusable(ir.IRBuilder.fadd), words=ir.IRBuilder.add)
_define(operator.sub, floats=_fusable(ir.IRBuilder.fsub), words=ir.IRBuilder.sub)
_define(operator.mul, floats=_fusable(ir.IRBuilder.fmul))
_define(operator.truediv, floats=ir.IRBuilder.fdiv)
_define(operator.and_, words=ir.IRBuilder.and_)
_define(operator.or_, words=ir.IRBuilder.or_)
_define(operator.xor, words=ir.IRBuilder.xor)
_define(operator.lshift, words=ir.IRBuilder.shl)
_define(operator.rshift, words=ir.IRBuilder.lshr)


def maximum(left: Floats, right: Floats) -> Floats:
    """The larger of the two, in each lane."""
    raise TypeError("only kernels can call this")


_define(maximum, floats=_larger)


def _unary(result: Vector, instruction: Any) -> Any:
    """A function of one vector; `instruction` takes the builder, the value and the result's LLVM type."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return instruction(builder, values[0], context.get_value_type(result))

    def typed(context: Any, vector: types.Type) -> Any:
        return (result(vector), lower) if isinstance(vector, Vector) else None

    return intrinsic(typed)


def _llvm_function(name: str) -> Any:
    def call(builder: Any, value: Any, vector: Any) -> Any:
        symbol = f"llvm.{name}.v{LANES}f32"
        function = builder.module.globals.get(symbol)
        if function is None:
            function = ir.Function(builder.module, ir.FunctionType(vector, [vector]), symbol)
        return builder.call(function, [value])

    return call


sqrt = _unary(FLOATS, _llvm_function("sqrt"))
absolute = _unary(FLOATS, _llvm_function("fabs"))
to_floats = _unary(FLOATS, ir.IRBuilder.uitofp)
"""The float nearest to each word."""
bits_as_floats = _unary(FLOATS, ir.IRBuilder.bitcast)
bits_as_words = _unary(WORDS, ir.IRBuilder.bitcast)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type = signature.args[0]
    data = context.make_array(array_type)(context, builder, values[0]).data
    vector = context.get_value_type(Vector(array_type.dtype))
    return builder.bitcast(builder.gep(data, [values[1]]), vector.as_pointer())


@_intrinsic
def load(context: Any, array: types.Array, start: types.Integer) -> Any:
    """The vector that begins at a flat index of a C-contiguous array. Bounds are not checked."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=1)

    return (Vector(array.dtype)(array, types.intp), lower) if array.layout == "C" else None


@_intrinsic
def store(context: Any, array: types.Array, start: types.Integer, vector: Vector) -> Any:
    """The reverse of `load`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=1)

    fits = array.layout == "C" and vector == Vector(array.dtype)
    return (types.none(array, types.intp, vector), lower) if fits else None


@_intrinsic
def where_greater(context: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if left > right, and else `otherwise`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = zip(values, signature.args, strict=True)
        left, right, then, otherwise = (_spread(context, builder, *each, FLOATS) for each in operands)
        return builder.select(builder.fcmp_ordered(">", left, right), then, otherwise)

    return FLOATS(left, right, then, otherwise), lower


@_intrinsic
def everywhere(context: Any, number: types.Number) -> Any:
    """The same float in each lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, values[0], signature.args[0], FLOATS)

    return FLOATS(number), lower
