"""The factor that turns a sphere's light curve into that of aspherical ejecta."""

from jax import Array
from jax.typing import ArrayLike

from knjax.ejecta import Ejecta
from knjax.errors import InputError
from knjax.prescription.formula import area_ratio, projection_factor


def viewing_factor(
    ejecta: Ejecta, tau: ArrayLike, mu: ArrayLike, *, form: str = "fitted", start: str = "merger"
) -> Array:
    """L(τ, μ) / L_sphere(τ); τ and μ broadcast."""
    if form != "simple":
        raise InputError(
            f"There are no coefficients for form={form!r} and start={start!r}. Use form='simple'."
        )
    return projection_factor(area_ratio(ejecta, mu), tau)
