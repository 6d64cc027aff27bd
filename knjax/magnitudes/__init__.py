"""Magnitudes: a model's spectrum, carried to Earth and through a filter."""

from knjax.magnitudes.bands import Bands, ab_magnitude

__all__ = ["Bands", "ab_magnitude"]
