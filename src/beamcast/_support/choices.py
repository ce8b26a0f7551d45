"""Refuses what could be read in several ways, and shows the options or commands that settle it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .._errors import InputError
from .wording import quoted

_MOST_SHOWN = 20


class Choice(NamedTuple):
    options: Mapping[str, str | int | bool | None]  # by their names in Python; None takes one away
    meaning: str

    @property
    def words(self) -> list[str]:
        """Return the options as a command line takes them."""
        words = []
        for name, value in self.options.items():
            if value is not None:
                words += [flag_of(name)] if value is True else [flag_of(name), str(value)]
        return words


class Ambiguous(InputError):
    """An input has several readings, or none as it was asked for. Each of `choices` is one."""

    def __init__(self, problem: str, choices: Sequence[Choice]) -> None:
        super().__init__(problem, choices)
        self.problem, self.choices = problem, choices

    def __str__(self) -> str:
        offered = [(" ".join(map(quoted, choice.words)), choice.meaning) for choice in self.choices[:_MOST_SHOWN]]
        width = max((len(flags) for flags, _ in offered), default=0)
        lines = [f"  {flags:{width}}   {meaning}" for flags, meaning in offered]
        lines += [f"  and {len(self.choices) - _MOST_SHOWN} more"] * (len(self.choices) > _MOST_SHOWN)
        return "\n".join([f"{self.problem}. Choose one:", *lines]) if lines else self.problem


def flag_of(option: str) -> str:
    return "--" + option.replace("_", "-")


def command_lines(arguments: Sequence[str], choices: Sequence[Choice]) -> str:
    """List each choice's meaning above its command: zsh and cmd.exe would take a comment beside it for arguments."""
    lines = []
    for choice in choices:
        words = _without(list(arguments), choice)
        end = words.index("--") if "--" in words else len(words)
        command = " ".join(map(quoted, ["beamcast", *words[:end], *choice.words, *words[end:]]))
        lines += [f"  {choice.meaning}:", f"    {command}"]
    return "\n".join(lines)


def _without(words: list[str], choice: Choice) -> list[str]:
    takes_value = {flag_of(name): value is not True for name, value in choice.options.items()}
    kept, rest = [], iter(words)
    for word in rest:
        if takes_value.get(word):
            next(rest, None)
        elif word.partition("=")[0] not in takes_value:
            kept.append(word)
    return kept
