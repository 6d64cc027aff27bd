"""The line of sight: bands, distance, redshift and dust, and the table of what is seen along it."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import jax
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from knjax.ejecta.parameters import require
from knjax.errors import InputError, KnjaxWarning
from knjax.files import PathLike, versions
from knjax.magnitudes.bands import MAX_EBV, Bands, ab_magnitude
from knjax.observations.filters import Filter, find_filter
from knjax.transport.table import FORMAT_VERSION

BandsLike = PathLike | Filter | Iterable[PathLike | Filter]
_SYSTEMS = {"ab": "AB", "vega": "Vega"}
_DISTANCE_RANGE_MPC = (1e-5, 1e5)
# Planck 2018, with neutrinos as matter. The tests hold it to astropy's, which takes a second to import.
_HUBBLE_DISTANCE_MPC, _MATTER = 299_792.458 / 67.66, 0.3111


def redshift_at(distance_mpc: float) -> float:
    """The redshift of the Hubble flow at a luminosity distance, in the Planck 2018 cosmology."""
    require("distance_mpc", distance_mpc, *_DISTANCE_RANGE_MPC, closed=True)
    edges = np.expm1(np.linspace(0, 2.5, 5001))
    redshifts, middles = edges[1:], (edges[1:] + edges[:-1]) / 2
    expansion = np.sqrt(_MATTER * (1 + middles) ** 3 + 1 - _MATTER)
    distances = _HUBBLE_DISTANCE_MPC * (1 + redshifts) * np.cumsum(np.diff(edges) / expansion)
    # z / d_L is nearly flat, and constant nearby.
    return float(distance_mpc * np.interp(distance_mpc, distances, redshifts / distances))


def named_filters(bands: BandsLike) -> dict[str, Filter]:
    """The curve of each band, under the name by which it was given. A file goes by its own name."""
    if isinstance(bands, str):
        bands = [name.strip() for name in bands.split(",") if name.strip()]
    filters = {}
    for band in bands if isinstance(bands, Iterable) else [bands]:
        curve = band if isinstance(band, Filter) else find_filter(band)
        from_file = os.path.isabs(curve.name)
        name = Path(curve.name.rpartition(":")[0]).name if from_file else getattr(band, "name", str(band))
        if name in filters:
            raise InputError(f"The band {name} is given twice. Give each once, under a name of its own.")
        filters[name] = curve
    if not filters:
        raise InputError("Give at least one band, such as g, r or Ks.")
    return filters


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
        "distance_mpc": (distance_mpc, *_DISTANCE_RANGE_MPC),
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
