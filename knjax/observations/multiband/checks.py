"""Skips the points that cannot be used, and warns of those that can hardly be meant."""

import re
from collections.abc import Iterator

import numpy as np

from knjax.observations.columns.rows import LATEST, keep_rows, repeated
from knjax.observations.curve import Floats, Mask
from knjax.observations.multiband.points import Points
from knjax.observations.tables.markup import printable
from knjax.observations.tables.table import Column, Notes, Table, listed

_OFTEN_VEGA = re.compile(r"[UBVRIYJHK](_?[sc])?|(?i:.*(bessel|johnson|cousins|2mass|uvot|uv[wm]\d).*)")
_OBJECT = re.compile(r"(?i)([a-z]:)?(event|obj(ect)?|oid|target|transient|snid|name)([\s_]?(id|name))?")


def usable_points(table: Table, points: Points, time: Column, days: Floats, notes: Notes) -> Points:
    """The points that a fit can use. `days` has a time for each row of the table."""
    days = days[points.row]
    reasons = (
        (~np.isfinite(days), f"no time in {time}"),
        (points.band == "", "no band"),
        (~points.has_value, "no magnitude, flux or limit that can be read"),
        (points.lower_limit, "a lower limit on the brightness, which the fit cannot use"),
        (points.upper_limit & (days <= 0), "an upper limit from before the merger"),
        ((days <= 0) & (points.flux_mjy < 5 * points.error_mjy), "no detection, from before the merger"),
        (
            np.isnan(points.error),
            "no usable error, while other rows have one (if it is a limit, mark it, or name the "
            "column of errors with --limit-column)",
        ),
    )
    return points.take(keep_rows(lambda rows: _where(table, points, rows), reasons, time, days, notes))


def check_points(table: Table, points: Points, days: Floats, *, is_dated: bool) -> Iterator[str]:
    """Warnings about the values. AT2017gfo peaked at 17 mag, and the faintest kilonova seen was near 29."""
    days, measured = days[points.row], ~points.upper_limit
    as_magnitude = measured & np.isnan(points.flux_mjy)
    detected = as_magnitude | (points.flux_mjy > 3 * points.error_mjy)
    same = repeated(days, points.band, np.where(as_magnitude | ~measured, points.magnitude, points.flux_mjy))
    odd = (
        (points.magnitude < 12, "No kilonova has been as bright as 12 mag, as in {}. Check the unit."),
        (
            (detected | ~measured) & (points.magnitude > 32),
            "Nothing has been seen as faint as 32 mag, as in {}. Check the unit.",
        ),
        ((days > 100) & is_dated, LATEST),
        (
            detected & (points.error_mag > 0) & ((points.error_mag < 1e-3) | (points.error_mag > 1.5)),
            "The errors in {} can hardly be meant: they are under 0.001 mag or over 1.5. They are used as "
            "given. If a magnitude is an upper limit, write > before it.",
        ),
        (same, "An earlier point is repeated in {}, and counts again in a fit."),
    )
    yield from (text.format(_where(table, points, chosen, 20)) for chosen, text in odd if chosen.any())


def check_coverage(table: Table, points: Points) -> Iterator[str]:
    """Warnings about what the table leaves open."""
    measured = ~points.upper_limit
    if doubtful := list(filter(_OFTEN_VEGA.fullmatch, np.unique(points.band[points.system == ""]).tolist())):
        yield (
            f"Nothing names the system of the magnitudes in {listed(doubtful)}, and they are taken as AB. If "
            f"they are Vega's, give --magnitude-system {','.join(f'{band}=vega' for band in doubtful)}."
        )
    if not measured.any():
        yield "Every point is an upper limit."
    elif bare := np.unique(points.band[measured & (points.error == 0)]).tolist():
        yield (
            f"No errors were found in {listed(bare)}, so in a fit the scatter carries them all. If a column "
            "holds them, name it with --error-column."
        )
    for column in table.columns:
        if _OBJECT.fullmatch(column.name) and 1 < len(names := set(column.cells) - {""}) < len(column.cells):
            yield (
                f"The rows may belong to different objects, since {column} holds "
                f"{printable(', '.join(sorted(names)))}. They are all read as one."
            )


def _where(table: Table, points: Points, chosen: Mask, most: int = 500) -> str:
    return table.where(np.isin(np.arange(len(table.rows)), points.row[chosen]), most)
