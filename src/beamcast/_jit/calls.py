"""Calling one entry from another by its address, so that its machine code is not compiled a second time."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    convention, kinds = context.call_conv, sig.args[1:]
    entry = builder.inttoptr(args[0], convention.get_function_type(types.int64, kinds).as_pointer())
    status, result = convention.call_function(builder, entry, types.int64, kinds, args[1:])
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


call_entry: Any = intrinsic(lambda _, address, state: (types.int64(types.int64, state), _lower))
"""`call_entry(address, state)`, with what `Entry.address` gave for the state's problem."""
