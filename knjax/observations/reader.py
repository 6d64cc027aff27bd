"""A user's source in, one checked light curve out."""

import os
import warnings
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from knjax.errors import InputError, KnjaxWarning
from knjax.observations.bolometric import checks
from knjax.observations.bolometric.luminosity import Luminosity, read_luminosity
from knjax.observations.columns.roles import Roles
from knjax.observations.columns.times import read_times
from knjax.observations.curve import Floats, LightCurve
from knjax.observations.datasets import DATASETS
from knjax.observations.options import DECIMAL_MARKS, Options
from knjax.observations.tables.markup import printable
from knjax.observations.tables.objects import refuse_dimensionless
from knjax.observations.tables.sources import open_source
from knjax.observations.tables.table import Column, Notes, Table, listed

# log10 of erg/s. Beyond these lie only marks for "no value", such as 0, 99 and -999.
_FAINTEST, _BRIGHTEST = 20.0, 55.0


def read_light_curve(source: Any, **options: Any) -> LightCurve:
    """Read a bolometric light curve, and say how in its `account`.

    `source` is a built-in name such as "at2017gfo", a path or an open file, an astropy table, a pandas frame,
    an xarray data set, a dict of columns, or arrays as (time, luminosity), (time, luminosity, error) or
    (time, luminosity, minus, plus). Names, units and sizes decide the reading. Where they allow two, an
    `InputError` names the option that settles it; doubts are `KnjaxWarning`s, kept in `warnings` too.

    Columns are given by name, or by number from 1. The options:

    - `time_column`, `time_unit` ("days", "hours", "seconds", "mjd", "jd");
    - `merger_time`: an MJD, a JD, a date, or a phase on the scale of the time column;
    - `redshift`: divides the observer's times by 1 + z;
    - `luminosity_column`, `luminosity_unit` ("erg/s", "1e41 erg/s", "W", "Lsun", "log erg/s", "mag");
    - `error_column`: one column, (minus, plus), or "none";
    - `error_unit`: "dex", "linear", "fraction", "percent", "ln", "mag", "log-linear", "bounds" or a unit;
    - `limit_column`: the column that marks upper limits, or "none";
    - `table`: which sheet or table of a file; `encoding`; `decimal` ("point" or "comma").
    """
    known = [field.name for field in fields(Options)]
    if unknown := sorted(set(options) - set(known)):
        raise InputError(f"{unknown[0]} is not an option of the reader. They are {listed(known)}.")
    if isinstance(source, LightCurve):
        if any(value is not None for value in options.values()):
            raise InputError("A LightCurve is read already, and takes no options. Read its source again.")
        return source

    is_path = isinstance(source, str | os.PathLike)
    dataset = DATASETS.get(source.lower()) if isinstance(source, str) else None
    settings = Options(**options)
    try:
        # Damaged cells become NaN and infinities, whose rows are then named and skipped.
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            rows, notes = _read(dataset.path if dataset else source, settings)
    except InputError as error:
        if is_path:
            error.args = (f"{printable(str(source), 200)}: {error}",)
        raise
    if dataset:
        notes.account.append(f"Caveat: {dataset.caveat}")
        if os.path.isfile(source):
            notes.warnings.append(
                f"The built-in {dataset.name} is read. For the file of that name, give ./{source}."
            )
    for warning in notes.warnings:
        warnings.warn(warning, KnjaxWarning, stacklevel=2)
    return LightCurve(
        rows.days[rows.kept],
        rows.log10[rows.kept],
        rows.minus[rows.kept],
        rows.plus[rows.kept],
        rows.upper[rows.kept],
        name=dataset.name if dataset else printable(Path(source).name) if is_path else "light curve",
        citation=dataset.citation if dataset else "",
        distance_mpc=dataset.distance_mpc if dataset else None,
        account=tuple(notes.account),
        warnings=tuple(notes.warnings),
    )


def _read(source: Any, options: Options) -> tuple[checks.Rows, Notes]:
    tables, kind = open_source(source, options.encoding)
    table = _choose_table(tables, options.table)
    table.decimal = DECIMAL_MARKS[options.decimal]
    refuse_dimensionless([column.name for column in table.columns])
    notes = Notes([f"Source: {kind}" + f', table "{printable(table.title)}"' * bool(table.title) + "."])
    notes.add(table.notes)

    named = options.luminosity_column
    roles = Roles(table, None if named is None else table.find(named, "--luminosity-column"))
    of_luminosity = Notes()
    luminosity = read_luminosity(roles, options, of_luminosity)
    if options.time_column is None:
        columns = roles.times(luminosity.column, notes)
    else:
        columns = [table.find(options.time_column, "--time-column")]
    if luminosity.column in columns:
        raise InputError(f"The time and the luminosity are both {luminosity.column}. Name two columns.")
    time, days = read_times(table, columns, options, notes)
    notes.add(of_luminosity)

    rows = _usable_rows(table, time, days, luminosity, notes)
    notes.warnings += checks.check_coverage(rows)
    # A model's curve runs earlier, later and fainter than any observation, with errors as small as it likes.
    if "knjax-curve" not in table.prose:
        notes.warnings += checks.check_values(table, rows)
    notes.warnings += checks.check_marks(
        table, notes.used, options.limit_column is None and not rows.upper.any()
    )
    if unused := [column for column in table.columns if column.sample and column not in notes.used]:
        notes.account.append(f"Other columns: {listed(unused)}.")
    notes.account.append(
        f"Points: {rows.kept.sum()} of {len(days)} rows, from {days[rows.kept].min():.4g} to "
        f"{days[rows.kept].max():.4g} days; upper limits: {np.sum(rows.upper & rows.kept)}."
    )
    return rows, notes


def _choose_table(tables: list[Table], key: str | int | None) -> Table:
    def describe(chosen: list[Table]) -> str:
        return listed(f"{tables.index(t) + 1}" + f' "{printable(t.title)}"' * bool(t.title) for t in chosen)

    if not any(table.rows and table.columns for table in tables):
        raise InputError(
            "It holds no table with rows of numbers. A light curve needs a time and a luminosity."
        )
    if key is not None:
        named = [table for table in tables if table.title.lower() == str(key).lower()]
        named += [table for number, table in enumerate(tables, 1) if str(number) == str(key)]
        if not named:
            raise InputError(
                f"--table {printable(str(key))} is not there. The tables are {describe(tables)}."
            )
        return named[0]
    filled = [table for table in tables if table.rows]
    curves = [t for t in filled if {"time", "luminosity"} <= {column.label.quantity for column in t.columns}]
    if len(curves or filled) > 1:
        raise InputError(f"It holds several tables: {describe(curves or filled)}. Choose one with --table.")
    return (curves or filled)[0]


def _usable_rows(
    table: Table, time: Column, days: Floats, luminosity: Luminosity, notes: Notes
) -> checks.Rows:
    """Skip, by name, the rows that cannot be used, and refuse the table if that leaves none."""
    upper, errors = luminosity.upper, luminosity.errors
    has_errors = errors is not None and np.isfinite(errors.plus).any()
    minus, plus = (errors.minus, errors.plus) if errors and has_errors else (np.zeros(len(days)),) * 2
    minus, plus = np.where(upper, 0.0, minus), np.where(upper, 0.0, plus)
    reasons = (
        (~np.isfinite(days), f"no time in {time}"),
        (
            ~((luminosity.log10 > _FAINTEST) & (luminosity.log10 < _BRIGHTEST)),
            f"no luminosity in {luminosity.column}",
        ),
        (luminosity.lower, "a lower limit on the luminosity, which the fit cannot use"),
        (upper & (days <= 0), "an upper limit from before the merger"),
        (
            np.isnan(plus),
            "no usable error, while other rows have one (write < before a value that is a limit)",
        ),
    )
    kept, skipped = np.ones(len(days), bool), []
    for unusable, reason in reasons:
        if np.any(unusable & kept):
            skipped.append(f"Skipped {table.where(unusable & kept)}: {reason}.")
            kept &= ~unusable
    if not kept.any():
        raise InputError(f"No row can be used. {' '.join(skipped)}")
    notes.warnings += skipped

    early = kept & (days <= 0)
    if early.any():
        raise InputError(
            f"Times must be positive, counted from the merger, and {time} gives {days[early].min():g} days "
            f"({table.where(early, 5)}). Give the merger's time on the scale of that column with "
            "--merger-time, or remove those rows."
        )
    return checks.Rows(days, luminosity.log10, minus, plus, upper, kept)
