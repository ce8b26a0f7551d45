"""Vectors of eight numbers for kernels: doubles, or singles if they come from an array of singles.

The loops here are 8 to 64 numbers long, too short for the compiler's own vectoriser. These map straight to LLVM's
vector type, which it lowers to one AVX-512 register, two AVX2 or four NEON registers. `+ - * /` and `< > ==` work
lane by lane, and take a number on either side.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

from .pointers import element

LANES = 8
Vector = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INDICES = ir.VectorType(ir.IntType(32), LANES)


class _VectorType(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"beamcast.vector({item})")


_VECTOR, _MASK = _VectorType(types.float64), _VectorType(types.boolean)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.item).get_value_type(), LANES))


def pad(count: int) -> int:
    """Round a count up to whole vectors."""
    return (count + LANES - 1) & -LANES


def _spread(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(ir.VectorType(value.type, LANES)(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INDICES(None))


def _precision(args: Any) -> _VectorType:
    return next((kind for kind in args if isinstance(kind, _VectorType) and kind != _MASK), _VECTOR)


def _operands(args: Any) -> list[Any]:
    """Return the operands' types, in which numbers take the precision of the vectors beside them."""
    return [kind if isinstance(kind, _VectorType) else _precision(args).item for kind in args]


def _operator(operation: Any, result: Any, generate: Callable[..., Any]) -> None:
    @infer_global(operation)
    class VectorTyping(AbstractTemplate):
        def generic(self, args: Any, _: object) -> Any:
            if not any(isinstance(kind, _VectorType) for kind in args):
                return None
            return signature(result or _precision(args), *_operands(args))

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return generate(builder, *(_spread(builder, value) for value in args))

    for pair in [(_VectorType, _VectorType), (_VectorType, types.Float), (types.Float, _VectorType)]:
        lower_builtin(operation, *pair)(lower)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _operator(
            getattr(operator, _prefix + _name),
            None,
            lambda builder, a, b, name=_instruction: getattr(builder, name)(a, b, flags=("contract",)),
        )
for _name, _symbol in {"lt": "<", "gt": ">", "eq": "=="}.items():
    _operator(getattr(operator, _name), _MASK, lambda builder, a, b, s=_symbol: builder.fcmp_ordered(s, a, b))


def _lanewise(result: Any, generate: Callable[..., Any], *args: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return generate(builder, *(_spread(builder, value) for value in values))

    return (result or _precision(args))(*_operands(args)), lower


def _call(builder: Any, name: str, *args: Any) -> Any:
    kind = ir.FunctionType(args[0].type, [value.type for value in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def _choose(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _fold(combine: Callable[..., Any]) -> Callable[..., Any]:
    def generate(builder: Any, v: Any) -> Any:
        for step in (4, 2, 1):
            v = combine(builder, v, builder.shuffle_vector(v, v, _INDICES([i ^ step for i in range(LANES)])))
        return builder.extract_element(v, ir.IntType(32)(0))

    return generate


def _place(context: Any, builder: Any, kind: Any, pointer: Any, index: Any) -> Any:
    place = element(context, builder, pointer, index, LANES)
    return builder.bitcast(place, ir.VectorType(context.get_value_type(kind.item), LANES).as_pointer())


@intrinsic
def load(_: Any, pointer: Any, index: Any) -> Any:
    """Return pointer[index : index + 8] as a vector."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.load(_place(context, builder, pointer, *args), align=4)

    return _VectorType(pointer.item)(pointer, types.int64), lower


@intrinsic
def store(_: Any, pointer: Any, index: Any, value: Any) -> Any:
    """Set pointer[index : index + 8] = value."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        builder.store(_spread(builder, args[2]), _place(context, builder, pointer, *args[:2]), align=4)
        return context.get_dummy_value()

    return types.none(pointer, types.int64, _operands([_VectorType(pointer.item), value])[1]), lower


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """Return a vector with the number in every lane."""
    return _lanewise(_VECTOR, lambda builder, v: v, number)


@intrinsic
def zeros_for(_: Any, pointer: Any) -> Any:
    """Return a vector of zeros in the precision of an array."""
    kind = _VectorType(pointer.item)
    return kind(pointer), lambda context, *_: context.get_value_type(kind)(None)


@intrinsic
def count_from(_: Any, start: Any) -> Any:
    """Return the vector start, start + 1, ... start + 7."""
    return _lanewise(_VECTOR, lambda builder, v: builder.fadd(v, _DOUBLES([float(i) for i in range(LANES)])), start)


@intrinsic
def root(_: Any, v: Any) -> Any:
    """Return the square root of each lane."""
    return _lanewise(None, lambda builder, x: _call(builder, f"llvm.sqrt.v8f{v.item.bitwidth}", x), v)


@intrinsic
def smaller(_: Any, a: Any, b: Any) -> Any:
    """Return a where a < b, else b."""
    return _lanewise(None, _choose("<"), a, b)


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    """Return a where a > b, else b."""
    return _lanewise(None, _choose(">"), a, b)


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """Return a where the mask holds, else b."""
    return _lanewise(None, lambda builder, *values: builder.select(*values), mask, a, b)


@intrinsic
def total(_: Any, v: Any) -> Any:
    """Return the sum of the lanes."""
    return _lanewise(v.item, _fold(lambda builder, a, b: builder.fadd(a, b)), v)


@intrinsic
def least(_: Any, v: Any) -> Any:
    """Return the smallest lane."""
    return _lanewise(v.item, _fold(_choose("<")), v)


@intrinsic
def greatest(_: Any, v: Any) -> Any:
    """Return the largest lane."""
    return _lanewise(v.item, _fold(_choose(">")), v)


@intrinsic
def pick(_: Any, mask: Any, v: Any) -> Any:
    """Return the first lane of v where the mask holds (the last if none does), as an integer."""

    def generate(builder: Any, mask: Any, v: Any) -> Any:
        bits = builder.or_(builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(LANES)(1 << LANES - 1))
        lane = builder.cttz(bits, ir.IntType(1)(1))
        return builder.fptosi(builder.extract_element(v, lane), ir.IntType(64))

    return _lanewise(types.int64, generate, mask, v)


@intrinsic
def padded(_: Any, count: Any) -> Any:
    """Round a count up to whole vectors in a kernel, as `pad` does in Python."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.and_(builder.add(args[0], args[0].type(LANES - 1)), args[0].type(-LANES))

    return types.int64(types.int64), lower
