"""Finds the rows that are limits, however a table marks them."""

import re
from typing import NamedTuple

import numpy as np

from knjax.errors import InputError
from knjax.observations.cells import is_missing
from knjax.observations.curve import Floats, Mask
from knjax.observations.markup import plain, printable
from knjax.observations.table import Column, Notes, Table

_YES = re.compile(r"1([.,]0*)?(e\+00)?|t|true|y|yes|x|\*|✓|checkmark")
_NO = re.compile(r"0([.,]0*)?(e\+00)?|f|false|n|no|=|d|det|detection|detected|measurement")
_LOWER = re.compile(r"\blower[\s_-]*(lim|bound)|^(lower|ll|lolim)$")
_UPPER = re.compile(r"\bupper[\s_-]*(lim|bound)|\bnon[\s_-]*det|\bnot detected|\blimit$|^(upper|u\.?l\.?|u?p?lim)$")


class Limits(NamedTuple):
    """The rows that are upper and lower limits on the luminosity, and the values with the limits among them."""

    upper: Mask
    lower: Mask
    values: Floats


def is_flag(column: Column) -> bool:
    """Whether a column marks rows, and holds no measurements."""
    return column.is_binary or not column.is_numeric


def read_limits(
    table: Table, value: Column, flags: list[Column], remarks: list[Column], in_magnitudes: bool, notes: Notes
) -> Limits:
    """The limits among a column's values.

    `flags` are columns that exist to mark or to hold limits. `remarks` may mention them among other things.
    """
    values, sign = table.numbers(value).value, table.numbers(value).limit
    fainter, brighter = (">", "<") if in_magnitudes else ("<", ">")
    upper, lower = (sign > 0, sign < 0) if in_magnitudes else (sign < 0, sign > 0)
    if upper.any():
        notes.account.append(f'Upper limits: "{fainter}" in {value}.')
    for column in (*flags, *remarks):
        if column in flags and not is_flag(column):
            limit = table.numbers(column).value
            if np.isfinite(limit).any() and not 0.01 < abs(np.nanmedian(limit) / np.nanmedian(values)) < 100:
                raise InputError(
                    f"The numbers in {column} are neither 0 and 1 nor limits in the unit of {value}. Give "
                    "--limit-column none to leave it out."
                )
            marked = np.isnan(values) & np.isfinite(limit)
            values = np.where(marked, limit, values)
        else:
            meaning = {cell: _meaning(column, cell, column in flags) for cell in column.distinct}
            marks = np.array([meaning[cell.lower()] for cell in column.cells])
            marked = np.isin(marks, (fainter, "upper"))
            lower = lower | np.isin(marks, (brighter, "lower"))
        upper = upper | marked
        if marked.any() or column in flags:
            notes.account.append(f"Upper limits: {column}.")
    return Limits(upper, lower, values)


def _meaning(column: Column, cell: str, is_for_limits: bool) -> str:
    """What a flag says: "upper", "lower", "<", ">" or nothing."""
    text, label = plain(cell).strip(), column.label
    if text in ("<", ">", "<=", ">="):
        return text[0]
    if _LOWER.search(text):
        return "lower"
    if _UPPER.search(text) or (is_for_limits and text in ("u", "nd")):
        return "upper"
    if not is_for_limits:
        return ""
    if _YES.fullmatch(text):
        return "" if label.has("detected") else "lower" if label.side < 0 else "upper"
    if _NO.fullmatch(text):
        return "upper" if label.has("detected") and text[0] in "0fn" else ""
    if is_missing(text) or re.match(r"[lfu]_", column.name):
        return ""
    raise InputError(
        f'"{printable(cell)}" in {column} does not say whether its row is a limit. Use 1 and 0, true and false, '
        "or <. Or give --limit-column none to leave the column out."
    )
