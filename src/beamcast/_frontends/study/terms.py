"""What sets a study's problems apart from the plain one."""

from typing import Any

from ..._errors import InputError
from ..._model.inputs import as_numbers
from ..._support.arguments import whole_number

Terms = dict[str, Any]
"""The solver's keywords, with "phase_only" first if that is the solver. The first decides which methods suit."""

_AXES = {"protect": 2, "direct": 1}  # of one draw's


def study_terms(phase_only: bool, **others: Any) -> Terms:
    terms = {name: value for name, value in others.items() if value is not None}
    foreign = terms.keys() - {"direct", "bits"} if phase_only else terms.keys() & {"direct", "bits"}
    if foreign:
        raise InputError(f"{min(foreign)} {'does not go with' if phase_only else 'needs'} phase_only=True")
    for name in terms.keys() & {"serve", "bits"}:
        terms[name] = whole_number(terms[name], name, 1)
    return ({"phase_only": True} if phase_only else {}) | terms


def of_draw(terms: Terms, size: tuple[int, int], seed: int, place: tuple[int, int] | None = None) -> Terms:
    """Channels among the terms may be functions as a model is, or have one entry for each of so many matrices."""
    own = dict(terms)
    for name in terms.keys() & _AXES:
        if callable(own[name]):
            own[name] = own[name](*size, seed)
        elif place and (each := as_numbers(own[name], name)).ndim > _AXES[name] and len(each) == place[1]:
            own[name] = each[place[0]]
    return checked(own, *size)


def checked(terms: Terms, antennas: int, users: int) -> Terms:
    """As arrays of full length."""
    if terms.get("serve", 0) > users:
        raise InputError(f"serve must be at most {users}, the number of users, not {terms['serve']}")
    if "phase_only" in terms:
        from ..._blocks.phases import phase_terms

        return terms | {
            name: value
            for name, value in phase_terms(users, terms.get("direct"), terms.get("bits")).items()
            if name in terms
        }
    if terms.keys() <= {"serve"}:
        return terms
    from ..._blocks.limits.receivers import limit_terms

    if "serve" in terms:
        raise InputError("serve does not go with antenna_power or protect")
    return limit_terms(antennas, *map(terms.get, ("antenna_power", "protect", "interference")))
