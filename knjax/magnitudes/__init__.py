"""Magnitudes: a model's spectrum, carried to Earth and through a filter."""

from knjax.magnitudes.bands import Bands, ab_magnitude
from knjax.magnitudes.prediction import predict_magnitudes
from knjax.magnitudes.redshift import redshift_at
from knjax.magnitudes.transported import transport_magnitudes

__all__ = ["Bands", "ab_magnitude", "predict_magnitudes", "redshift_at", "transport_magnitudes"]
