"""The kinds of value that a flag can take."""

import math
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from knjax.errors import InputError
from knjax.text import read_pairs


class Count(click.ParamType):
    """A whole number, which may be written as 1e6."""

    name = "count"

    def __init__(self, least: int = 1) -> None:
        self.least = least

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        number = click.FLOAT.convert(value, param, ctx)
        if not (number >= self.least and number.is_integer()):
            self.fail(f"{value} is not a whole number of at least {self.least}.", param, ctx)
        return int(number)


class Number(click.FloatRange):
    """A number in a range, which unlike click's own lets no nan or inf through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        if not math.isfinite(click.FLOAT.convert(value, param, ctx)):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return super().convert(value, param, ctx)

    def _describe_range(self) -> str:
        return "" if self.min is None and self.max is None else super()._describe_range()


class Joined(click.Choice):
    """One choice, or one for each component, as sphere+torus."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        one = super().convert
        return "+".join(one(part.strip(), param, ctx) for part in value.split("+"))


class Sources(click.Choice):
    """The names of sources and the Python files of a user's own, joined by +."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        parts, name = [part.strip() for part in value.split("+")], super().convert
        for part in parts:
            (existing_file.convert if part.endswith(".py") else name)(part, param, ctx)
        return "+".join(parts)


class _EmulatorFile(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        path = super().convert(value, param, ctx)
        if not zipfile.is_zipfile(path):
            raise InputError(f"{value} is not an emulator file, or is cut off. `knjax train` makes one.")
        return path


def named_numbers(flag: str, words: Iterable[str], example: str, advice: str = "") -> dict[str, float]:
    """The NAME=NUMBER words of a flag, by name."""
    found = {}
    for name, text in read_pairs(flag, words, example).items():
        try:
            found[name] = Number().convert(text, None, None)
        except click.BadParameter:
            raise InputError(f"{flag} {name} needs a number, not {text!r:.60}. {advice}".strip()) from None
    return found


positive = Number(0, min_open=True)
existing_file = click.Path(exists=True, dir_okay=False, path_type=Path)
emulator_file = _EmulatorFile(exists=True, dir_okay=False, path_type=Path)
