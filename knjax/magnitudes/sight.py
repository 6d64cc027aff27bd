"""The line of sight: bands, distance, redshift and dust, and the table of what is seen along it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from knjax.ejecta.parameters import require
from knjax.errors import InputError, KnjaxWarning
from knjax.files import versions
from knjax.magnitudes.bands import MAX_EBV, Bands, ab_magnitude
from knjax.magnitudes.redshift import DISTANCE_RANGE_MPC, redshift_at
from knjax.observations.filters import BandsLike, Filter, named_filters
from knjax.transport.table import FORMAT_VERSION

_SYSTEMS = {"ab": "AB", "vega": "Vega"}


def require_single(**values: Any) -> None:
    for name, value in values.items():
        _require_plain(name, value)
        if np.ndim(value):
            raise InputError(f"{name} must be one number. Make one table for each value.")


def _require_plain(name: str, value: Any) -> None:
    """Refuse an astropy quantity, whose unit numpy would drop without a word."""
    if getattr(value, "unit", None) is not None:
        raise InputError(f"{name} takes plain numbers in its own unit, not {value}. Use .to_value(unit).")


@dataclass(frozen=True)
class Sight:
    """All that lies between a model's spectrum and its magnitudes, checked. `make_sight` makes one."""

    filters: dict[str, Filter]
    distance_mpc: float
    redshift: float
    ebv_galactic: float
    ebv_host: float
    temperature_floor_k: float
    system: str

    @cached_property
    def _bands(self) -> Bands:
        return Bands(list(self.filters.values()), redshift=self.redshift, ebv_galactic=self.ebv_galactic)

    def log10_flux_jy(self, log10_luminosity: Any, temperature_k: Any, share: Any) -> np.ndarray:
        """The flux of each spectrum in each band, by spectrum and band."""
        way = {name: getattr(self, name) for name in ("distance_mpc", "ebv_host", "temperature_floor_k")}
        spectra = (np.asarray(x)[:, None] for x in (log10_luminosity, temperature_k, share))
        return np.asarray(_log10_flux_jy(self._bands, np.arange(len(self.filters)), *spectra, **way), float)

    def tau(self, time_days: ArrayLike, t_d: float, span: Sequence[float]) -> np.ndarray:
        """τ at the observer's times, which are refused outside the `span` of τ that the model covers."""
        _require_plain("time_days", time_days)
        require("time_days", time_days, 0)
        if np.ndim(time_days) > 1 or not np.size(time_days):
            raise InputError("time_days must be a list of one time or more.")
        times, unit = np.atleast_1d(time_days), t_d * (1 + self.redshift)
        first, last = unit * span[0], unit * span[1]
        if (outside := times[(times < first) | (times > last)]).size:
            raise InputError(
                f"Day {outside[0]:g} is outside the model's range, which for these ejecta is {first:.4g} to "
                f"{last:.4g} days. Choose times inside it."
            )
        return times / unit

    def table(
        self, time_days: ArrayLike, log10_flux_jy: Any, error_mag: Any, trusted: Any, attrs: dict[str, Any]
    ) -> xr.Dataset:
        """A row for each time and band, from arrays that broadcast to those two axes."""
        curves = self.filters.values()
        zero = [curve.ab_minus_vega_mag if self.system == "Vega" else 0 for curve in curves]
        columns = {
            "time_days": np.atleast_1d(time_days).astype(float)[:, None],
            "band": list(self.filters),
            "magnitude": np.asarray(ab_magnitude(log10_flux_jy), float) - zero,
            "error_mag": error_mag,
            "system": self.system,
            "trusted": trusted,
            "filter_curve": [curve.name for curve in curves],
        }
        way = ("distance_mpc", "redshift", "ebv_galactic", "ebv_host", "temperature_floor_k")
        stamp = {"format": "knjax-magnitudes", "format_version": FORMAT_VERSION, **versions()}
        arrays = np.broadcast_arrays(*columns.values())
        return xr.Dataset(
            {name: ("point", array.flatten()) for name, array in zip(columns, arrays, strict=True)},
            attrs=stamp | attrs | stamp | {name: getattr(self, name) for name in way},
        )


_log10_flux_jy = jax.jit(Bands.log10_flux_jy)


def make_sight(
    bands: BandsLike,
    *,
    distance_mpc: float,
    redshift: float | None = None,
    ebv_galactic: float = 0.0,
    ebv_host: float = 0.0,
    temperature_floor_k: float = 0.0,
    magnitude_system: str = "ab",
) -> Sight:
    """Check the arguments of `predict_magnitudes` that have these names."""
    filters = named_filters(bands)
    limits = {
        "distance_mpc": (distance_mpc, *DISTANCE_RANGE_MPC),
        "redshift": (0.0 if redshift is None else redshift, 0, 10),
        "ebv_galactic": (ebv_galactic, 0, MAX_EBV),
        "ebv_host": (ebv_host, 0, MAX_EBV),
        "temperature_floor_k": (temperature_floor_k, 0, 1e5),
    }
    for name, (value, low, high) in limits.items():
        require_single(**{name: value})
        require(name, value, low, high, closed=True)
    system = _SYSTEMS.get(str(magnitude_system).lower())
    if system is None:
        raise InputError(f"Unknown magnitude system {magnitude_system!r}. Choose ab or vega.")

    numbers = {name: float(value) for name, (value, *_) in limits.items()}
    expected = redshift_at(distance_mpc)
    if redshift is None:
        numbers["redshift"] = expected
    # Wider than any galaxy's own motion, or any Hubble constant, could explain.
    elif redshift and abs(redshift - expected) > 0.01 + 0.5 * expected:
        message = (
            f"At {distance_mpc:g} Mpc the redshift is about {expected:.2g}, not {redshift:g}. Check both."
        )
        warnings.warn(message, KnjaxWarning, stacklevel=3)
    for name, curve in filters.items():
        if curve.note:
            warnings.warn(f"Band {name}: {curve.note}.", KnjaxWarning, stacklevel=3)
    return Sight(filters, **numbers, system=system)
