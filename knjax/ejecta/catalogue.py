"""The built-in ejecta by the names that flags and stored files use."""

from collections.abc import Callable

from knjax.ejecta.base import Ejecta
from knjax.ejecta.ellipsoid import Ellipsoid
from knjax.ejecta.parameters import Scalar, is_traced
from knjax.ejecta.profiles import BrokenPowerLaw, ConstantDensity, Profile
from knjax.ejecta.torus import Torus
from knjax.errors import InputError

GEOMETRIES: dict[str, Callable[..., Ejecta]] = {"ellipsoid": Ellipsoid, "sphere": Ellipsoid, "torus": Torus}
PROFILES: dict[str, Callable[[], Profile]] = {"broken-power-law": BrokenPowerLaw, "constant": ConstantDensity}


def make_ejecta(
    geometry: str, shape: Scalar | None = None, beta: Scalar = 0.1, profile: str = "broken-power-law"
) -> Ejecta:
    """Build ejecta from the name of a geometry and of a profile."""
    for kind, name, known in (("geometry", geometry, GEOMETRIES), ("profile", profile, PROFILES)):
        if name not in known:
            raise InputError(f"Unknown {kind} {name!r}. Choose from {', '.join(known)}.")
    if geometry == "torus" and shape is None:
        raise InputError("A torus needs a shape: the ratio K of its spine radius to its tube radius.")
    if geometry == "sphere" and shape is not None and (is_traced(shape) or shape != 1):
        raise InputError(f"A sphere has shape 1, not {shape}. For another shape choose the ellipsoid.")
    return GEOMETRIES[geometry](1.0 if shape is None else shape, beta, PROFILES[profile]())
