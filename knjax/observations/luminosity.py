"""Reads each column of luminosities with its errors and limits, and chooses among them."""

from dataclasses import dataclass

import numpy as np

from knjax.errors import InputError
from knjax.observations import roles
from knjax.observations.curve import Floats, Mask
from knjax.observations.limits import read_limits
from knjax.observations.options import Options
from knjax.observations.scales import read_scale
from knjax.observations.table import Column, Notes, Table
from knjax.observations.uncertainty import Errors, Points, read_errors

# Columns differ by rounding, and magnitudes by their zero point, by up to this much.
_SAME_DEX = 0.055


@dataclass
class Luminosity:
    """A column as log10 of erg/s. `trouble` is why its errors could not be read."""

    column: Column
    log10: Floats
    upper: Mask
    lower: Mask
    errors: Errors | None
    trouble: InputError | None
    notes: Notes


def read_luminosity(table: Table, options: Options, notes: Notes) -> Luminosity:
    """The table's bolometric luminosity, checked against the other columns that give one."""
    if options.luminosity_column is None:
        columns = roles.luminosity_columns(table, notes)
    else:
        columns = [table.find(options.luminosity_column, "--luminosity-column")]
    best = max(map(_rank, columns))
    read = []
    for column in columns:
        try:
            read.append(_read(table, column, options))
        except InputError:
            if _rank(column) == best:
                raise

    first, *others = sorted(read, key=lambda found: -_rank(found.column))
    same = [first] + [other for other in others if not _gap(first, other) > _SAME_DEX / 2]
    for other in others:
        if not any(other is found for found in same) and _rank(other.column) == best:
            raise InputError(
                f"Both {first.column} and {other.column} are luminosities, and they differ by "
                f"{_gap(first, other):.2g} dex. Choose one with --luminosity-column."
            )
    chosen = max(same, key=_completeness)
    if not chosen.errors and (trouble := next((found.trouble for found in same if found.trouble), None)):
        raise trouble
    notes.add(chosen.notes)
    for other in read:
        if other is not chosen:
            _cross_check(table, chosen, other, any(other is found for found in same), notes)
    if options.luminosity_column is None and chosen.column.label.has("partial"):
        notes.warnings.append(f"By its name, {chosen.column} may not be the whole bolometric luminosity.")
    return chosen


def _rank(column: Column) -> int:
    """2 for a luminosity that is named bolometric, 0 for one that is named as less, and 1 for the rest."""
    label = column.label
    if label.has("partial", "observed") or label.unknown:
        return 0
    return 2 if label.has("bol", "total") and not label.has("bb") else 1


def _gap(first: Luminosity, second: Luminosity) -> float:
    """The usual difference in dex, which is infinite if they share no row."""
    gaps = np.abs(first.log10 - second.log10)
    return float(np.median(gaps[np.isfinite(gaps)])) if np.isfinite(gaps).any() else np.inf


def _completeness(found: Luminosity) -> tuple[bool, int, bool, int]:
    rows = int(np.isfinite(found.log10).sum())
    return bool(found.errors), rows, bool(found.errors and found.errors.is_pair), _rank(found.column)


def _cross_check(table: Table, chosen: Luminosity, other: Luminosity, is_same: bool, notes: Notes) -> None:
    used = f"{chosen.column} is used; --luminosity-column chooses"
    if not is_same:
        notes.account.append(f"The luminosity in {other.column} differs, and by its name is not the bolometric one.")
        if _rank(other.column) > 0:
            notes.warnings.append(f"The luminosity in {other.column} differs by {_gap(chosen, other):.2g} dex. {used.capitalize()[:1]}{used[1:]}.")
        return
    chosen.upper, chosen.lower = chosen.upper | other.upper, chosen.lower | other.lower
    apart = np.abs(chosen.log10 - other.log10) > _SAME_DEX
    if apart.any():
        notes.warnings.append(f"The luminosity in {other.column} differs in {table.where(apart)}: {used}.")
    else:
        notes.account.append(f"The luminosity in {other.column} agrees.")
    if other.trouble:
        notes.warnings.append(f"The errors of {other.column} are in doubt, so {chosen.column} is used. {other.trouble}")
    elif chosen.errors and other.errors and not chosen.errors.agrees_with(other.errors):
        notes.warnings.append(
            f"The errors in {other.errors.source} contradict those in {chosen.errors.source}: {used}."
        )


def _read(table: Table, column: Column, options: Options) -> Luminosity:
    notes = Notes()
    if not np.isfinite(table.numbers(column).value).any():
        raise InputError(f"There are no numbers in {column}. Name the luminosity with --luminosity-column.")
    scale = read_scale(column, table.numbers(column).value, options.luminosity_unit, table.prose, notes)
    notes.account.append(f"Luminosity: {column}, as {scale}.")

    flags, remarks = roles.limit_columns(table, column)
    if options.limit_column is not None:
        named = str(options.limit_column).lower() != "none"
        flags, remarks = [table.find(options.limit_column, "--limit-column")] if named else [], []
    upper, lower, values = read_limits(table, column, flags, remarks, scale.form == "mag", notes)
    points = Points(table, column, values, scale, ~(upper | lower))

    errors = trouble = None
    try:
        if options.error_column is None:
            sets = roles.error_columns(table, column)
        else:
            sets = roles.named_errors(table, options.error_column)
        errors = _best_errors(points, sets, options.error_unit, notes)
        # Photometry files mark a limit with an infinite error, and some bolometric ones follow them.
        for found in sets:
            infinite = np.isposinf(table.numbers(found.columns[0]).value) & (len(found.columns) == 1)
            if infinite.any() and found.columns[0] is not column:
                notes.warnings.append(f"An infinite error is taken to mark an upper limit, in {table.where(infinite)}.")
                upper = upper | infinite
    except InputError as error:
        trouble = error
    return Luminosity(column, points.log10, upper, lower, errors, trouble, notes)


def _best_errors(points: Points, sets: list[roles.ErrorColumns], unit: str | None, notes: Notes) -> Errors | None:
    read = [read_errors(points, found.columns, unit, found.ordered) for found in sets]
    if not read:
        return None
    best = max(read, key=lambda errors: (bool(np.any(errors.plus > 0)), errors.is_pair))
    for other in read:
        if not best.agrees_with(other):
            raise InputError(
                f"The errors in {best.source} and those in {other.source} differ. Choose with --error-column."
            )
    notes.add(best.notes)
    return best
