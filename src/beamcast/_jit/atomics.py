"""Whole numbers that threads share. What a thread wrote before it changed one is seen by whoever reads the change."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from .pointers import element


@intrinsic
def read(_: Any, pointer: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.load_atomic(element(context, builder, *args), "acquire", 8)

    return types.int64(pointer, types.int64), lower


def _change(operation: str) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.atomic_rmw(operation, element(context, builder, *args[:2]), args[2], "acq_rel")

    return intrinsic(lambda _, pointer, index, value: (types.int64(pointer, types.int64, types.int64), lower))


add_to, raise_to = _change("add"), _change("max")
"""Each changes pointer[index] by or to a value, and returns what was there."""
