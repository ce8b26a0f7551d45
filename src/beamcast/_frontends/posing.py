"""Decides for all front ends which call some arguments pose, and whether they go together."""

from collections.abc import Collection, Mapping
from typing import Any

from .._errors import InputError
from .._methods import Spell, check_features
from .._model.options import CALLS, OPTIONS, Call, Kind, Objective, features_of


def call_for(given: Collection[str], spell: Spell) -> Call:
    """Return the call that these switches, options, targets and budget pose, or refuse two of them by name."""
    call, *others = [each for each in CALLS.values() if each.switch in given] or [CALLS["solve"]]
    chooser = call.switch or "solve"
    not_taken = [name for name in ("snr", "power") if name not in call.takes]
    for clash in [*(str(each.switch) for each in others), *not_taken]:
        if clash in given and call.switch:
            raise InputError(f"{spell(chooser)} does not go with {spell(clash)}")
    if "power" in given and not call.switch:
        takers = f"{spell('max_min')} or {spell('admit')}"
        raise InputError(f"{spell('power')} is the budget of {takers}: add one, or drop it")
    if call.objective == Objective.MOST_USERS and "power" not in given:
        raise InputError(f"{spell(chooser)} needs a budget: give {spell('power')}")
    check_company(given, spell)
    return call


def check_company(given: Collection[str], spell: Spell = str) -> None:
    """Refuse options that lack one that they need, or that no method accepts together."""
    for name in filter(given.__contains__, OPTIONS):
        if name in ("bits", "direct") and "surface" in given:  # they qualify its phases too
            continue
        for partner in (each for each in (OPTIONS[name].follows, OPTIONS[name].needs) if each and each not in given):
            is_pair = partner in OPTIONS and name in (OPTIONS[partner].needs, OPTIONS[partner].follows)
            raise InputError(
                f"{spell(name)} and {spell(partner)} go together: give both"
                if is_pair
                else f"{spell(name)} needs {spell(partner)}"
            )
    check_features(features_of(given), spell)


def given_options(function: str, options: Mapping[str, Any], call: Call | None = None) -> dict[str, Any]:
    """Return a Python caller's options that have a value, in the table's order, if they go with each other."""
    if not options:
        return {}
    if unknown := options.keys() - OPTIONS:
        raise TypeError(f"{function}() got an unexpected keyword argument {min(unknown)!r}")
    values = {name: options.get(name) for name in OPTIONS}
    off = [name for name, value in values.items() if OPTIONS[name].kind == Kind.SWITCH and not value]
    given = {name: value for name, value in values.items() if value is not None and name not in off}
    for other in CALLS.values() if call else ():
        if other is not call and other.switch in given:
            raise InputError(f"{function} does not go with {other.switch}: call {other.function}")
    check_company([*given, *([call.switch] if call and call.switch else [])])
    return given
