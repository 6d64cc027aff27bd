"""Decides which columns may hold the time and the luminosity, and which errors and flags go with them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from knjax.errors import InputError
from knjax.observations.limits import is_flag
from knjax.observations.scales import looks_like_luminosity
from knjax.observations.sources import PHOTOMETRY
from knjax.observations.table import Column, Notes, Table, listed

_NAME_ERRORS = "Name the luminosity's with --error-column NAME or --error-column MINUS,PLUS, or give none."


class ErrorColumns(NamedTuple):
    """One column of errors or two, which are `ordered` if known to be minus and then plus."""

    columns: tuple[Column, ...]
    ordered: bool = True


def is_spread(table: Table, column: Column) -> bool:
    """Whether a column holds errors or bounds."""
    label = column.label
    if not label.is_spread or not column.is_numeric or (column.is_binary and not label.has("error", "delta", "dex")):
        return False
    if label.has("limit"):  # "lower limit" and "upper limit" together are bounds
        return any(other.label.has("limit") and other.label.side == -label.side != 0 for other in table.columns)
    return True


def is_limit(table: Table, column: Column) -> bool:
    """Whether a column exists to mark or to hold limits."""
    label = column.label
    if _flagged_name(table, column):
        return column.name.startswith("l_") or "limit" in column.description.lower()
    if label.has("limit") or (label.has("detected") and is_flag(column)):
        return not is_spread(table, column)
    described = "upper limit" in column.description.lower() or (label.side > 0 and not label.has("error"))
    return described and is_flag(column) and bool(column.sample)


def _flagged_name(table: Table, column: Column) -> Column | None:
    """The column X, if this is its l_X, f_X, n_X, q_X, r_X or u_X in the journals' convention."""
    if not re.match(r"[lfnqru]_", column.name):
        return None
    return next((other for other in table.columns if other.name == column.name[2:]), None)


def _measurements(table: Table) -> list[Column]:
    """The columns of numbers that are not the errors or the flags of others."""
    return [
        column
        for column in table.columns
        if column.is_numeric and not (column.label.is_spread or is_limit(table, column) or column.label.has("flag"))
        if not _flagged_name(table, column)
    ]


def _is_unnamed(column: Column) -> bool:
    return not column.label.quantity and not column.label.has("object")


def luminosity_columns(table: Table, notes: Notes) -> list[Column]:
    """The columns that may be the luminosity, by their names or else by the size of their values."""
    measured = _measurements(table)
    if named := [column for column in measured if column.label.quantity == "luminosity"]:
        return named
    unnamed = [column for column in measured if _is_unnamed(column)]
    # With no names, the first column is the time, and what follows a luminosity is its error.
    candidates = unnamed[1:] if not any(column.label.quantity == "time" for column in measured) else unnamed
    sized = [column for column in candidates if looks_like_luminosity(table.numbers(column).value)]
    if sized and sized[-1].number - sized[0].number <= 2:
        notes.warnings.append(
            f"No heading names a luminosity, so the columns were told apart by their order and size: {sized[0]} is "
            "taken for it. Check the reading, or give --time-column, --luminosity-column and --error-column."
        )
        return sized[:1]
    if not sized and _is_photometry(table):
        raise InputError(
            f"{PHOTOMETRY} If a column does hold absolute bolometric magnitudes, give --luminosity-column NAME "
            "--luminosity-unit mag."
        )
    for column in table.columns:
        if column.label.quantity == "luminosity" and not column.label.is_spread and not column.is_numeric:
            example = f', such as "{column.sample[0][:30]}"' if column.sample else ""
            raise InputError(f"The cells of {column} are not numbers{example}. Mend them, or give --luminosity-column.")
    raise InputError(
        f"No one column is clearly the luminosity, among {table.listing()}. Name it with --luminosity-column, "
        "and give --luminosity-unit."
    )


def _is_photometry(table: Table) -> bool:
    if any(column.label.quantity == "photometry" for column in table.columns):
        return True
    bands = r"(?i)(sdss|ps1|ztf|2mass|lsst)?[:_]*([ugrizyjhbv]|ks?|f\d{3}w)'?"
    named = sum(bool(re.fullmatch(bands, column.name)) for column in table.columns if column.name not in ("y", "z"))
    listed_in_cells = any(re.fullmatch(bands, cell) for column in table.columns for cell in column.sample)
    return named > 1 or listed_in_cells


def time_columns(table: Table, luminosity: Column, notes: Notes) -> list[Column]:
    """The columns that may be the time, by their names or else by their place."""
    measured = [column for column in _measurements(table) if column is not luminosity]
    named = [
        column
        for column in table.columns
        if column.label.quantity == "time" and column.is_numeric and not column.label.is_spread
    ]
    if named:
        return named
    for column in table.columns:
        if column.label.quantity == "time" and not column.label.is_spread and column.sample:
            raise InputError(
                f'The cells of {column}, such as "{column.sample[0][:30]}", are not times. Give numbers, or dates '
                "that start with the year (2017-08-18T00:57). Or name another column with --time-column."
            )
    before = [column for column in measured if column.number < luminosity.number and _is_unnamed(column)]
    if len(before) != 1:
        raise InputError(f"No one column is clearly the time, among {table.listing()}. Name it with --time-column.")
    if not _is_unnamed(luminosity):
        notes.warnings.append(f"No heading names a time, so {before[0]} is taken for it. If it is not, give --time-column.")
    return before


def error_columns(table: Table, luminosity: Column) -> list[ErrorColumns]:
    """Every set of errors that belongs to a luminosity. Its own column is one if the cells hold errors."""
    found = [ErrorColumns((luminosity,))] if (table.numbers(luminosity).plus >= 0).any() else []
    own = [c for c in table.columns if c is not luminosity and is_spread(table, c) and _owner(table, c) is luminosity]
    if not own and not found:
        own = _orphans(table, luminosity) or _unnamed_after(table, luminosity)
    minus, plus, both = ([column for column in own if column.label.side == side] for side in (-1, 1, 0))
    if len(minus) + len(plus) == 1 and len(both) == 1:  # "err" and "err_up"
        minus, plus, both = minus or both, plus or both, []
    if len(minus) != len(plus):
        if any(column.label.has("error") for column in minus + plus):
            raise InputError(f"The errors in {listed(minus + plus)} lack their other side. {_NAME_ERRORS}")
        minus = plus = []
    found += [ErrorColumns(pair) for pair in zip(minus, plus, strict=True)]
    if len(both) == 2 and both[0].label.tags == both[1].label.tags and not _are_rivals(*both):
        # The journals write e_X for the lower error and E_X for the upper.
        by_case = sorted(column.name[:2] for column in both) == ["E_", "e_"]
        pair = sorted(both, key=lambda column: column.name, reverse=True) if by_case else both
        return [*found, ErrorColumns(tuple(pair), ordered=by_case)]
    return found + [ErrorColumns((column,)) for column in both]


def _are_rivals(first: Column, second: Column) -> bool:
    """Whether two errors differ in more than a number, as "stat" and "sys" do, and so are not two sides."""
    words = (re.sub(r"[\d\W_]", "", column.heading.lower()) for column in (first, second))
    return len(set(words)) > 1 and not (_is_unnamed(first) and not first.label.is_spread)


def _owner(table: Table, column: Column) -> Column | None:
    """The measurement whose error or flag a column is: by the words they share, or else the one before it."""
    if flagged := _flagged_name(table, column):
        return flagged
    label, measured = column.label, _measurements(table)
    # Nearest first, and before rather than after.
    measured.sort(key=lambda other: (other.number > column.number, abs(other.number - column.number)))
    subject = label.subject - {"log"}
    if label.quantity == "luminosity" or (label.has("mag") and subject == {"mag"}):
        measured = [other for other in measured if other.label.quantity == "luminosity" or other.label.subject == label.subject]
        measured = [other for other in measured if label.unknown <= other.label.subject or label.has("lum", "bol")]
    elif subject or label.quantity:
        measured = [other for other in measured if subject & other.label.subject]
    else:
        return measured[0] if measured and measured[0].number < column.number else None
    if not subject:
        return measured[0] if measured else None
    return min(measured, key=lambda other: len(other.label.subject ^ label.subject), default=None)


def _orphans(table: Table, luminosity: Column) -> list[Column]:
    """Errors that do not say what of, and do not follow the luminosity."""
    bare = [c for c in table.columns if is_spread(table, c) and not c.label.quantity and not c.label.subject - {"log"}]
    if not bare:
        return []
    owners = {owner for column in bare if (owner := _owner(table, column))}
    rivals = [owner for owner in owners if owner.label.quantity == "other" or owner.number < luminosity.number]
    rivals += [owner for owner in owners if owner.label.quantity in ("luminosity", "photometry")]
    in_dex = all(column.label.has("dex") for column in bare)
    if any(owner.label.quantity == "luminosity" for owner in owners):
        return []
    if len(owners) > 1 or (rivals and not (in_dex and not rivals[0].label.has("log"))):
        raise InputError(
            f"The errors in {listed(bare)} may belong to {listed((luminosity, *sorted(owners, key=str)), 'or to')}. {_NAME_ERRORS}"
        )
    return bare


def _unnamed_after(table: Table, luminosity: Column) -> list[Column]:
    """The columns that follow a luminosity where headings say nothing: at most two, and its errors."""
    later = [column for column in table.columns[luminosity.number :] if column.is_numeric]
    if not _is_unnamed(luminosity):
        # A heading that spans the value and its errors leaves theirs empty.
        following = next((i for i, column in enumerate(later) if column.heading), len(later))
        later = later[:following]
    later = [column for column in later if _is_unnamed(column) and not column.is_binary]
    if len(later) > 2:
        raise InputError(f"Any of {listed(later, 'or')} may be the error. {_NAME_ERRORS}")
    return later


def limit_columns(table: Table, luminosity: Column) -> tuple[list[Column], list[Column]]:
    """The columns that mark a luminosity's limits, and the columns of text that may mention them."""

    def applies(column: Column) -> bool:
        owner = _flagged_name(table, column)
        if owner:
            return owner.label.quantity == "luminosity" or owner is luminosity
        return column.label.quantity in ("", "luminosity") or column.label.subject == {"mag"} and is_flag(column)

    columns = [column for column in table.columns if column is not luminosity and applies(column)]
    flags = [column for column in columns if is_limit(table, column)]
    return flags, [column for column in columns if column not in flags and column.sample and not column.is_numeric]


def named_errors(table: Table, names: str | int | Sequence[str | int]) -> list[ErrorColumns]:
    """The errors that --error-column names: one column, minus and plus, or none."""
    if isinstance(names, str | int):
        whole = any(names in (column.name, column.heading) for column in table.columns)
        if not whole and str(names).lower() == "none":
            return []
        names = [names] if whole else str(names).split(",")
    if len(names) not in (1, 2):
        raise InputError(f"--error-column names {len(names)} columns. Give one, or two as MINUS,PLUS.")
    return [ErrorColumns(tuple(table.find(name, "--error-column") for name in names))]
