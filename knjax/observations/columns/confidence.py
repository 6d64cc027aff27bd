"""How many sigma a table's errors and limits stand for."""

import math
import re
from collections.abc import Sequence
from statistics import NormalDist

from knjax.observations.tables.markup import plain, printable
from knjax.observations.tables.table import Column, Notes, Table

_SIGMAS = r"(?<![\d.])(?:([2-5])|\b(two|three|five))[\s_-]*(?:sig(?:ma)?|σ)"
_LEVEL = rf"(?:{_SIGMAS}|(?<![\d.])(9[059](?:\.\d+)?)\s*%)"
_ERRORS = r"(?:error|uncertaint|interval)\w*"
_OF_ERRORS = (
    rf"{_ERRORS}(?:(?!limit)[^.,;\n]){{0,30}}{_LEVEL}(?![^.,;\n]{{0,30}}limit)"
    rf"|{_LEVEL} (?:\w+ )?{_ERRORS}(?: (?:of|on|in|for)\b)?"
)
_ONE_SIGMA = r"(?<![\d.])(?:1|one)[\s_-]*(?:sig|σ)|68(?:\.\d+)?\s*%"
_OF_LIMITS = rf"{_SIGMAS}[^.,;\n]{{0,25}}limit|limit(?:(?!error|uncert)[^.,;\n]){{0,25}}{_SIGMAS}"
_WORDS = {"two": 2.0, "three": 3.0, "five": 5.0}


def error_sigma(table: Table, columns: Sequence[Column], told: float | None, notes: Notes) -> float:
    """What the errors in `columns` must be divided by to be one sigma. `told` is the --error-sigma."""
    if told is not None:
        notes.account.append(f"The errors are {told:g} sigma, as --error-sigma says, and are divided by it.")
        return float(told)
    for column in columns:
        if sigma := _level(column.heading):
            return _divided(f"The heading of {column}", sigma, notes)
        if re.search(_ONE_SIGMA, plain(column.heading), re.IGNORECASE):
            return 1.0
    prose = "\n".join([*(plain(column.description) for column in columns), table.prose])
    if not (match := re.search(_OF_ERRORS, prose, re.IGNORECASE)):
        return 1.0
    said = f'The file says "{printable(match[0])}"'
    # "The error of the distance is 2 sigma" is about something else.
    if re.search(rf"\b(of|on|in|for)\b|{_ONE_SIGMA}", match[0]) or table.mentions(_ONE_SIGMA):
        notes.warnings.append(f"{said}, and the errors are used as one sigma. Or give --error-sigma.")
        return 1.0
    return _divided(f"{said}, and so", _level(match[0]), notes)


def limit_sigma(table: Table, column: Column) -> float:
    """The significance of the limits in a column, by its heading or by the table's notes, or NaN."""
    if match := re.search(_SIGMAS, re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain(column.heading)), re.IGNORECASE):
        return _level(match[0])
    said = {_level(match[0]) for match in re.finditer(_OF_LIMITS, table.prose, re.IGNORECASE)}
    return said.pop() if len(said) == 1 else math.nan


def _level(text: str) -> float:
    """The sigmas that a text names, or zero."""
    if not (match := re.search(_LEVEL, text, re.IGNORECASE)):
        return 0.0
    digit, word, percent = match.groups()
    if percent:
        return NormalDist().inv_cdf(0.5 + min(float(percent), 99.9999) / 200)
    return float(digit or _WORDS[word.lower()])


def _divided(who: str, sigma: float, notes: Notes) -> float:
    notes.warnings.append(
        f"{who} makes the errors {sigma:.3g} sigma: they are divided by {sigma:.3g}. "
        "To keep them as they are, give --error-sigma 1."
    )
    return sigma
