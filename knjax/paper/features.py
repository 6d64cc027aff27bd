"""The peak, a value or a crossing of one noisy curve, read from its smoothed form."""

import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr
import xarray.ufuncs as xu

from knjax.ejecta.parameters import require
from knjax.errors import KnjaxWarning
from knjax.prescription.curves import WINDOW, smoothed


def value_at(curve: xr.DataArray, tau: float) -> xr.DataArray:
    """A positive curve, smoothed, at one τ."""
    require("tau", tau, *curve["tau"].values[[1, -2]], closed=True)
    return _smoothed_in_log(curve).interp(tau=tau).drop_vars("tau")


def time_of_fall(curve: xr.DataArray, level: float) -> xr.DataArray:
    """The τ at which a curve, smoothed, first falls through `level` after its greatest height."""
    time = _first_fall(smoothed(curve).sel(tau=WINDOW) - level)
    warn_of_missing(time, f"The curve does not fall through {level:g}")
    return time


def peak(curve: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """The time and the height of the maximum of a positive curve, smoothed."""
    fine = _smoothed_in_log(curve)
    highest = fine.argmax("tau", skipna=False)
    inside = (highest > 0) & (highest < fine["tau"].size - 1)
    time = _first_fall(fine.differentiate("tau"), highest - 1).where(inside)
    warn_of_missing(time, f"The curve has no peak in tau from {span(fine['tau'].values)}")
    return time, fine.max("tau", skipna=False).where(inside)


def _first_fall(fine: xr.DataArray, start: xr.DataArray | None = None) -> xr.DataArray:
    """Where a curve falls through 0, from the index `start` (by default that of its maximum) on.

    Found between the grid's points, or resampling would give a well-measured time no error at all.
    """
    tau, values = fine["tau"].values, fine.values
    first = values.argmax(-1) if start is None else start.values
    falls = (values[..., :-1] > 0) & (values[..., 1:] <= 0) & (np.arange(tau.size - 1) >= first[..., None])
    index = falls.argmax(-1)
    above, below = (np.take_along_axis(values, index[..., None] + step, -1)[..., 0] for step in (0, 1))
    part = above / np.where(falls.any(-1), above - below, np.nan)
    return fine.isel(tau=0, drop=True).copy(data=tau[index] + part * np.diff(tau)[index])


def _smoothed_in_log(curve: xr.DataArray) -> xr.DataArray:
    return xu.exp(smoothed(xu.log(curve)))


def span(values: Sequence[float] | np.ndarray) -> str:
    """The first and the last, for a message."""
    return f"{values[0]:.3g} to {values[-1]:.3g}"


def warn_of_missing(result: xr.DataArray, reason: str) -> None:
    """Warn if the table itself, and not just a resampled copy, lacks the feature."""
    if result.isel(draw=0, missing_dims="ignore").isnull().any():
        warnings.warn(f"{reason}, so the result is NaN.", KnjaxWarning, stacklevel=3)
