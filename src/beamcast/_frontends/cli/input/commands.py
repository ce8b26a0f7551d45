"""The text of a suggested command."""

from collections.abc import Sequence

from ...._support.choices import Choice, flag_of
from ...._support.wording import quoted


def command_lines(arguments: Sequence[str], choices: Sequence[Choice]) -> str:
    """For each choice its meaning, and below it the command `arguments` with the choice's options. No line that is to
    be pasted has a comment, which zsh and cmd.exe would take for more arguments."""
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
