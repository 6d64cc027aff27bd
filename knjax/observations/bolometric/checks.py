"""Warns of values that no kilonova has, of errors that cannot be meant, and of marks that were not read."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from knjax.observations.curve import Floats, Mask
from knjax.observations.tables.markup import printable
from knjax.observations.tables.table import Column, Table

_LEVEL = r"(?<![\d.])([2-5][\s_-]*(sig(ma)?|σ)|9[059]\s*%)"
_LEVEL_OF_ERRORS = (
    rf"(error|uncertaint|interval)((?!limit)[^.,;\n]){{0,30}}{_LEVEL}(?![^.,;\n]{{0,30}}limit)"
    rf"|{_LEVEL} (\w+ )?(error|uncertaint|interval)\w*"
)


class Rows(NamedTuple):
    """A light curve in the table's own order, of which the rows `kept` are used."""

    days: Floats
    log10: Floats
    minus: Floats
    plus: Floats
    upper: Mask
    kept: Mask


def check_values(table: Table, rows: Rows) -> Iterator[str]:
    """Warnings about observed values. AT2017gfo peaked at 1e42 erg/s, and was last seen after 74 days."""
    measured = rows.kept & ~rows.upper
    small, large = np.minimum(rows.minus, rows.plus), np.maximum(rows.minus, rows.plus)
    has_errors = bool(np.any(large[measured] > 0))
    odd = (
        (rows.log10 > 43.5, "No known kilonova is brighter than 3e43 erg/s, as in {}. Check the unit."),
        (
            # The heating of 0.3 M_sun at 1e10 erg/s/g. Hours that are read as days go far over it.
            measured & (rows.log10 <= 43.5) & (10**rows.log10 > 6e42 * rows.days**-1.3),
            "No known kilonova is so bright so late as in {}. Check --time-unit and --merger-time.",
        ),
        (rows.log10 < 37, "No kilonova has been seen as faint as 1e37 erg/s, as in {}. Check the unit."),
        (
            rows.days > 100,
            "No kilonova has been seen after 100 days, as in {}. Check the unit and the merger time.",
        ),
        (
            rows.days < 0.003,
            "No kilonova has been seen within four minutes, as in {}. Check the unit of time.",
        ),
        (
            measured & has_errors & ((small < 1e-4) | (large > 8 * small)),
            "The errors in {} can hardly be meant: they are under 0.0001 dex, or one side is over eight "
            "times the other. They are used as given. If a value is an upper limit, write < before it.",
        ),
        (measured & (small > 1), "The errors in {} are over a factor of ten both ways. Check their unit."),
    )
    for chosen, text in odd:
        chosen = chosen & rows.kept
        if chosen.any():
            times = ", ".join(f"{day:.4g}" for day in rows.days[chosen][:6])
            yield text.format(table.where(chosen, 20) + f" (at {times} days)" * bool(chosen.sum() <= 6))

    points = rows.days + 1j * rows.log10
    repeated = rows.kept.copy()
    repeated[np.unique(np.where(rows.kept, points, 0), return_index=True)[1]] = False
    if repeated.any():
        yield f"An earlier point is repeated in {table.where(repeated, 20)}, and counts again in a fit."
    distinct = rows.days[rows.kept & ~repeated]
    if len(distinct) > 3 and len(np.unique(distinct)) < 0.7 * len(distinct):
        yield "Many times have more than one luminosity. If the table holds several curves, keep one."


def check_coverage(rows: Rows) -> Iterator[str]:
    """Warnings about what a fit will lack."""
    measured = rows.kept & ~rows.upper
    if not measured.any():
        yield "Every point is an upper limit."
    elif not np.any(rows.minus[measured] + rows.plus[measured] > 0):
        yield (
            "No errors were found, so in a fit the scatter carries them all. If a column holds them, name it "
            "with --error-column."
        )


def check_marks(table: Table, used: list[Column], seek_limits: bool) -> Iterator[str]:
    """Warnings about what the table may be saying in ways that cannot be read for sure."""
    for column in dict.fromkeys(used):
        marked = table.numbers(column).marked > 0 if not column.label.is_spread else np.zeros(0, bool)
        if marked.any():
            yield (
                f"The values of {column} in {table.where(marked, 20)} carry a footnote mark or brackets, and "
                "are read as ordinary numbers. If they are upper limits, write < before them."
            )
        level = re.search(_LEVEL, column.heading, re.IGNORECASE)
        if level and not column.label.has("limit"):
            yield f"The heading of {column} says {level[0]}, and its errors are used as one sigma."
    if said := table.mentions(_LEVEL_OF_ERRORS):
        yield f'The file says "{said}", and the errors are used as one sigma.'
    for column in (column for column in table.columns if column not in used and column.is_flag):
        label, kinds = column.label, sorted(set(column.cells))
        is_mark = label.has("flag") or column.name.startswith("f_") or (column.is_numeric and not column.name)
        if seek_limits and is_mark and len(kinds) > 1:
            yield f"If {column} marks upper limits, give --limit-column {column.number}. It is not used."
        if label.has("object", "band") and not column.is_numeric and 1 < len(kinds) < len(column.cells):
            yield (
                f"The rows may belong to different curves, since {column} holds "
                f"{printable(', '.join(kinds))}. They are all read as one."
            )
