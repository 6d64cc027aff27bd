"""Draws a light curve as it was read."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from knjax.errors import InputError
from knjax.files import PathLike, atomic, check_writable
from knjax.observations.curve import LightCurve

_SUFFIXES = (".png", ".pdf", ".svg")


def save_plot(curve: LightCurve, path: PathLike) -> None:
    """Write the points, their errors and the upper limits to a PNG, PDF or SVG file."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"The plot {path} must end in {', '.join(_SUFFIXES[:-1])} or {_SUFFIXES[-1]}.")
    check_writable(path)
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    time, value, limit = curve.time_days, curve.log10_luminosity, curve.upper_limit
    errors = (curve.err_minus_dex[~limit], curve.err_plus_dex[~limit])
    axes.errorbar(time[~limit], value[~limit], errors, fmt="o", markersize=4, linewidth=1, label="measured")
    if limit.any():
        axes.plot(time[limit], value[limit], "v", markerfacecolor="none", color="C3", label="upper limit")
        axes.legend(loc="upper right")
    axes.set(xscale="log", xlabel="Days since the merger (rest frame)", ylabel=r"$\log_{10} L$ (erg/s)")
    if time[-1] < 1000 * time[0]:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
    axes.set_title(curve.citation or curve.name, parse_math=False)
    with atomic(path) as scratch:
        figure.savefig(scratch, dpi=150)
