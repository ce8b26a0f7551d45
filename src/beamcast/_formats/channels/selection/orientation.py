"""Read the axes that a file names itself; where it names none, offer the choices and never pick one."""

from dataclasses import replace
from itertools import permutations

from ...._support.axis_names import role_of
from ...._support.choices import Ambiguous, Choice
from ...._support.wording import counted, shape_text, shown
from ..tree.nodes import LazyArray

_MOST_CHOICES = 6
_LAYOUTS = {4: (0, 2), 6: (0, 3), 7: (1, 4)}  # (user axis, antenna axis) in DeepMIMO, Sionna RT and Sionna PHY


def own_axes(array: LazyArray) -> str | None:
    """Return the --axes that the array's own axis names spell out, if they are unambiguous."""
    roles = [role_of(name) for name in array.axis_names]
    if len(roles) == 2 and roles.count(None) == 1 and {"user", "antenna"} & set(roles) and "" in array.axis_names:
        roles[roles.index(None)] = "antenna" if "user" in roles else "user"
    words = [role or ("0" if length == 1 else "") for role, length in zip(roles, array.shape, strict=False)]
    return ",".join(words) if all(words) and "user" in words and "antenna" in words else None


def choices(array: LazyArray) -> list[tuple[str, str]]:
    """Return values for --axes that fit the array, each with what it would mean."""
    shape = array.shape
    if len(shape) < 2:
        return [("antenna", meaning_of(1, 1, array.size)), ("user", meaning_of(1, array.size, 1))]
    if array.user_axis is not None:
        sizes = meaning_of(1, shape[array.user_axis], shape[1 - array.user_axis])
        both = [("user,antenna", f"{sizes}; user k receives h{{k}}(:).' * w")]
        both.insert(1 - array.user_axis, ("antenna,user", f"{sizes}; user k receives h{{k}}(:)' * w"))
        return both
    if array.ends_in_parts:
        one_part = replace(array, shape=shape[:-1], kind="complex128", ends_in_parts=False)
        return [(f"{axes},complex", meaning) for axes, meaning in choices(one_part)]
    ones = {axis: "0" for axis, length in enumerate(shape) if length == 1}
    could_be_parts = not array.is_complex and array.rank > 2
    parts = [axis for axis in (len(shape) - 1, 0, 1) if shape[axis] == 2 and could_be_parts]
    ways = [*(ones | {axis: "complex"} for axis in parts[:2]), ones]
    return [choice for fixed in ways for choice in _choices_beside(array, fixed)][:_MOST_CHOICES]


def _choices_beside(array: LazyArray, fixed: dict[int, str]) -> list[tuple[str, str]]:
    shape = array.shape
    free = [axis for axis in range(len(shape)) if axis not in fixed]
    free = sorted(free + [axis for axis in fixed if fixed[axis] == "0"][: max(0, 2 - len(free))])
    places = list(permutations(free, 2))
    if len(free) > 3 and not array.matlab and len(shape) in _LAYOUTS:
        places.insert(0, _LAYOUTS[len(shape)])
    places = [place for place in dict.fromkeys(places) if "complex" not in map(fixed.get, place)]
    return [_choice(shape, fixed, user, antenna) for user, antenna in places[:_MOST_CHOICES]]


def _choice(shape: tuple[int, ...], fixed: dict[int, str], user: int, antenna: int) -> tuple[str, str]:
    words = fixed | {user: "user", antenna: "antenna"}
    rest = [axis for axis in range(len(shape)) if axis not in words]
    batch = rest[0] if len(rest) == 1 else None
    text = ",".join(words.get(axis, "batch" if axis == batch else "0") for axis in range(len(shape)))
    return text, meaning_of(1 if batch is None else shape[batch], shape[user], shape[antenna], antenna < user)


def meaning_of(instances: int, users: int, antennas: int, conjugated: bool | None = None) -> str:
    sizes = f"{counted(users, 'user')}, {counted(antennas, 'antenna')}"
    sizes = f"{instances:,} instances of {sizes}" if instances > 1 else sizes
    return sizes if conjugated is None else f"{sizes}; user k receives {'h_k^H w' if conjugated else '(H @ w)[k]'}"


def ask_for_axes(name: str, array: LazyArray, problem: str) -> Ambiguous:
    """Return a refusal that gives the shape, the problem and the choices."""
    names = f" ({', '.join(shown(axis or '?') for axis in array.axis_names)})" if any(array.axis_names) else ""
    problem = f"{shown(name) or 'the array'} has shape {shape_text(array.shape)}{names}, {problem}"
    if array.rank > 2:
        problem += "; --axes names each axis as user, antenna, batch or an index, as in these examples"
    return Ambiguous(problem, [Choice({"axes": text}, meaning) for text, meaning in choices(array)])
