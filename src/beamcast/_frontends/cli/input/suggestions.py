"""Suggests commands to paste. Each is tried on the file first, so that it runs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ...._errors import InputError
from ...._formats.channels.formats.opening import OpenFile
from ...._formats.channels.selection.channels import Channels, ReadRequest, reachable, read_channels, selected
from ...._formats.channels.selection.orientation import meaning_of
from ...._formats.channels.selection.slicing import TooLarge
from ...._formats.channels.tree.sizes import ALWAYS_ALLOWED_BYTES
from ...._support.choices import Ambiguous, Choice

MOST_COMMANDS = 18
_MOST_TRIED, _MOST_OF_ONE_CHOICE = 24, 6  # of one question's choices, and of the commands that follow from each
_MOST_QUESTIONS = 6  # in a row: the variable, the header, the columns, their indices, the axes and a slice
_MOST_RUNS = 8  # of indices in a suggested slice
Check = Callable[[ReadRequest, Channels], Any]


def suggestions(file: OpenFile, request: ReadRequest, check: Check = lambda request, channels: None) -> list[Choice]:
    """Return the options that complete `request`, for each way to read the file that also passes `check`."""
    found = islice(_completions(file, request, [], check), MOST_COMMANDS)
    return list({tuple(sorted(choice.words)): choice for choice in found}.values())


def _completions(file: OpenFile, request: ReadRequest, answers: list[Choice], check: Check) -> Iterator[Choice]:
    """Go on from these answers. A later one for the same options takes an earlier one's place, and its meaning."""
    options = {name: value for each in answers for name, value in each.options.items()}
    meanings = {frozenset(each.options): each.meaning for each in answers}.values()
    so_far = Choice(options, _joined([each for each in meanings if "user k" not in each]))  # sizes are told once tried
    try:
        yield _tried(file, replace(request, **so_far.options), so_far, check)  # type: ignore[arg-type]
    except (Ambiguous, TooLarge) as question:
        for choice in question.choices[:_MOST_TRIED] if len(answers) < _MOST_QUESTIONS else ():
            yield from islice(_completions(file, request, [*answers, choice], check), _MOST_OF_ONE_CHOICE)
    except InputError:
        return


def _tried(file: OpenFile, request: ReadRequest, choice: Choice, check: Check) -> Choice:
    """Return `choice`, with what it takes to leave out whoever cannot be reached."""
    _, _, selection = selected(file, request)
    instances, users, antennas = (len(selection.numbers(role)) for role in ("batch", "user", "antenna"))
    conjugated = selection.conjugated if request.conjugate is None else request.conjugate
    options, remarks = dict(choice.options), [meaning_of(instances, users, antennas, conjugated)]
    if 16 * instances * users * antennas > ALWAYS_ALLOWED_BYTES:  # too long to read for a suggestion
        return Choice(options | {"drop_unreachable": True}, _joined([choice.meaning, *remarks]))
    channels = read_channels(file, request)
    check(request, channels)
    kept = reachable(channels.values)
    if not kept.any():
        raise _narrowed(channels, "antenna", np.isfinite(channels.values).any(axis=(0, 1)))
    if not kept.any(axis=1).all():
        raise _narrowed(channels, "batch", kept.any(axis=1))
    if not kept.all():
        options["drop_unreachable"] = True
        remarks.append(f"{(~kept).sum():,} unreachable")
    return Choice(options, _joined([choice.meaning, *remarks]))


def _narrowed(channels: Channels, role: str, usable: Any) -> InputError:
    """Ask again without the antennas or instances that hold nothing."""
    words, axes = channels.selection.text.split(","), channels.selection.axes
    places = [place for place, axis in enumerate(axes) if axis.role == role]
    if len(places) != 1 or usable.all() or not usable.any():
        return InputError("no user can be reached")
    taken = axes[places[0]].taken[usable]
    runs = np.split(taken, np.flatnonzero(np.diff(taken) != 1) + 1)[:_MOST_RUNS]
    words[places[0]] = words[places[0]].partition("=")[0] + "=" + "+".join(f"{r[0]}:{r[-1] + 1}" for r in runs)
    return Ambiguous("", [Choice({"axes": ",".join(words)}, "a slice leaves out what holds no values")])


def _joined(parts: Sequence[str]) -> str:
    return "; ".join(filter(None, parts))
