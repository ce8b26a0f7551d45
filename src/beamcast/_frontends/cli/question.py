"""Makes flags of the table of options, and turns their values into the question that a command is asked."""

import inspect
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

from ..._errors import InputError
from ..._model.options import CALLS, OPTIONS, Call, Features, Kind, Option, features_of
from ..posing import call_for
from .flags import flag

if TYPE_CHECKING:
    from .input.instances import Instance

_VALUES = "One number, a comma list or a variable in FILE."
_BUDGET = "The budget of --admit, or of --max-min: by default 30 dBm, or all that antennas allow."
_BY_KIND: dict[Kind, tuple[Any, str | None, str]] = {
    Kind.SWITCH: (bool, None, ""),
    Kind.COUNT: (int | None, "N", ""),
    Kind.POWERS: (str | None, "DBM", f" {_VALUES} No power is -inf."),
    Kind.WEIGHTS: (str | None, "VAR", f" {_VALUES}"),
    Kind.LABELS: (str | None, "VAR", " A comma list, or a variable or column in FILE, counting from 0 or from 1."),
    Kind.GAINS: (str | None, "VAR", f" {_VALUES}"),
    Kind.LINK: (str | None, "VAR", " A variable in FILE, another file, or OTHER_FILE:VARIABLE."),
    Kind.CHANNELS: (str | None, "VAR", ""),
}


def flag_for(name: str) -> str:
    """Return the flag for an argument of Python's functions."""
    is_power = name == "power" or (name in OPTIONS and OPTIONS[name].kind == Kind.POWERS)
    return "--snr-db or --snr" if name == "snr" else "--" + name.replace("_", "-") + "-dbm" * is_power


def _parameter(name: str, kind: Any, metavar: str | None, text: str) -> inspect.Parameter:
    hint = Annotated[kind, flag(flag_for(name), metavar, text, "Problem")]
    default = False if kind is bool else None
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=hint)


def _of_option(name: str, option: Option) -> inspect.Parameter:
    kind, metavar, text = _BY_KIND[option.kind]
    if option.endless:
        kind, text = str | None, f" With {option.endless}, on as many as help."
    return _parameter(name, kind, metavar, option.help + text)


OPTION_FLAGS = [_of_option(name, option) for name, option in OPTIONS.items() if option.block]
"""For the command that checks a certificate."""
PROBLEM_FLAGS = [
    _parameter("max_min", bool, None, "Maximise the least SNR within a power budget."),
    _parameter("admit", bool, None, "Serve as many users as the budget of --power-dbm allows."),
    _parameter("power", float | None, "DBM", _BUDGET),
    *(_of_option(name, option) for name, option in OPTIONS.items()),
]


@dataclass(frozen=True)
class Question:
    call: Call = CALLS["solve"]
    budget: float | None = None
    counts: dict[str, Any] = field(default_factory=dict)  # and switches
    texts: dict[str, str] = field(default_factory=dict)  # the other options as typed, which are read with the channels

    @property
    def features(self) -> Features:
        return features_of([*self.counts, *self.texts, self.call.switch])

    @property
    def has_targets(self) -> bool:
        return "snr" in self.call.takes

    @property
    def chooses_users(self) -> bool:
        return bool(self.features & {"serve", "admit"})

    def options(self, instance: "Instance") -> dict[str, Any]:
        given = instance.options | self.counts
        return {name: given[name] for name in OPTIONS if name in given}


def asked(flags: dict[str, Any], has_targets: bool = False) -> Question:
    given = {name: value for name, value in flags.items() if value is not None and value is not False}
    call, budget = call_for([*given, *["snr"] * has_targets], flag_for), None
    if (power := given.get("power")) is not None and not -3000 < power < 3000:
        raise InputError(f"--power-dbm must be between -3000 and 3000, not {power:g}")
    if "power" in call.takes:
        budget = 10 ** ((power - 30) / 10) if power is not None else math.inf if "antenna_power" in given else 1.0
    options = {name: value for name, value in given.items() if name in OPTIONS}
    counts = {name: _count(name, value) for name, value in options.items() if not OPTIONS[name].per}
    return Question(call, budget, counts, {name: text for name, text in options.items() if name not in counts})


def _count(name: str, value: Any) -> Any:
    option = OPTIONS[name]
    if isinstance(value, str):
        if value != option.endless and not (value.isdecimal() and len(value) < 9 and 1 <= int(value) <= option.most):
            raise InputError(
                f"{flag_for(name)} must be a whole number from 1 to {option.most}, or {option.endless}, not {value!r}"
            )
        return math.inf if value == option.endless else int(value)
    if not 1 <= value <= option.most:
        bound = "least 1" if value < 1 else f"most {option.most}"
        raise InputError(f"{flag_for(name)} must be at {bound}, not {value}")
    return value
