"""Warns of values that no kilonova has, and of errors that cannot be meant."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from knjax.observations.columns.rows import LATEST, repeated
from knjax.observations.curve import Floats, Mask
from knjax.observations.tables.markup import printable
from knjax.observations.tables.table import Column, Table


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
        (rows.days > 100, LATEST),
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

    again = rows.kept & repeated(rows.kept, rows.days, rows.log10)
    if again.any():
        yield f"An earlier point is repeated in {table.where(again, 20)}, and counts again in a fit."
    distinct = rows.days[rows.kept & ~again]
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


def check_objects(table: Table, used: list[Column]) -> Iterator[str]:
    """Warnings about columns that name several objects or bands."""
    for column in (column for column in table.columns if column not in used):
        label, kinds = column.label, sorted(set(column.cells))
        if label.has("object", "band") and not column.is_numeric and 1 < len(kinds) < len(column.cells):
            yield (
                f"The rows may belong to different curves, since {column} holds "
                f"{printable(', '.join(kinds))}. They are all read as one."
            )
