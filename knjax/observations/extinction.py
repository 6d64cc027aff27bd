"""Dimming by dust, on the Milky Way's mean curve (Gordon et al. 2023, ApJ 950, 86)."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from knjax.errors import InputError

WAVELENGTH_RANGE_ANGSTROM = (912.0, 320_000.0)
_R_V = 3.1
_GRID_ANGSTROM = np.geomspace(*WAVELENGTH_RANGE_ANGSTROM, 20_000)


def extinction_mag(wavelength_angstrom: ArrayLike, ebv: float) -> np.ndarray:
    """A_λ in magnitudes for the colour excess E(B-V), at wavelengths in the frame of the dust."""
    wavelength, (shortest, longest) = np.asarray(wavelength_angstrom, float), WAVELENGTH_RANGE_ANGSTROM
    if not 0 <= ebv < np.inf:
        raise InputError(f"E(B-V) = {ebv} is not allowed: it must be finite and at least 0.")
    outside = wavelength[~((shortest <= wavelength) & (wavelength <= longest))]
    if outside.size:
        raise InputError(f"{outside[0]:g} Å is outside the dust law's range, {shortest:g} to {longest:g} Å.")
    return ebv * _R_V * np.interp(wavelength, _GRID_ANGSTROM, _law())


@cache
def _law() -> np.ndarray:
    """A_λ / A_V on the grid. The library is slow to import and to call, so it is asked late, and once."""
    from astropy.units import AA
    from dust_extinction.parameter_averages import G23

    return G23(Rv=_R_V)(_GRID_ANGSTROM * AA)
