"""Dimming by dust, on the Milky Way's mean curve (Gordon et al. 2023, ApJ 950, 86)."""

import numpy as np
from numpy.typing import ArrayLike

from knjax.errors import InputError

WAVELENGTH_RANGE_ANGSTROM = (912.0, 320_000.0)
R_V = 3.1


def extinction_mag(wavelength_angstrom: ArrayLike, ebv: float, r_v: float = R_V) -> np.ndarray:
    """A_λ in magnitudes for the colour excess E(B-V), at wavelengths in the frame of the dust."""
    # Half a second and more to import, which only a reddened model should pay.
    from astropy.units import AA
    from dust_extinction.parameter_averages import G23

    wavelength, (shortest, longest) = np.asarray(wavelength_angstrom, float), WAVELENGTH_RANGE_ANGSTROM
    if not 0 <= ebv < np.inf:
        raise InputError(f"E(B-V) = {ebv} is not allowed: it must be finite and at least 0.")
    if not G23.Rv_range[0] <= r_v <= G23.Rv_range[1]:
        raise InputError("r_v = {} is outside the dust law's range, {} to {}.".format(r_v, *G23.Rv_range))
    outside = wavelength[~((shortest <= wavelength) & (wavelength <= longest))]
    if outside.size:
        raise InputError(f"{outside[0]:g} Å is outside the dust law's range, {shortest:g} to {longest:g} Å.")
    return ebv * r_v * G23(Rv=r_v)(wavelength.ravel() * AA).reshape(wavelength.shape)
