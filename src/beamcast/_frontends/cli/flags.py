"""Declares flags, and groups of them that several commands share."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any

import typer


def flag(name: str | None, metavar: str | None, text: str, panel: str | None = None, **more: Any) -> Any:
    """Declare an option whose help text names its own default."""
    names = [name] if name else []
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False, **more)


def flags_of(function: Callable[..., Any]) -> list[inspect.Parameter]:
    parameters = inspect.signature(function).parameters.values()
    return [each for each in parameters if hasattr(each.annotation, "__metadata__")]


def with_groups(**groups: Iterable[inspect.Parameter]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the flags of some groups in the place of the parameters of those names, which get them as a dict.

    A flag that the command declares itself is left out of its group.
    """

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        own = inspect.signature(command).parameters
        added = {name: [each for each in group if each.name not in own] for name, group in groups.items()}

        def run(**values: Any) -> None:
            grouped = {name: {each.name: values.pop(each.name) for each in group} for name, group in added.items()}
            command(**values, **grouped)

        flags = [each.replace(kind=each.KEYWORD_ONLY) for name in own for each in added.get(name, [own[name]])]
        run.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
        run.__doc__, run.__annotations__ = command.__doc__, {each.name: each.annotation for each in flags}
        return run

    return decorate
