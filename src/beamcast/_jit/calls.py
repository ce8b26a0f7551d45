"""Calls by address, so that a kernel's machine code does not have to hold that of the kernels which it calls."""

import ctypes
import inspect
import typing
from collections.abc import Callable
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from . import units
from .fields import StructType, place_of
from .memory import NUMBA_TYPES, Struct
from .pipeline import inner_kernel
from .pointers import WORD


def _numba_type(kind: Any) -> Any:
    if typing.get_origin(kind) is tuple:
        return types.Tuple([_numba_type(each) for each in typing.get_args(kind)])
    return (NUMBA_TYPES | {bool: types.boolean, None: types.none}).get(kind) or StructType(kind.__name__)


class Callee:
    """A kernel whose signature is read from its annotations, so that a call needs no more than that."""

    def __init__(self, function: Callable[..., Any], is_inlined: bool) -> None:
        *arguments, result = map(_numba_type, inspect.get_annotations(function).values())
        self.kernel = inner_kernel(function, is_inlined)
        self.__name__, self.__module__, self.__doc__ = function.__name__, function.__module__, function.__doc__
        self.declare(result(*arguments))

    def declare(self, signature: Any) -> None:
        def typer(*_: Any) -> Any:
            return signature

        places = [inspect.Parameter(f"_{i}", inspect.Parameter.POSITIONAL_ONLY) for i in range(len(signature.args))]
        self.signature, typer.pysig = signature, inspect.Signature(places)  # type: ignore[attr-defined]
        type_callable(self)(lambda _: typer)
        lower_builtin(self, types.VarArg(types.Any))(self.lower)

    def __call__(self, state: Struct) -> int:
        raise TypeError(f"only kernels can call {self.__name__}")

    def lower(self, context: Any, builder: Any, sig: Any, args: Any) -> Any:
        raise NotImplementedError

    def linked(self, context: Any, builder: Any) -> Any:
        """Compile the kernel into the code that is being built, and return its address there."""
        compiled = self.kernel.get_compile_result(self.signature)
        context.add_linking_libs([compiled.library])
        return context.declare_function(builder.module, compiled.fndesc)


class Shared(Callee):
    """A kernel that is compiled once. Callers find its address in a slot, which is filled when its unit is loaded."""

    def __init__(self, function: Callable[..., Any], replaced: "Hook | None" = None) -> None:
        super().__init__(function, is_inlined=False)
        self.replaced, self.slot, self.symbol = replaced, ctypes.c_int64(), f"{self.__module__}.{self.__name__}"
        self.unit = units.UNITS.setdefault(self.__module__, units.Unit(self.__module__))
        self.unit.kernels.append(self)
        binding.add_symbol(self.symbol, ctypes.addressof(self.slot))
        if replaced and replaced.signature != self.signature:
            raise TypeError(f"{self.symbol} does not take the arguments of {replaced.__name__}")

    def __call__(self, state: Struct) -> int:
        return (self.unit.call or self.unit.load())(self.slot.value, state.address)

    def lower(self, context: Any, builder: Any, sig: Any, args: Any) -> Any:
        slot = builder.module.globals.get(self.symbol) or cgutils.add_global_variable(builder.module, WORD, self.symbol)
        return units.call_at(context, builder, builder.load(slot), sig, args)


class Hook(Callee):
    """A kernel that a block may replace. Callers run its own body, unless their struct holds another's address."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, is_inlined=True)
        self.struct = self.signature.args[0].struct

    def lower(self, context: Any, builder: Any, sig: Any, args: Any) -> Any:
        address = builder.load(place_of(context, builder, sig.args[0], args[0], self.__name__))
        return self.call_at(context, builder, address, args)

    def call_at(self, context: Any, builder: Any, address: Any, args: Any) -> Any:
        sig = self.signature
        result = cgutils.alloca_once(builder, context.get_value_type(sig.return_type))
        with builder.if_else(cgutils.is_not_null(builder, address)) as branches:
            for branch, callee in zip(branches, (address, self.linked(context, builder)), strict=True):
                with branch:
                    builder.store(units.call_at(context, builder, callee, sig, args), result)
        return builder.load(result)


class Beneath(Callee):
    """A hook as an override found it. The first argument is the address that the hook held then."""

    def __init__(self, hook: Hook) -> None:
        self._hook, self.kernel, self.__name__ = hook, hook.kernel, hook.__name__
        self.declare(hook.signature.return_type(types.int64, *hook.signature.args))

    def lower(self, context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return self._hook.call_at(context, builder, args[0], args[1:])
