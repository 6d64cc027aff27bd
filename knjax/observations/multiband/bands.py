"""Names the band of each row, leaves out those that are not wanted, and finds the others' curves."""

import re

import numpy as np

from knjax.errors import InputError
from knjax.observations.filter_names import is_filter_name, why_unknown
from knjax.observations.filters import Filter, find_filter
from knjax.observations.multiband.calibration import Texts
from knjax.observations.multiband.series import Series
from knjax.observations.multiband.view import View
from knjax.observations.options import Options
from knjax.observations.tables.cells import is_missing
from knjax.observations.tables.markup import plain, printable
from knjax.observations.tables.table import Notes, listed

_ZTF_FILTER_IDS = {"1": "ztfg", "2": "ztfr", "3": "ztfi"}
_INSTRUMENT = re.compile(r"(?i)(inst(r|rument)?|tel(escope)?|facility|bandset)([\s_]?name)?\.?")
_UVOT = ("W1", "W2", "M2", "U", "B", "V", "w1", "w2", "m2", "u", "b", "v")
_MOST_BANDS = 200


def name_bands(view: View, series: Series, notes: Notes) -> Texts:
    """The band of each row of a series, which is empty where the row has none."""
    column, rows = view.band_column, len(view.table.rows)
    if series.band:
        return np.full(rows, series.band)
    if column is None:
        if len(given := view.options.names("bands")) != 1:
            raise InputError(
                f"It holds photometry, and none of {listed(view.table.columns, 'or', 8)} names the bands. "
                "Give --band-column, or the band of every row, as in --bands r. If it holds absolute "
                "bolometric magnitudes, give --luminosity-column NAME --luminosity-unit mag."
            )
        return np.full(rows, given[0])
    names = {cell: _name(cell) for cell in set(column.cells)}
    if len(names) > _MOST_BANDS:
        raise InputError(f"There are over {_MOST_BANDS} bands in {column}. Name theirs with --band-column.")
    if re.fullmatch(r"(?i)([a-z]:)?fid", column.name):
        names = {cell: _ZTF_FILTER_IDS.get(name.removesuffix(".0"), name) for cell, name in names.items()}
    notes.add(Notes([f"Band: {column}."], used=[column]))
    bands = np.array([names[cell] for cell in column.cells])
    # W1 is also a band of WISE, and UVOT's U is not Johnson's.
    for other in view.table.columns:
        if _INSTRUMENT.fullmatch(other.name):
            is_uvot = np.isin(bands, _UVOT) & ["uvot" in cell.lower() for cell in other.cells]
            bands = np.where(is_uvot, np.char.add("uvot::", bands), bands)
    return bands


def _name(cell: str) -> str:
    return "" if is_missing(cell) else printable(plain(cell), 60)


def wanted_bands(found: list[str], options: Options, notes: Notes) -> list[str]:
    """The bands that --bands and --skip-bands leave."""
    only, skipped = options.names("bands"), options.names("skip_bands")
    there = f"The bands are {listed(found, most=60)}."
    by_band = "=" in str(options.magnitude_system) or not isinstance(options.magnitude_system, str)
    for flag, names in (
        ("--bands", only),
        ("--magnitude-system", options.pairs("magnitude_system", "J=vega") if by_band else ()),
        ("--skip-bands", skipped),
        ("--band-map", options.pairs("band_map", "w=ps1::r")),
    ):
        if absent := [printable(str(name)) for name in names if name not in found]:
            notes.warnings.append(f"{flag} names {listed(absent)}, which the file does not have. {there}")
    wanted = [band for band in found if band not in skipped and (band in only or not only)]
    if not wanted:
        raise InputError(f"--bands and --skip-bands leave no band. {there}")
    if left_out := [band for band in found if band not in wanted]:
        notes.account.append(f"Bands left out, as asked: {listed(left_out, most=60)}.")
    return wanted


def find_curves(view: View, bands: list[str], notes: Notes) -> dict[str, Filter]:
    """The curve of each band that has one. Only a flag, or knjax's own column, can name a file."""
    mapped = view.options.pairs("band_map", "w=ps1::r")
    stored: dict[str, str] = {}
    if view.curve_column and view.band_column:
        stored = dict(zip(view.band_column.cells, view.curve_column.cells, strict=True))
        stored = {_name(cell): curve for cell, curve in stored.items()}
        notes.used.append(view.curve_column)
    curves = {}
    for band in bands:
        if band in mapped:
            curves[band] = mapped[band] if isinstance(mapped[band], Filter) else find_filter(mapped[band])
        elif is_filter_name(band) and stored.get(band, "") in ("", find_filter(band).name):
            curves[band] = find_filter(band)
        elif stored.get(band):
            curves[band] = find_filter(stored[band])
    if stand_ins := [f"{band} ({curve.note})" for band, curve in curves.items() if curve.note]:
        notes.warnings.append(
            f"knjax lacks the true curve of {listed(stand_ins)}. --band-map BAND=FILE gives your own."
        )
    return curves


def refusal(unknown: list[str]) -> str:
    """Why these bands have no curve, and the ways out."""
    return (
        f"{' '.join(map(why_unknown, unknown[:8]))} Give a band its curve with --band-map "
        f"'{unknown[0]}=NAME_OR_FILE', or leave {'them' if unknown[1:] else 'it'} out with --skip-bands "
        f"'{','.join(unknown)}'."
    )
