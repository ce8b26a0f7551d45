"""How Numba sees a `Struct`: one pointer, whose attributes are loads and stores at fixed offsets."""

from typing import Any

from numba import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_getattr_generic, lower_setattr_generic, models, register_model

from .pointers import CHECKED, WORD, keep_loops_as_written, raise_if

LAYOUTS: dict[str, dict[str, tuple[int, Any]]] = {}
"""struct -> field -> (position in words, Numba type, or the name of a struct)"""


class StructType(types.Type):
    def __init__(self, struct: str) -> None:
        self.struct = struct
        super().__init__(f"beamcast.{struct}")

    def field(self, name: str) -> Any:
        kind = LAYOUTS[self.struct][name][1]
        return StructType(kind) if isinstance(kind, str) else kind


@register_model(StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: StructType) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


@infer_getattr
class _FieldTyping(AttributeTemplate):
    key = StructType

    def generic_resolve(self, kind: StructType, name: str) -> Any:
        return kind.field(name)


def place_of(context: Any, builder: Any, kind: StructType, value: Any, name: str) -> Any:
    keep_loops_as_written(builder)
    if CHECKED:
        raise_if(context, builder, builder.icmp_unsigned("==", value, value.type(None)), "used a missing struct")
    word = builder.gep(value, [WORD(LAYOUTS[kind.struct][name][0])])
    return builder.bitcast(word, context.get_value_type(kind.field(name)).as_pointer())


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, kind: StructType, value: Any, name: str) -> Any:
    return builder.load(place_of(context, builder, kind, value, name))


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, sig: Any, args: Any, name: str) -> None:
    value = context.cast(builder, args[1], sig.args[1], sig.args[0].field(name))
    builder.store(value, place_of(context, builder, sig.args[0], args[0], name))
