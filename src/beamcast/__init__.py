"""Proved optima for multicast beamforming: min |w|^2 subject to |H @ w|^2 / noise >= snr.

The names in `__all__` and the module `beamcast.plots` are the public interface. They load on first use, so that
`beamcast --help` and the certificate checker never import Numba.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._pickle_paths import MovedModules

if TYPE_CHECKING:
    from ._errors import Infeasible, InputError, Interrupted
    from ._formats.certificates.checker import CertificateError, Verified, verify
    from ._formats.channels import load
    from ._frontends.api import admit, max_min, multibeam, phase_only, solve, surface
    from ._frontends.batch import (
        AdmitBatch,
        Batch,
        MaxMinBatch,
        admit_batch,
        max_min_batch,
        phase_only_batch,
        solve_batch,
    )
    from ._frontends.study import study
    from ._frontends.study.report import Study
    from ._frontends.study.rows import Row
    from ._frontends.study.summary import Summary
    from ._methods.acr_bb import iteration_bound
    from ._model.channels import rayleigh
    from ._model.matrices import Matrices, covariances, multi_antenna
    from ._result import AdmitResult, History, MaxMinResult, Progress, Result, Status, SurfaceResult

sys.meta_path.append(MovedModules())

__version__ = "0.1.0"
__all__ = [
    "AdmitBatch",
    "AdmitResult",
    "Batch",
    "CertificateError",
    "History",
    "Infeasible",
    "InputError",
    "Interrupted",
    "Matrices",
    "MaxMinBatch",
    "MaxMinResult",
    "Progress",
    "Result",
    "Row",
    "Status",
    "Study",
    "Summary",
    "SurfaceResult",
    "Verified",
    "admit",
    "admit_batch",
    "covariances",
    "iteration_bound",
    "load",
    "max_min",
    "max_min_batch",
    "multi_antenna",
    "multibeam",
    "phase_only",
    "phase_only_batch",
    "rayleigh",
    "solve",
    "solve_batch",
    "study",
    "surface",
    "verify",
]

_MODULES = {
    "_frontends.api": ("admit", "max_min", "multibeam", "phase_only", "solve", "surface"),
    "_frontends.batch": (
        "AdmitBatch",
        "Batch",
        "MaxMinBatch",
        "admit_batch",
        "max_min_batch",
        "phase_only_batch",
        "solve_batch",
    ),
    "_model.channels": ("rayleigh",),
    "_model.matrices": ("Matrices", "covariances", "multi_antenna"),
    "_formats.certificates.checker": ("CertificateError", "Verified", "verify"),
    "_errors": ("Infeasible", "InputError", "Interrupted"),
    "_formats.channels": ("load",),
    "_result": ("AdmitResult", "History", "MaxMinResult", "Progress", "Result", "Status", "SurfaceResult"),
    "_methods.acr_bb": ("iteration_bound",),
    "_frontends.study": ("study",),
    "_frontends.study.report": ("Study",),
    "_frontends.study.rows": ("Row",),
    "_frontends.study.summary": ("Summary",),
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module(".plots", __name__)
    for module, names in _MODULES.items():
        if name in names:
            globals()[name] = getattr(import_module(f".{module}", __name__), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "plots"]
