"""What is thrown out: geometries, density profiles, heating laws and the physical scales."""

from knjax.ejecta.base import Ejecta
from knjax.ejecta.catalogue import GEOMETRIES, PROFILES, make_ejecta
from knjax.ejecta.ellipsoid import Ellipsoid
from knjax.ejecta.heating import FunctionHeating, Heating, RProcessHeating, TabulatedHeating
from knjax.ejecta.profiles import BrokenPowerLaw, ConstantDensity, Profile
from knjax.ejecta.scales import diffusion_time_days, log10_luminosity_scale, temperature_scale_k
from knjax.ejecta.thin import thin_limit
from knjax.ejecta.torus import Torus
from knjax.ejecta.vector import Vector

__all__ = [
    "GEOMETRIES",
    "PROFILES",
    "BrokenPowerLaw",
    "ConstantDensity",
    "Ejecta",
    "Ellipsoid",
    "FunctionHeating",
    "Heating",
    "Profile",
    "RProcessHeating",
    "TabulatedHeating",
    "Torus",
    "Vector",
    "diffusion_time_days",
    "log10_luminosity_scale",
    "make_ejecta",
    "temperature_scale_k",
    "thin_limit",
]
