"""Messages that know which of their words name options, so that the command can name its flags."""

from __future__ import annotations

from collections.abc import Callable
from string import Formatter
from typing import Any, NamedTuple


class Option(NamedTuple):
    name: str
    has_value: bool  # written as "zoom=", with the value after it


class Wordings(NamedTuple):
    python: str
    command: str


class Phrase(str):
    """The text that Python callers see. Raise it in any exception, or warn with it."""

    parts: tuple[str | Option | Wordings, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)

    def for_command(self, flag_for: Callable[[str], str | None]) -> str:
        """Return the text with each option replaced by its flag, where it has one."""

        def word(part: str | Option | Wordings) -> str:
            if isinstance(part, Option) and (flag := flag_for(part.name)):
                return flag + " " * part.has_value
            return part.command if isinstance(part, Wordings) else _for_python(part)

        return "".join(map(word, self.parts))


def phrase(template: str, /, **values: object) -> Phrase:
    """Fill in a template as `str.format` does. A field with no value names an option.

    The template must be a literal: file names and other outside text go in `values`. A value may
    be another phrase, or an exception that carries one.

    >>> text = phrase("{name} needs {datatype}, or {zoom=}4", name="zoom=4.npy")
    >>> text, text.for_command(lambda name: f"--{name}")
    ('zoom=4.npy needs datatype, or zoom=4', 'zoom=4.npy needs --datatype, or --zoom 4')
    """
    parts: list[str | Option | Wordings] = []
    for literal, field, style, conversion in Formatter().parse(template):
        parts.append(literal)
        if field is None:
            continue
        if field not in values:
            parts.append(Option(field.removesuffix("="), field.endswith("=")))
        elif conversion == "r":
            parts.append(repr(values[field]))
        elif isinstance(value := _unwrapped(values[field]), Phrase):
            parts += value.parts
        else:
            parts.append(format(value, style or ""))
    return _joined(parts)


def option(name: str) -> Phrase:
    """Return the name of an option that is known only at run time."""
    return _joined([Option(name, False)])


def either(python: str, command: str) -> Phrase:
    """Return advice that reads differently in a program and at the terminal."""
    return _joined([Wordings(python, command)])


def _unwrapped(value: object) -> object:
    carries = isinstance(value, Exception) and value.args and isinstance(value.args[0], Phrase)
    return value.args[0] if carries else value  # type: ignore[attr-defined]


def _for_python(part: str | Option | Wordings) -> str:
    if isinstance(part, Option):
        return part.name + "=" * part.has_value
    return part.python if isinstance(part, Wordings) else part


def _joined(parts: list[str | Option | Wordings]) -> Phrase:
    text = Phrase("".join(map(_for_python, parts)))
    text.parts = tuple(parts)
    return text
