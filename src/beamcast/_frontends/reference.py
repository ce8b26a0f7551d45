"""Completes the public functions' signatures and docstrings, so that a shared argument is described once."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from .._methods import methods_for
from .._model.options import CALLS, OPTIONS, Kind, Option

Decorated = TypeVar("Decorated", bound=Callable[..., Any])

ARGUMENTS = {
    "H": "The channels, as complex amplitudes of shape (users, antennas). User k receives `(H @ w)[k]`, with no "
    "conjugate.\n        `multi_antenna(H)` or `covariances(R)` may stand in its place.",
    "snr": "The targets, linear and not in dB: one number, or shape (users,).",
    "noise": "The noise powers, linear: one number, or shape (users,). All other powers are in its unit.",
    "power": "The budget for |w|^2, in the unit of `noise`. With `antenna_power` it may be `math.inf`.",
    "method": '"global" proves its answer, and "local" is fast. The manual lists the others, and what each takes.',
    "gap": "The search stops once the bracket's width over its lower end is at most this.",
    "time_limit": "Seconds after which the best answer so far is returned.",
    "node_limit": "Likewise, in relaxations solved.",
    "threads": "How many threads share the search. With one, the same input and seed give the same result.",
    "seed": "Seeds the random starting points.",
    "history": "Whether to keep the bracket as it moved, in `result.history`. That makes the search somewhat slower.",
    "progress": "A function that gets a `Progress` about ten times a second.",
    "certificate": "A path for a proof of the answer, which `verify` checks.",
    "checkpoint": "A path where the search is saved as it goes. If the file exists, the search resumes from it.",
    "client": "A Dask `Client` whose workers share the search.",
    "start": "A beamformer to begin at, of the shape of `w` and in any scale. The answer is never worse.",
    "Raises": "    InputError: An argument cannot be used, or two options do not go together.\n"
    "    Infeasible: No beamformer was found within the constraints. Its `proved` says whether there is none.\n"
    "    Interrupted: On Ctrl-C. Its `result` is the best answer so far.",
}
BATCH_ARGUMENTS = ARGUMENTS | {
    "H": "The channels, of shape (batch, users, antennas), or `multi_antenna` or `covariances` of a batch.\n"
    "        Any other array below is shared by the instances, or has one more axis in front, of length batch.",
    "time_limit": "Seconds for each instance.",
    "threads": "How many instances are solved at a time. The answers do not depend on it.",
    "progress": "Whether to show a progress bar on standard error.",
    "Raises": "    InputError: An argument is of no use to any instance. What fails only some is in `errors`.\n"
    "    Interrupted: On Ctrl-C. Its `result` is the batch, with the answers so far.",
}
_FORMS = {
    Kind.SWITCH: "",
    Kind.COUNT: " A whole number.",
    Kind.POWERS: " Linear, in the unit of `noise`: one number, or shape ({}s,).",
    Kind.WEIGHTS: " One number of at least 0, or shape ({}s,).",
    Kind.LABELS: " Whole numbers from 0, of shape ({}s,).",
    Kind.GAINS: " A complex amplitude: one number, or shape ({}s,).",
    Kind.CHANNELS: " Shape ({}s, antennas).",
    Kind.LINK: " Shape ({}s, antennas).",
}


def with_options(
    *features: str, calls: Collection[str] = (), shared: Mapping[str, str] = ARGUMENTS
) -> Callable[[Decorated], Decorated]:
    """Show the options that go with these features in the place of a function's **options, and describe each argument.

    Of the options that choose a call, it takes only `calls`. What the docstring leaves out comes from `shared`.
    """

    def decorate(function: Decorated) -> Decorated:
        signature, switches = inspect.signature(function), {call.switch for call in CALLS.values()}
        own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        leaders = {name: option.follows or name for name, option in OPTIONS.items() if name not in signature.parameters}
        leaders = {name: by for name, by in leaders.items() if name not in features}
        barred = switches.difference(calls, features)
        names = [name for name, by in leaders.items() if methods_for(frozenset({by, *features})) and by not in barred]
        defaults = {name: False if OPTIONS[name].kind == Kind.SWITCH else None for name in names}
        added = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=defaults[name]) for name in names]
        function.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
        function.__doc__ = function.__doc__ and _completed(
            function.__doc__, [each.name for each in own + added], shared
        )
        return function

    return decorate


def _completed(docstring: str, names: list[str], shared: Mapping[str, str]) -> str:
    """Return a docstring whose sections are Args, with every name in order, Returns, Raises and Example."""
    summary, *rest = re.split(r"\n\n(Args|Returns|Raises|Example):\n", inspect.cleandoc(docstring))
    sections = {"Raises": shared["Raises"]} | dict(zip(rest[::2], rest[1::2], strict=True))
    texts = {**shared, **dict(re.findall(r"^    (\w+): (.*(?:\n        .*)*)", sections.get("Args", ""), re.MULTILINE))}
    sections["Args"] = "\n".join(f"    {name}: {texts.get(name) or _described(OPTIONS[name])}" for name in names)
    return summary + "".join(f"\n\n{title}:\n{sections[title]}" for title in ("Args", "Returns", "Raises", "Example"))


def _described(option: Option) -> str:
    return option.help + _FORMS[option.kind].format(option.per)
