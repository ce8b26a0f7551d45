"""Bare pointers for kernels: `p[i]` reads or writes and `p + i` moves, with no wrap-around and no reference count.

In the checked build (BEAMCAST_CHECKED=1) a pointer carries the two ends of its array, and every access outside them
raises an `IndexError` that names the kernel.
"""

import operator
import os
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

CHECKED = os.environ.get("BEAMCAST_CHECKED", "0") not in ("", "0")
POINTER_WORDS = 3 if CHECKED else 1
WORD = ir.IntType(64)


class PointerType(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"beamcast.pointer({item})")


@register_model(PointerType)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: PointerType) -> None:
        bare = manager.lookup(kind.item).get_value_type().as_pointer()
        super().__init__(manager, kind, ir.LiteralStructType([bare, bare, bare]) if CHECKED else bare)


def keep_loops_as_written(builder: Any) -> None:
    """Keep LLVM from unrolling: our loops run a few times each, so that would slow both them and their compilation."""
    builder.function.attributes.add("optsize")


def raise_if(context: Any, builder: Any, fault: Any, what: str, kind: type[Exception] = IndexError) -> None:
    with cgutils.if_unlikely(builder, fault):
        message = f"the kernel {context.fndesc.modname}.{context.fndesc.qualname} {what}"
        context.call_conv.return_user_exc(builder, kind, (message,))


def alarm(what: str) -> Any:
    """Make a function for kernels that raises an `AssertionError` if it is given a true value."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        raise_if(context, builder, args[0], f"found that {what}", AssertionError)
        return context.get_dummy_value()

    return intrinsic(lambda _, fault: (types.none(types.boolean), lower))


def element(context: Any, builder: Any, pointer: Any, index: Any, count: int = 1) -> Any:
    """Return the LLVM address of `pointer[index]`, from which `count` items are about to be read or written."""
    keep_loops_as_written(builder)
    if not CHECKED:
        return builder.gep(pointer, [index], inbounds=True)
    here, first, end = (builder.extract_value(pointer, part) for part in range(3))
    place = builder.gep(here, [index])
    before = builder.icmp_unsigned("<", place, first)
    beyond = builder.icmp_unsigned(">", builder.gep(place, [WORD(count)]), end)
    raise_if(context, builder, builder.or_(before, beyond), "reached outside an array")
    return place


def _moved(context: Any, builder: Any, pointer: Any, index: Any) -> Any:
    if not CHECKED:
        return element(context, builder, pointer, index)
    return builder.insert_value(pointer, builder.gep(builder.extract_value(pointer, 0), [index]), 0)


def _operator(operation: Any, make_signature: Any, generate: Any, *value: Any) -> None:
    @infer_global(operation)
    class PointerTyping(AbstractTemplate):
        def generic(self, args: Any, _: object) -> Any:
            return make_signature(args[0]) if isinstance(args[0], PointerType) else None

    @lower_builtin(operation, PointerType, types.Integer, *value)
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return generate(context, builder, *args)


_operator(operator.add, lambda p: signature(p, p, types.int64), _moved)
_operator(
    operator.getitem,
    lambda p: signature(p.item, p, types.int64),
    lambda context, builder, pointer, index: builder.load(element(context, builder, pointer, index)),
)
_operator(
    operator.setitem,
    lambda p: signature(types.none, p, types.int64, p.item),
    lambda context, builder, pointer, index, value: builder.store(value, element(context, builder, pointer, index)),
    types.Any,
)
