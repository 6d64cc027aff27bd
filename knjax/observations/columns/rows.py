"""Accounts for the rows and the columns of any light curve: what is skipped, and what was not read."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from knjax.errors import InputError
from knjax.observations.curve import Floats, Mask
from knjax.observations.tables.table import Column, Notes, Table, listed

LATEST = "No kilonova has been seen after 100 days, as in {}. Check the unit and the merger time."


def keep_rows(
    where: Callable[[Mask], str],
    reasons: Iterable[tuple[Mask, str]],
    time: Column,
    days: Floats,
    notes: Notes,
) -> Mask:
    """Skip, by name, the rows that cannot be used, and refuse the table if that leaves none."""
    kept, skipped = np.ones(len(days), bool), []
    for unusable, reason in reasons:
        if np.any(unusable & kept):
            skipped.append(f"Skipped {where(unusable & kept)}: {reason}.")
            kept &= ~unusable
    if not kept.any():
        raise InputError(f"No row can be used. {' '.join(skipped)}")
    notes.warnings += skipped

    early = kept & (days <= 0)
    if early.any():
        first = early & (np.cumsum(early) <= 5)
        raise InputError(
            f"Times must be positive, counted from the merger, and {time} gives {days[early].min():g} days "
            f"({where(first)}{' and more' * bool(early.sum() > 5)}). Give the merger's time on the scale of "
            "that column with --merger-time, or remove those rows."
        )
    return kept


def repeated(*fields: np.ndarray) -> Mask:
    """The rows that equal an earlier one in every field."""
    again = np.ones(len(fields[0]), bool)
    again[np.unique(np.rec.fromarrays(fields), return_index=True)[1]] = False
    return again


def other_columns(table: Table, used: list[Column]) -> Iterator[str]:
    if unused := [column for column in table.columns if column.sample and column not in used]:
        yield f"Other columns: {listed(unused)}."


def check_marks(table: Table, used: list[Column], seek_limits: bool) -> Iterator[str]:
    """Warnings about limits that the table may be marking in ways that cannot be read for sure."""
    for column in dict.fromkeys(used):
        if (
            column.is_numeric
            and not column.label.is_spread
            and np.any(marked := table.numbers(column).marked > 0)
        ):
            yield (
                f"The values of {column} in {table.where(marked, 20)} carry a footnote mark or brackets, and "
                "are read as ordinary numbers. If they are upper limits, write < before a luminosity or a "
                "flux, and > before a magnitude. If they are negative, write -."
            )
    for column in (column for column in table.columns if column not in used and column.is_flag):
        is_mark = (
            column.label.has("flag")
            or column.name.startswith("f_")
            or (column.is_numeric and not column.name)
        )
        if seek_limits and is_mark and len(set(column.cells)) > 1:
            yield f"If {column} marks upper limits, give --limit-column {column.number}. It is not used."
