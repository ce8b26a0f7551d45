"""`beamcast compile` compiles all kernels ahead of their use."""

import pkgutil
import time
from importlib import import_module

from ..._errors import InputError
from . import terminal


def compile() -> None:
    """Compile all kernels now, so that no later run waits: for an image, a cluster's workers or a class."""
    from ... import _blocks, _methods, _solver
    from ..._jit import units

    started = time.perf_counter()
    for name in ("_frontends.batch.kernel", "_formats.certificates.encoding"):  # importing declares their kernels
        import_module(f"beamcast.{name}")
    for package in (_solver, _blocks, _methods):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            import_module(module.name)
    with terminal.status_line() as line:
        for done, name in enumerate(names := list(units.UNITS)):
            line.show(f"[{done}/{len(names)}] compiling")
            units.load_units([name], announces=False)
    if not units.is_cached():
        raise InputError("there is no folder to keep the kernels in: set NUMBA_CACHE_DIR to one that can be written")
    terminal.emit(f"All kernels are ready, after {time.perf_counter() - started:.0f} s.")
