"""Reads the light curves that astronomers have. Nothing here imports JAX."""

from knjax.observations.curve import LightCurve
from knjax.observations.datasets import DATASETS
from knjax.observations.photometry import Photometry
from knjax.observations.reader import read_light_curve

__all__ = ["DATASETS", "LightCurve", "Photometry", "read_light_curve"]
