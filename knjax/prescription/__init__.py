"""The projected-area prescription: a viewing angle for a spherical light curve."""

from knjax.prescription.viewing import viewing_factor

__all__ = ["viewing_factor"]
