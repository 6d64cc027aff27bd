"""Photometry, modelled in log10 of mJy. Each point stays as it was measured: an AB magnitude, or mJy."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import Any, Self

import numpy as np
from jax import Array

from knjax.bayes.datasets.points import LIMIT_ERROR_DEX, Points, common_fields
from knjax.bayes.settings import Settings, scatter_names
from knjax.bayes.timing import detections
from knjax.errors import InputError
from knjax.magnitudes import Observer, redshift_at
from knjax.observations import Photometry
from knjax.observations.filters import Filter
from knjax.observations.photometry import AB_ZERO_MJY, MAG_PER_DEX
from knjax.parameters.choosing import Values
from knjax.parameters.names import Parameter
from knjax.sources.base import LN10, Places, Serious, Source, fluxes_of

_MJY_DEX = 3


class Photometric(Points):
    quantity, unit, per_dex = "magnitude", "mag", MAG_PER_DEX

    band: Any
    """For each point, an index into the observer's filters."""
    as_flux: Any
    """Which points are in mJy. None if none is."""
    observer: Observer

    @classmethod
    def of(cls, data: Photometry, settings: Settings, sources: Sequence[Source], distance_mpc: float) -> Self:
        """Without a redshift the data have that of this distance."""
        redshift = float(redshift_at(distance_mpc) if data.redshift is None else data.redshift)
        way = {"distance_mpc": None, "redshift": redshift, "ebv_galactic": _reddening(data, settings)}
        index = {name: number for number, name in enumerate(data.filters)}
        band = np.array([index[name] for name in data.band])
        return cls(
            **common_fields(data, data.time_days / (1 + redshift), band, settings, sources),
            **_measurements(data, settings.systematic_error or not detections(data).any()),
            scatters=scatter_names(data, settings),
            band=band,
            observer=Observer.of(data.filters, **way),
        )

    def parameters(self) -> dict[str, Parameter]:
        own = dict.fromkeys(self.scatters, Parameter(0.0, 25.0, "halfnormal(0.5)"))
        return own | {"ebv_host": Parameter(0.0, 3.0, None)} | super().parameters()

    def shining(self, sources: Sequence[Source]) -> list[Source]:
        return list(sources)

    def light(self, sources: Sequence[Source], values: Values, places: Places) -> Array:
        return fluxes_of(sources, values, self.observer_at(values), places) + self.offset_dex(values)

    def offset_dex(self, values: Values) -> Any:
        return super().offset_dex(values) + _MJY_DEX

    def days_seeing(self, source: Source) -> np.ndarray:
        dark = np.array([source.thermal and x.is_xray_or_radio for x in self.observer.filters.values()])
        return self.time_days[~dark[self.band]]

    def observer_at(self, values: Values) -> Observer:
        way = {"distance_mpc": values["distance_mpc"], "ebv_host": values.get("ebv_host")}
        return dataclasses.replace(self.observer, **way)

    @property
    def redshift(self) -> float:
        return self.observer.redshift

    @property
    def bands(self) -> tuple[str, ...]:
        return tuple(self.observer.filters)

    @property
    def log_wavelengths(self) -> np.ndarray:
        return log_pivots(self.observer.filters.values())[self.band]

    @property
    def places(self) -> Places:
        return Places(self.time_days, self.band, np.arange(len(self.band)))

    def padded(self) -> Self:
        """Without the filters' names too, on which no program depends."""
        return dataclasses.replace(super().padded(), observer=dataclasses.replace(self.observer, bands=()))

    def scatter(self, values: Values, xp: ModuleType = np) -> Any:
        each = xp.stack(xp.broadcast_arrays(*(values[name] for name in self.scatters)), axis=-1)
        return each if len(self.scatters) == 1 else each[..., self.band]

    @staticmethod
    def shown(model: Any) -> Any:
        return AB_ZERO_MJY - MAG_PER_DEX * model

    def expected(self, model: Any, xp: ModuleType = np) -> Any:
        return (
            self.shown(model)
            if self.as_flux is None
            else xp.where(self.as_flux, 10**model, self.shown(model))
        )

    def by_unit(self, measured: np.ndarray) -> dict[str, np.ndarray]:
        if self.as_flux is None:
            return super().by_unit(measured)
        return {
            "magnitude": np.where(self.as_flux, np.nan, measured),
            "flux_mjy": np.where(self.as_flux, measured, np.nan),
        }

    def widths(self, model: Any, scatter: Any, xp: ModuleType = np) -> tuple[Any, Any]:
        added = self.added_variance(scatter)
        if self.as_flux is not None:
            added = added * xp.where(self.as_flux, LN10 / MAG_PER_DEX * 10**model, 1) ** 2
        return (xp.sqrt(self.err_plus**2 + added),) * 2

    def pulls(self, measured: Any, model: Any, scatter: Any, xp: ModuleType = np) -> Any:
        pulls = super().pulls(measured, model, scatter, xp)
        return -pulls if self.as_flux is None else xp.where(self.as_flux, pulls, -pulls)

    def errors_dex(self, model: np.ndarray, scatter: Any) -> np.ndarray:
        per_mag = (
            1
            if self.as_flux is None
            else np.where(self.as_flux, LN10 / MAG_PER_DEX * 10 ** np.maximum(model, -20), 1)
        )
        return super().errors_dex(model, scatter) / per_mag

    def censored(self, measured: np.ndarray) -> Self:
        """A magnitude without a limit of its own ends at the data's faintest."""
        in_mag = np.ones(len(measured), bool) if self.as_flux is None else ~self.as_flux
        depth = np.where(in_mag, self.measured[in_mag].max(initial=-math.inf), -math.inf)
        depth = np.where(self.detected, depth, self.measured)
        missed = np.where(in_mag, measured > depth, measured < depth)
        return dataclasses.replace(self, measured=np.where(missed, depth, measured), upper_limit=missed)

    def describe(self, data: Photometry) -> dict[str, Any]:
        """What was applied to the model, and which curve each band became."""
        bands = {
            band: {
                "curve": curve.name,
                "pivot_angstrom": curve.pivot_angstrom,
                "note": curve.note,
                "points": int(np.sum(data.band == band)),
                "upper_limits": int(np.sum(data.upper_limit[data.band == band])),
            }
            for band, curve in data.filters.items()
        }
        way = {"redshift": self.redshift, "ebv_galactic": self.observer.ebv_galactic}
        return {"photometry": way | {"extinction_corrected": data.extinction_corrected, "bands": bands}}

    def notes(self, data: Photometry, values: Values) -> Iterable[str]:
        if ebv := self.observer.ebv_galactic:
            galaxy = (
                f"The model is reddened by the Galaxy's colour excess, E(B-V) = {ebv:g}; the data are left "
                "as they are."
            )
        elif data.extinction_corrected:
            galaxy = "The data are already corrected for the Galaxy's extinction, so none is applied."
        else:
            galaxy = "No Galactic extinction is applied."
        if "ebv_host" in values:
            host = "The host's dust reddens the model by ebv_host, in the source's frame."
        else:
            host = "No host extinction is applied."
        source = ", that of the Hubble flow (Planck18) at the prior's distance" * (data.redshift is None)
        stretch = f"Times and wavelengths are stretched by a redshift of {self.redshift:.4g}{source}."
        yield f"{galaxy} {host} {stretch}"

    def warnings(self, data: Photometry, values: Values) -> Iterable[str]:
        """For a redshift that does not go with the distance that the fit found."""
        expected = redshift_at(distance := float(np.median(values["distance_mpc"])))
        # The slack for a given redshift covers peculiar velocities and any H0.
        if abs(self.redshift - expected) >= 0.01 + (0 if data.redshift is None else expected / 2):
            way_out = "Give the true one (--redshift)." if data.redshift is None else "Check both."
            yield Serious(
                f"The redshift, {self.redshift:.3g}, does not go with {distance:.3g} Mpc. {way_out}"
            )


def log_pivots(filters: Iterable[Filter]) -> np.ndarray:
    return np.log([curve.pivot_angstrom for curve in filters])


def _reddening(data: Photometry, settings: Settings) -> float:
    """The Galaxy's E(B-V) that the model gets. The data's own counts only if they are known to need it."""
    if settings.ebv_galactic is not None:
        return settings.ebv_galactic
    return (data.ebv_galactic or 0.0) if data.extinction_corrected is False else 0.0


def dust_notices(data: Photometry, settings: Settings) -> list[str]:
    if data.extinction_corrected or settings.ebv_galactic is not None:
        return []
    if data.ebv_galactic == 0 or _reddening(data, settings):
        return []
    flag = f"--ebv-galactic {data.ebv_galactic:g}" if data.ebv_galactic else "--ebv-galactic"
    give = f"give the Galaxy's reddening ({flag})"
    if data.extinction_corrected is False:
        return [Serious(f"The data are not corrected for the Galaxy's extinction, so {give}.")]
    return [
        "No Galactic extinction was applied, since nothing says whether the data are corrected for it. If "
        f"they are not, {give}; if they are, say so (--extinction-corrected yes)."
    ]


def _measurements(curve: Photometry, limits_in_mag: bool) -> dict[str, Any]:
    """In flux, a scatter grows with the model, and a limit never quite rules a bright one out."""
    if np.any(bare := (curve.error_mjy == 0) & (curve.flux_mjy <= 0)):
        raise InputError(
            f"The flux at {curve.time_days[bare][0]:g} days is not positive and has no error, so it says "
            "nothing that can be fitted. Give its error, or leave it out."
        )
    # A limit at a known number of sigmas states the noise in flux.
    stated = curve.upper_limit & (curve.limit_sigma > 0)
    softness = np.where(stated, MAG_PER_DEX / LN10 / np.where(stated, curve.limit_sigma, 1), 0)
    softness, stated = softness + ~stated * MAG_PER_DEX * LIMIT_ERROR_DEX, stated & (not limits_in_mag)
    flux = np.where(stated, 10 ** ((AB_ZERO_MJY - curve.magnitude) / MAG_PER_DEX), curve.flux_mjy)
    as_flux = stated | (curve.error_mjy > 0)
    error = np.where(curve.upper_limit & (curve.error_mag == 0), softness, curve.error_mag)
    error = np.where(
        as_flux, np.where(stated, flux / np.where(stated, curve.limit_sigma, 1), curve.error_mjy), error
    )
    return {
        "measured": np.where(as_flux, flux, curve.magnitude),
        "err_minus": error,
        "err_plus": error,
        "as_flux": as_flux if as_flux.any() else None,
    }
