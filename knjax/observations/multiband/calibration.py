"""Brings magnitudes and fluxes to one scale: AB magnitudes, and mJy."""

import re

import numpy as np
from numpy.typing import NDArray

from knjax.errors import InputError
from knjax.observations.curve import Floats, Mask
from knjax.observations.multiband.fluxes import FluxUnit, take_flux_unit
from knjax.observations.multiband.series import Series
from knjax.observations.multiband.view import View
from knjax.observations.tables.cells import is_missing
from knjax.observations.tables.markup import plain, printable
from knjax.observations.tables.table import Column, Notes

Texts = NDArray[np.str_]

_SYSTEM_COLUMN = re.compile(r"(?i)(mag(nitude)?|zp|phot(ometric)?)[\s_.]*sys(tem)?|system")
_SYSTEM = re.compile(r"(?i)(?:mag)?[\s(]*(ab|vega)[\s)_-]*(?:mags?)?\.?")
_ZERO_POINT = re.compile(r"(?i)zp|zpdiff|zero[\s_-]?point|magzp(sci)?")
_UNIT_COLUMN = re.compile(r"(?i)u_flux\w*|(flux[\s_]?(density)?[\s_]?)?units?")
_CONVERTED = r"vega[^.;]{0,40}\b(to|into) (the )?AB\b|\bto (the )?AB\b[^.;]{0,30}from (the )?vega"
_SAYS_AB = r"(?<![A-Za-z])AB(?![a-ln-zA-Z])|(?i:\bab[ _]?(mag|system)|magsys\W+ab\b)"
_SOME_BANDS = r"\b(?i:not|except|uv|uvot|n?ir|infrared|optical)\b|\b[UBVRIYJHK]+s?\b"
_GIVE_SYSTEM = "Give --magnitude-system ab or vega, or one for each band, as in J=vega,H=vega."
_GIVE_UNIT = 'Give --flux-unit, such as mJy, uJy or "erg/s/cm2/A", or --zero-point for counts.'
_SNANA_ZERO_POINT = 27.5


def read_systems(view: View, column: Column, bands: Texts, rows: Mask, notes: Notes) -> Texts:
    """For each of `rows`, "ab", "vega" or nothing: by its own word, or else by the flag or the notes."""
    table, heading = view.table, view.headings[column]
    told = _told(view, bands)
    stated = np.full(len(bands), "", "<U4")
    if heading.has("ab") != heading.has("vega"):
        stated[:] = "ab" if heading.has("ab") else "vega"
    elif source := next(filter(_holds_systems, table.columns), None):
        notes.add(Notes([f"System of magnitudes: {source}."], used=[source]))
        meaning = {cell: _system(cell) for cell in set(source.cells)}
        stated[:] = [meaning[cell] for cell in source.cells]
        if np.any(odd := rows & (stated == "?") & (told == "")):
            cell = printable(source.cells[odd.argmax()])
            raise InputError(f'"{cell}" in {source} is neither AB nor Vega. {_GIVE_SYSTEM}')
        stated[stated == "?"] = ""
    for remarks in (c for c in table.columns if not c.is_numeric and not _holds_systems(c)):
        cells = [cell for cell in set(remarks.cells) if re.search(r"(?i)\bvega", cell) and "AB" not in cell]
        if np.any(noted := rows & (stated == "") & np.isin(remarks.cells, cells)):
            stated[noted] = "vega"
            notes.warnings.append(
                f"By {remarks}, the values in {table.where(noted, 20)} are taken as Vega's."
            )
    if np.any(clash := rows & (stated != "") & (told != "") & (stated != told)):
        notes.warnings.append(
            f"--magnitude-system is not applied to {table.where(clash, 20)}, where the file names another."
        )
    system = np.where(stated == "", told, stated)
    if np.any(unsaid := rows & (system == "")):
        system[unsaid] = _by_the_notes(view, notes)
    return np.where(rows, system, "ab")


def _holds_systems(column: Column) -> bool:
    is_named = _SYSTEM_COLUMN.fullmatch(column.name) and not column.is_numeric
    return bool(column.sample and (is_named or all(map(_SYSTEM.fullmatch, column.sample))))


def _system(cell: str) -> str:
    match = _SYSTEM.fullmatch(plain(cell))
    return match[1].lower() if match else "" if is_missing(cell) else "?"


def _told(view: View, bands: Texts) -> Texts:
    given = view.options.magnitude_system
    is_one = isinstance(given, str) and "=" not in given
    systems = {None: given} if is_one else view.options.pairs("magnitude_system", "J=vega")
    told = np.full(len(bands), "", "<U4")
    for band, system in systems.items():
        if _system(str(system)) not in ("ab", "vega"):
            raise InputError(f"--magnitude-system {printable(str(system))} is not known. {_GIVE_SYSTEM}")
        told[slice(None) if band is None else bands == band] = _system(str(system))
    return told


def _by_the_notes(view: View, notes: Notes) -> str:
    table = view.table
    says_ab = re.search(_SAYS_AB, table.prose)
    said = table.mentions(r"[^.;\n]{0,40}\bvega[^.;\n]{0,30}")
    by_band = view.options.magnitude_system is not None  # the bands that it leaves out are AB
    if said and not by_band and not table.mentions(_CONVERTED):
        if says_ab or re.search(_SOME_BANDS, said):
            raise InputError(f'The file says "{said.strip()}", and not of which rows. {_GIVE_SYSTEM}')
        notes.warnings.append(
            f'The file says "{said.strip()}", so every band is taken as Vega. Or give --magnitude-system.'
        )
        return "vega"
    return "ab" if says_ab or by_band or view.is_nmma or view.is_own else ""


def flux_scale(view: View, series: Series) -> tuple[list[FluxUnit | None], Column | None] | None:
    """Each row's unit of flux and the column that gives it, or None if nothing tells."""
    table, options, heading = view.table, view.options, view.headings[series.value]
    unit = heading.flux_unit
    if options.flux_unit is not None:
        unit, rest = take_flux_unit(plain(options.flux_unit))
        if unit is None or rest.strip(" ()[]") or np.isnan(unit.zero_point):
            raise InputError(f"--flux-unit {printable(options.flux_unit)} is no flux density. {_GIVE_UNIT}")
    elif options.zero_point is not None:
        unit = _counts(options.zero_point)
    elif not unit and heading.has("cal"):
        unit = _counts(_SNANA_ZERO_POINT) if series.value.name.upper() == "FLUXCAL" else None
    if unit:
        return None if np.isnan(unit.zero_point) else ([unit] * len(table.rows), None)

    for column in table.columns:
        if _UNIT_COLUMN.fullmatch(column.name) and column.sample:
            units = {cell: take_flux_unit(plain(cell))[0] for cell in set(column.cells)}
            if any(units.values()):
                return [units[cell] for cell in column.cells], column
    counted = [c for c in table.columns if _ZERO_POINT.fullmatch(c.name) and view.is_apparent(c)]
    for column in sorted(counted, key=lambda column: "diff" not in column.name):
        return [_counts(z) if 0 < z < 50 else None for z in table.numbers(column).value.tolist()], column
    return None


def zero_points(view: View, series: Series, pivots: Floats, notes: Notes) -> tuple[Floats, bool]:
    """The magnitude of a flux of one in each row, and whether that may be on Vega's scale."""
    if series.value.label.has("log", "ln"):
        raise InputError(f"The fluxes in {series.value} are logarithms. Give fluxes or magnitudes.")
    if not (scale := flux_scale(view, series)):
        raise InputError(f"Nothing gives the fluxes in {series.value} a unit of flux density. {_GIVE_UNIT}")
    units, source = scale
    known = [unit for unit in units if unit]
    is_counted = all(unit.name.startswith("counts") for unit in known)
    name = known[0].name if not source else f"the {'zero points' if is_counted else 'units'} of {source}"
    notes.add(Notes([f"Flux: {series.value}, in {name}."], used=[source] if source else []))
    zero, per_angstrom = np.array([unit[1:] if unit else (np.nan, 0) for unit in units], float).T
    # A band's mean F_ν is its mean F_λ times the square of the pivot wavelength, over c.
    return zero - 5 * np.log10(pivots) * per_angstrom, is_counted


def _counts(zero_point: float) -> FluxUnit:
    return FluxUnit(f"counts with a zero point of {zero_point:g}", zero_point)
