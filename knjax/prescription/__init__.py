"""The projected-area prescription: a viewing angle for a spherical light curve.

The fits to simulations are in `fitting`, which is not imported here since it needs xarray and SciPy.
"""

from knjax.prescription.viewing import apply_viewing_angle, viewing_coefficients, viewing_factor

__all__ = ["apply_viewing_angle", "viewing_coefficients", "viewing_factor"]
