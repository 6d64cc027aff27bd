"""Dimming by dust, on the Milky Way's mean curve (Gordon et al. 2023, ApJ 950, 86)."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from knjax.errors import InputError

WAVELENGTH_RANGE_ANGSTROM = (912.0, 320_000.0)
_GRID_ANGSTROM = np.geomspace(*WAVELENGTH_RANGE_ANGSTROM, 20_000)


def extinction_mag(wavelength_angstrom: ArrayLike, ebv: float, r_v: float = 3.1) -> np.ndarray:
    """A_λ in magnitudes for the colour excess E(B-V), at wavelengths in the frame of the dust."""
    wavelength, (shortest, longest) = np.asarray(wavelength_angstrom, float), WAVELENGTH_RANGE_ANGSTROM
    if not 0 <= ebv < np.inf:
        raise InputError(f"E(B-V) = {ebv} is not allowed: it must be finite and at least 0.")
    outside = wavelength[~((shortest <= wavelength) & (wavelength <= longest))]
    if outside.size:
        raise InputError(f"{outside[0]:g} Å is outside the dust law's range, {shortest:g} to {longest:g} Å.")
    return ebv * r_v * np.interp(wavelength, _GRID_ANGSTROM, _law(float(r_v)))


@lru_cache(8)
def _law(r_v: float) -> np.ndarray:
    """A_λ / A_V on the grid. The library is slow to import and to call, so it is asked late, and once."""
    from astropy.units import AA
    from dust_extinction.parameter_averages import G23

    if not G23.Rv_range[0] <= r_v <= G23.Rv_range[1]:
        raise InputError("r_v = {} is outside the dust law's range, {} to {}.".format(r_v, *G23.Rv_range))
    return G23(Rv=r_v)(_GRID_ANGSTROM * AA)
