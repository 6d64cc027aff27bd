"""Turns the errors of a luminosity, in whichever form they come, into dex below and above it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from knjax.errors import InputError
from knjax.observations.curve import Floats, Mask
from knjax.observations.labels import Label, read_label
from knjax.observations.markup import printable
from knjax.observations.scales import Scale, stated_unit
from knjax.observations.table import Column, Notes, Table, listed

DEEPEST_DEX = 3.0
"""The lower error of a point whose error bar reaches zero, which has no logarithm."""
_WIDEST_DEX = 5.0  # beyond it lie only marks for "no value", such as 99

_FORMS = {
    "dex": "dex",
    "linear": "linear errors",
    "fraction": "fractions of the luminosity",
    "percent": "percentages of the luminosity",
    "mag": "magnitudes",
    "log-linear": "log10 of linear errors",
    "bounds": "bounds",
}
_GIVE_FORM = f"Give --error-unit {listed(_FORMS, 'or')}."


@dataclass
class Points:
    """A column of luminosities: its `values` as written, their `scale`, and the rows that are no limits."""

    table: Table
    column: Column
    values: Floats
    scale: Scale
    measured: Mask

    @property
    def log10(self) -> Floats:
        return self.scale.log10_erg_s(self.values)


@dataclass
class Errors:
    """Errors in dex, NaN where a row has none."""

    minus: Floats
    plus: Floats
    source: str
    is_pair: bool
    notes: Notes = field(default_factory=Notes)

    def agrees_with(self, other: "Errors") -> bool:
        """Whether the two are of one size in most rows, allowing for rounding and for linearisation."""
        ours, theirs = (np.fmin(errors.minus, errors.plus) for errors in (self, other))
        both = (ours > 0) & (theirs > 0)
        apart = np.abs(ours - theirs) > 0.006 + 0.35 * np.maximum(ours, theirs)
        return 2 * np.count_nonzero(apart & both) <= np.count_nonzero(both)


def read_errors(points: Points, columns: Sequence[Column], flag: str | None, ordered: bool) -> Errors:
    """The errors in one column or in two, which are `ordered` if known to be minus and then plus.

    The luminosity's own column stands for errors that are written beside the values.
    """
    table, notes = points.table, Notes()
    numbers = [table.numbers(column) for column in columns]
    source = listed(columns)
    if len(columns) == 2:
        sides = [numbers[0].value, numbers[1].value]
    elif columns[0] is points.column:
        sides, source = [numbers[0].minus, numbers[0].plus], f"the cells of {source}"
    else:
        sides = [np.where(np.isnan(side), numbers[0].value, side) for side in (numbers[0].minus, numbers[0].plus)]
    is_pair = not np.array_equal(*sides, equal_nan=True)
    sides = [np.where(points.measured, side, np.nan) for side in sides]

    label = _label(points, columns, flag)
    form = flag.lower() if flag and flag.lower() in _FORMS else None
    if form in (None, "bounds") and (bounds := _as_bounds(points, columns, sides, label, form == "bounds")):
        notes.account.append(f"Errors: {source}, as lower and upper bounds.")
        return _finished(points, *bounds, source, True, notes)

    negative = [2 * np.sum(side < 0) > np.sum(np.abs(side) > 0) for side in sides]
    if all(negative):
        notes.warnings.append(f"The errors in {source} are negative; their sizes are used.")
    sides = [-side if flipped else side for side, flipped in zip(sides, negative, strict=True)]
    if len(columns) == 2:
        if negative == [False, True] and not ordered:
            sides, columns = sides[::-1], columns[::-1]
        source = f"{columns[0]} (minus) and {columns[1]} (plus)"
        if is_pair and not ordered and negative[0] == negative[1]:
            notes.warnings.append(
                f"Nothing tells which error is which: {columns[0]} is taken for minus and {columns[1]} for plus. "
                f"If it is the other way round, give --error-column {columns[1].number},{columns[0].number}."
            )

    form = form or _form(points, columns, np.concatenate(sides), label, source)
    scale = _linear_scale(points, np.concatenate(sides), label, form)
    notes.account.append(f"Errors: {source}, as {_FORMS[form]}{f' in {scale.unit}' * ('linear' in form)}.")
    # In magnitudes, plus is fainter.
    minus, plus = sides[::-1] if form == "mag" else sides
    return _finished(points, *_in_dex(points, minus, plus, form, scale), source, is_pair, notes)


def _label(points: Points, columns: Sequence[Column], flag: str | None) -> Label:
    if not flag or flag.lower() in _FORMS:
        return read_label("") if columns[0] is points.column else columns[0].label
    label = read_label(flag)
    if not (label.unit.kind == "power" or label.has("percent")):
        raise InputError(f"--error-unit {printable(flag)} is not known. {_GIVE_FORM} A unit of luminosity works too.")
    return label


def _as_bounds(
    points: Points, columns: Sequence[Column], sides: list[Floats], label: Label, told: bool
) -> tuple[Floats, Floats] | None:
    """The errors, if the two columns lie on either side of the luminosity."""
    own = Scale("log" if label.has("log") else "linear", stated_unit(label)) if label.unit else points.scale
    for scale in (own, Scale("log", points.scale.unit), Scale("log"), Scale("linear")) if len(columns) == 2 else ():
        ends = [scale.log10_erg_s(np.maximum(side, 0) if scale.form == "linear" else side) for side in sides]
        minus, plus = points.log10 - np.minimum(*ends), np.maximum(*ends) - points.log10
        share = np.sum((minus >= -1e-9) & (plus >= -1e-9)) / max(np.sum(np.isfinite(plus)), 1)
        if share <= 0.5:
            continue
        if scale.form == "linear" and label.has("error", "delta") and not told:
            if share < 0.9:
                return None
            raise InputError(
                f"{listed(columns).capitalize()[:1]}{listed(columns)[1:]} are named as errors, but lie on either side of the luminosity "
                "as bounds do. Say which they are with --error-unit bounds or --error-unit linear."
            )
        return minus.round(12), plus.round(12)
    if told:
        raise InputError(
            f"--error-unit bounds needs two columns that lie on either side of the luminosity, which {listed(columns)} "
            "do not. Name them with --error-column LOWER,UPPER."
        )
    return None


def _size(errors: Floats) -> float:
    known = errors[np.isfinite(errors) & (errors > 0)]
    return float(np.median(known)) if known.size else 0.0


def _form(points: Points, columns: Sequence[Column], errors: Floats, label: Label, source: str) -> str:
    size, scale = _size(errors), points.scale
    if label.has("percent") or any(cell.endswith("%") for cell in columns[0].sample):
        if columns[0] is not points.column or scale.form == "linear":
            return "percent"
    if label.has("fraction") or ("/" in columns[0].name and not label.unit and columns[0] is not points.column):
        return "fraction"
    if size < _WIDEST_DEX:
        if label.has("dex", "log"):
            return "dex"
        if scale.form == "mag" or label.has("mag"):
            return "mag"
        if (scale.form == "log" and label.unit.scale == 1) or size == 0:
            return "dex"
    for form in ("log-linear",) if label.has("log") else ("linear", "log-linear"):
        if -6 < _log_ratio(points, size, _linear_scale(points, errors, label, form)) < 2:
            return form
    raise InputError(
        f"The errors in {source} are near {size:.3g}, and the luminosities near {np.nanmedian(points.values):.4g} "
        f"({scale}), which leaves their form open. {_GIVE_FORM}"
    )


def _log_ratio(points: Points, size: float, scale: Scale) -> float:
    """log10 of the usual error over the usual luminosity."""
    return float(scale.log10_erg_s(np.array(size)) - np.nanmedian(points.log10))


def _linear_scale(points: Points, errors: Floats, label: Label, form: str) -> Scale:
    """Linear errors are in their own unit, or in the luminosity's, or else in erg/s."""
    form = "log" if form == "log-linear" else "linear"
    if label.unit:
        return Scale(form, stated_unit(label))
    shared = Scale(form, points.scale.unit)
    return Scale(form) if _log_ratio(points, _size(errors), shared) > 5 else shared


def _in_dex(points: Points, minus: Floats, plus: Floats, form: str, scale: Scale) -> tuple[Floats, Floats]:
    if form in ("dex", "mag"):
        return (minus, plus) if form == "dex" else (0.4 * minus, 0.4 * plus)
    if form in ("fraction", "percent"):
        minus, plus = (side / (100 if form == "percent" else 1) for side in (minus, plus))
    else:
        minus, plus = (10 ** (scale.log10_erg_s(side) - points.log10) for side in (minus, plus))
    return -np.log10(np.maximum(1 - minus, 0)), np.log10(1 + plus)


def _finished(points: Points, minus: Floats, plus: Floats, source: str, is_pair: bool, notes: Notes) -> Errors:
    bottomless = np.isposinf(minus) & (plus <= _WIDEST_DEX)
    if bottomless.any():
        notes.warnings.append(
            f"The error bar reaches zero luminosity in {points.table.where(bottomless)}; its lower side is taken "
            f"as {DEEPEST_DEX:g} dex. If these are upper limits, write < before the values."
        )
    minus = np.where(bottomless, DEEPEST_DEX, minus)
    usable = (minus >= 0) & (plus >= 0) & (np.maximum(minus, plus) <= _WIDEST_DEX)
    return Errors(np.where(usable, abs(minus), np.nan), np.where(usable, abs(plus), np.nan), source, is_pair, notes)
