"""The table of methods, and what each accepts. It imports none of them until one is used."""

import functools
import itertools
from collections.abc import Callable, Collection, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from .._errors import InputError
from .._model.options import FEATURES, MATRICES, Features, accepts
from .._solver.bounds import BOUNDS, FORMS, LIMITS, PHASES, SURFACES

if TYPE_CHECKING:
    from .._result import Status
    from .._solver.search.run import Run

Spell = Callable[[str], str]
"""Gives an argument's name as the user of a front end writes it."""


class Method(NamedTuple):
    """A row of the table of methods. Its module has a function that takes a `Run`, and its kernels as `ENTRIES`.

    The function keeps the run up to date, and returns why it stopped.
    """

    name: str
    module: str
    accepts: Sequence[Collection[str]] = ()  # the sets of features that it takes together, beside the plain problem
    function: str = "solve"
    only_for: str | None = None  # the feature for which it takes the place of the method of its name
    is_compiled: bool = False  # throughout, so that a small problem never wakes BLAS's threads

    def solve(self, run: "Run") -> "Status":
        return cast("Status", getattr(_imported(self.module), self.function)(run))

    @property
    def entries(self) -> Sequence[Callable[..., int]]:
        return getattr(_imported(self.module), "ENTRIES", ())


_SEARCHED = [each for bound in BOUNDS.values() for each in bound]
_PLAIN = (
    Method("global", "branch_and_bound", _SEARCHED, is_compiled=True),
    Method("acr-bb", "acr_bb", is_compiled=True),
    Method("sdr", "sdr", [LIMITS, {"error"}]),
    Method("sla", "sla"),
    Method("mu", "mu"),
    Method("mu-sla", "sla", function="solve_after_mu"),
    Method("am", "am"),
    Method("lli", "lli"),
    Method("qr-dl", "qr_dl"),
    Method("local", "local", _SEARCHED, is_compiled=True),
    Method("greedy", "greedy", [each for each in _SEARCHED if "error" not in each]),
)
METHODS = {method.name: method for method in _PLAIN}
"""The methods that a caller can name, as they solve the plain problem."""
_SPECIAL = (
    Method("global", "phases", [PHASES], "solve_globally", "phase_only"),
    Method("sdr", "phases", [{"phase_only", kind} for kind in MATRICES], "randomise", "phase_only"),
    Method("local", "phases", [PHASES], "solve_locally", "phase_only"),
    *(
        Method(name, "forms", accepted, function, kind)
        for kind in ("groups", *MATRICES)
        for name, accepted, function in [
            ("global", FORMS, "solve_globally"),
            ("sdr", [{kind, *LIMITS}], "randomise"),
            ("local", FORMS, "solve_locally"),
        ]
    ),
    Method("global", "surface", SURFACES, "solve_globally", "surface"),
    Method("sdr", "surface", [{"surface"}], "randomise", "surface"),
    Method("local", "surface", SURFACES, "solve_locally", "surface"),
    Method("multibeam", "beams", [{"beams", kind, *LIMITS} for kind in MATRICES], only_for="beams"),
)


@functools.cache
def _imported(module: str) -> Any:
    return import_module(f".{module}", __name__)


@functools.cache
def methods_for(features: Features) -> dict[str, Method]:
    """Return the methods that accept these features together."""
    special = {each.name: each for each in _SPECIAL if each.only_for in features and accepts(each.accepts, features)}
    usual = {name: each for name, each in METHODS.items() if accepts(each.accepts, features)}
    return {name: special.get(name) or usual[name] for name in (*METHODS, *special) if name in special | usual}


def check_features(features: Features, spell: Spell = str) -> None:
    """Refuse features that no method accepts together, by naming two of them."""
    if not methods_for(features):
        ordered = [name for name in FEATURES if name in features]
        pairs = [pair for pair in itertools.combinations(ordered, 2) if not methods_for(frozenset(pair))]
        first, *others = map(spell, next(iter(pairs), ordered))
        raise InputError(f"{first} does not go with {' and '.join(others)}")


def method_named(name: Any, features: Features = frozenset(), spell: Spell = str) -> Method:
    if isinstance(name, str) and name in (suited := methods_for(features)):
        return suited[name]
    check_features(features, spell)
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"{spell('method')} must be one of {', '.join(METHODS)}, not {name!r}")
    cause = next((each for each in FEATURES if each in features and name not in methods_for(frozenset({each}))), None)
    what = " with ".join(spell(each) for each in FEATURES if each == cause or (not cause and each in features))
    how = "the method" if spell is str else spell("method")
    raise InputError(f"{what} needs {how} {' or '.join(methods_for(features))}, not {name}")
