"""A table in, a bolometric light curve out."""

from typing import Any

import numpy as np

from knjax.errors import InputError
from knjax.observations.bolometric import checks
from knjax.observations.bolometric.luminosity import Luminosity, read_luminosity
from knjax.observations.columns.roles import Roles
from knjax.observations.columns.rows import check_marks, keep_rows, other_columns
from knjax.observations.columns.times import rest_frame_days
from knjax.observations.curve import COLUMNS, Floats
from knjax.observations.options import Options
from knjax.observations.tables.table import Column, Notes, Table

# log10 of erg/s. Beyond these lie only marks for "no value", such as 0, 99 and -999.
_FAINTEST, _BRIGHTEST = 20.0, 55.0


def read_bolometric(table: Table, options: Options, notes: Notes) -> dict[str, Any]:
    """The fields of a `LightCurve`."""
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
    time, days = rest_frame_days(table, columns, options, notes)
    notes.add(of_luminosity)

    rows = _usable_rows(table, time, days, luminosity, notes)
    notes.warnings += checks.check_coverage(rows)
    if not table.is_model:
        notes.warnings += checks.check_values(table, rows)
    notes.warnings += check_marks(table, notes.used, options.limit_column is None and not rows.upper.any())
    notes.warnings += checks.check_objects(table, notes.used)
    notes.account += other_columns(table, notes.used)
    notes.account.append(
        f"Points: {rows.kept.sum()} of {len(days)} rows, from {days[rows.kept].min():.4g} to "
        f"{days[rows.kept].max():.4g} days; upper limits: {np.sum(rows.upper & rows.kept)}."
    )
    return {key: values[rows.kept] for key, values in zip(COLUMNS, rows[:-1], strict=True)}


def _usable_rows(
    table: Table, time: Column, days: Floats, luminosity: Luminosity, notes: Notes
) -> checks.Rows:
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
    kept = keep_rows(table.where, reasons, time, days, notes)
    return checks.Rows(days, luminosity.log10, minus, plus, upper, kept)
