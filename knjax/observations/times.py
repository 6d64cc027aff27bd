"""Chooses the column of times, and turns it into rest-frame days since the merger."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from knjax.errors import InputError
from knjax.observations.cells import read_date, split_time_unit
from knjax.observations.curve import Floats
from knjax.observations.labels import read_label
from knjax.observations.markup import plain, printable
from knjax.observations.objects import in_days
from knjax.observations.table import Column, Notes, Table, listed
from knjax.observations.units import DAYS, SECONDS, Unit

_JD_ZERO = 2400000.5
_TIME_UNITS = "Give --time-unit days, hours, seconds, mjd or jd."
_UNIT_IN_PROSE = re.compile(
    r"(?i)\b(?:time|phase|epoch)s?\b[^.;,\n]{0,40}?\bin (?:units of )?(h|hr|hours|s|sec|seconds|minutes|days)\b"
    r"|\b(hours|seconds|minutes|days) (?:since|after|from|post)|(?m:^\s*|(?:time|phase)\s*)[(\[](h|hr|hours|s|sec|seconds)[)\]]"
)


@dataclass
class _Clock:
    """A column of times, in days. These are MJD if it `is_date`, and else count from some zero."""

    column: Column
    days: Floats
    unit: Unit
    is_date: bool
    reading: str
    warning: str = ""

    @property
    def is_rest_frame(self) -> bool:
        return self.column.label.has("rest") or read_label(self.column.description).has("rest")


def read_times(
    table: Table, columns: list[Column], unit: str | None, merger_time: Any, redshift: float | None, notes: Notes
) -> tuple[Column, Floats]:
    """The best of the `columns` and its rest-frame days since the merger, checked against the others."""
    zero = _read_zero(merger_time)
    clocks = _rivals([_clock(table, column, unit) for column in columns])
    wants_date = zero is not None and _as_mjd(zero) is not None
    suited = [clock for clock in clocks if clock.is_date == wants_date] or clocks
    chosen, *equals = [clock for clock in suited if clock.is_rest_frame] or suited
    for other in equals:
        if not _agree(chosen.days, other.days):
            raise InputError(
                f"The times in {chosen.column} and {other.column} differ. Choose one with --time-column."
            )
    notes.account.append(f"Time: {chosen.column}, as {chosen.reading}.")
    notes.warnings += filter(None, [chosen.warning])

    days = _since_merger(chosen, zero, table, notes)
    for other in clocks:
        if other is not chosen:
            _cross_check(days, chosen, other, notes)
    return chosen.column, _in_rest_frame(days, chosen, redshift, notes)


def _rivals(clocks: list[_Clock]) -> list[_Clock]:
    """Leave out what is a time only by its name, when there is better: T, dt and the epoch's number."""

    def is_counter(clock: _Clock) -> bool:
        column = clock.column
        return column.label.has("epoch") and not column.label.unit and all(c.isdigit() for c in column.sample)

    def is_doubtful(clock: _Clock) -> bool:
        return clock.column.heading == "T" or clock.column.label.has("delta")

    clocks = [clock for clock in clocks if not is_counter(clock)] or clocks
    clocks = [c for c in clocks if c.column.heading != "T" or np.nanmedian(c.days) < 300 and c.unit == DAYS] or clocks
    if any(not clock.is_date and not is_doubtful(clock) for clock in clocks):
        return [clock for clock in clocks if not is_doubtful(clock)]
    return clocks


def _clock(table: Table, column: Column, flag: str | None) -> _Clock:
    if any(not math.isnan(read_date(plain(cell))) for cell in column.sample):
        return _dates(table, column)
    label = read_label(flag) if flag else column.label
    if flag and not (label.unit.kind == "time" or label.has("mjd", "jd")):
        raise InputError(f"--time-unit {printable(flag)} is not a unit of time. {_TIME_UNITS}")
    if label.unit.kind not in ("time", ""):
        raise InputError(f"The unit of {column} is not one of time. {_TIME_UNITS}")
    values, unit = _values(table, column, label.unit)
    known = values[np.isfinite(values)]
    if not known.size:
        raise InputError(f"There are no times in {column}. Name their column with --time-column.")

    middle, is_dated = float(np.median(known)), label.has("mjd", "jd")
    if unit.name in ("", "d") and (is_dated or np.ptp(np.percentile(known, [10, 90])) < 2000):
        mjd = _as_mjd(middle + label.offset)
        if mjd is not None:
            shift = round(mjd - middle, 7)
            kind = "MJD" if shift == label.offset else "JD"
            return _Clock(column, values + shift, DAYS, True, f"{kind} - {label.offset}" if label.offset else kind)
    warning = ""
    if not unit.kind and not is_dated:
        guess, warning = _guess_unit(table, column, known * unit.scale)
        unit = Unit(guess.name, "time", unit.scale)
    unit = unit if unit.kind else DAYS
    assumed = "" if label.unit.kind or is_dated else " (the heading gives no unit)"
    return _Clock(column, values * unit.days, unit, False, f"{unit}{assumed}", warning)


def _dates(table: Table, column: Column) -> _Clock:
    cells, reading = [plain(cell) for cell in column.cells], "dates in UTC"
    for other in table.columns:
        if other.sample and all(re.fullmatch(r"\d\d?:\d\d(:[\d.]+)?", cell) for cell in other.sample):
            cells = [f"{date[:10]}T{clock}" for date, clock in zip(cells, other.cells, strict=True)]
            reading += f", with the time of day in {other}"
            break
    days = np.array([read_date(cell) for cell in cells])
    coarse = not np.any(np.nan_to_num(days) % 1)
    warning = f"The dates in {column} have no time of day, and are taken as 00:00 UTC." if coarse else ""
    return _Clock(column, days, DAYS, True, reading, warning)


def _values(table: Table, column: Column, unit: Unit) -> tuple[Floats, Unit]:
    """The numbers of a column and their unit, which the cells may give themselves ("12 h", "1.5 d")."""
    if not any(split_time_unit(cell)[1] for cell in column.sample):
        return table.numbers(column).value, unit
    numbers, units = zip(*map(split_time_unit, column.cells), strict=True)
    days = {name: (read_label(f"({name})").unit or unit).days if name or unit else math.nan for name in set(units)}
    return table.parse(column, list(numbers)).value * np.array([days[name] for name in units]), DAYS


def _guess_unit(table: Table, column: Column, values: Floats) -> tuple[Unit, str]:
    """The unit of times whose heading gives none, and a warning unless they are plainly days."""
    if told := _UNIT_IN_PROSE.search(table.prose):
        unit = read_label(f"({told[told.lastindex or 0]})").unit
        return unit, "" if unit == DAYS else f'The times are taken as {unit}, since the file says "{told[0]}".'
    first, last = values.min(), values.max()
    span = f"The times in {column} have no unit and run from {first:g} to {last:g}"
    if 5000 < last < 1e8 and np.median(values) > 2000:
        return SECONDS, f"{span}; they are taken as seconds. If they are not, give --time-unit."
    if (first > 5 and last > 40) or last > 2000:
        raise InputError(f"{span}, which is too late to be sure of days. {_TIME_UNITS}")
    return DAYS, f"{span}; they are taken as days. If they are not, give --time-unit." * bool(last > 30)


def _as_mjd(number: float) -> float | None:
    """The MJD of a number that is an MJD or a JD between 1968 and 2077."""
    return next((mjd for mjd in (number, number - _JD_ZERO) if 40_000 < mjd < 80_000), None)


def _read_zero(merger_time: Any) -> float | None:
    if merger_time is None:
        return None
    text = str(in_days(merger_time)[0] if hasattr(merger_time, "jd1") else merger_time)
    try:
        zero = float(re.sub(r"(?i)^\s*m?jd", "", plain(text)))
    except ValueError:
        zero = read_date(text)
    if not math.isfinite(zero):
        raise InputError(
            f"--merger-time {printable(text)} is not a time. Give an MJD (57982.5285), a JD, a date "
            "(2017-08-17T12:41:04), or a phase in the unit of the column (-3.5)."
        )
    return zero


def _since_merger(clock: _Clock, zero: float | None, table: Table, notes: Notes) -> Floats:
    column, label = clock.column, clock.column.label
    if zero is None:
        if clock.is_date:
            hint = f", which is {label.offset} if they count from it" if label.offset else ""
            raise InputError(f"The times in {column} are dates. Give the merger's with --merger-time{hint}.")
        cut_date = label.has("mjd", "jd") and not label.has("since")
        if cut_date or label.has("peak") or read_label(column.description).has("peak"):
            raise InputError(
                f"The times in {column} do not count from the merger. Give its time on their scale with "
                "--merger-time, such as --merger-time=-3.5, or --merger-time 0 if they do."
            )
        return clock.days
    mjd = _as_mjd(zero)
    if clock.is_date:
        mjd = mjd or (float(np.nanmin(clock.days - table.numbers(column).value)) + zero if label.offset else None)
        if mjd is None:
            raise InputError(f"The times in {column} are dates, so --merger-time {zero:g} must be a date too.")
        notes.account.append(f"Merger: MJD {mjd:.5f}.")
        return clock.days - mjd
    if mjd is not None:
        raise InputError(
            f"--merger-time is a date, and the times in {column} are not. Leave it out if they count from the "
            "merger, or give the merger's phase."
        )
    notes.account.append(f"Merger: at {zero:g} {clock.unit} on that scale.")
    return clock.days - zero * clock.unit.days


def _agree(days: Floats, others: Floats) -> bool:
    """Whether two columns give the same times, as far as tables round them."""
    return not np.any(np.abs(days - others) > 0.011 + 0.001 * np.minimum(np.abs(days), 20))


def _cross_check(days: Floats, chosen: _Clock, other: _Clock, notes: Notes) -> None:
    both = np.isfinite(days) & np.isfinite(other.days)
    if both.sum() < 2 or np.ptp(days[both]) == 0:
        return
    ours, theirs = days[both], other.days[both]
    if chosen.is_date and not other.is_date and not other.is_rest_frame:
        gap = np.abs(ours - theirs).max()
        slack = 0.011
    else:
        # The other column may have its own zero and its own frame, and must then still keep step.
        slope, intercept = np.polyfit(ours, theirs, 1)
        gap = np.abs(np.clip(slope, 1 / 3, 3) * ours + intercept - theirs).max()
        slack = 1.0 if other.warning else 0.11
    if gap > slack:
        notes.warnings.append(
            f"The times in {other.column} differ by up to {gap:.3g} days from those in {chosen.column}, which "
            "are used. --time-column chooses."
        )
    else:
        notes.account.append(f"The times in {other.column} keep step with them.")


def _in_rest_frame(days: Floats, clock: _Clock, redshift: float | None, notes: Notes) -> Floats:
    if clock.is_rest_frame:
        notes.account.append("Frame: rest frame, as the table says.")
        if redshift:
            notes.warnings.append(f"--redshift is not applied, since {clock.column} is in the rest frame already.")
        return days
    if redshift is None:
        notes.account.append("Frame: taken as the rest frame, since no --redshift was given.")
        if clock.is_date or clock.column.label.has("observed"):
            notes.warnings.append("The times are the observer's. Give --redshift to correct for time dilation.")
        return days
    notes.account.append(f"Frame: the observer's, divided by 1 + z = {1 + redshift:.7g}.")
    return days / (1 + redshift)
