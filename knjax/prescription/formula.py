"""The projected-area formulae of Darbha & Kasen (2020), for any coefficients. All arguments broadcast."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from knjax.ejecta import Ejecta

SIMPLE_K_0 = 1.2
SIMPLE_TAU_B = 0.7
FLOOR = 0.05
"""Below this value the projection factor leaves the paper's straight line, which would cross zero."""


class Coefficients(NamedTuple):
    """The numbers in the prescription. The defaults are the paper's simple form."""

    k_0: Any = SIMPLE_K_0
    """The strength of the anisotropy at early times."""
    tau_b: Any = SIMPLE_TAU_B
    """The time over which it fades."""
    alpha: Any = 0.0
    """The early excess of the angle-averaged luminosity over the sphere's."""
    tau_g: Any = 1.0
    """The time over which that fades."""


def area_ratio(ejecta: Ejecta, mu: ArrayLike) -> Array:
    """The projected area along μ over that along the geometry's reference direction."""
    reference = ejecta.projected_area(ejecta.mu_ref)
    # Written as a difference so that a sphere gives exactly 1 where the compiler's division is inexact.
    return 1 + (ejecta.projected_area(mu) - reference) / reference


def k_upper(ejecta: Ejecta) -> Array:
    """The k at which the paper's formula reaches zero in the faintest direction; infinite for a sphere."""
    # Every built-in outline is smallest at the equator or the pole; the rest serves a user's geometry.
    return 1 / (1 - area_ratio(ejecta, jnp.linspace(0, 1, 101)).min())


def k_of_tau(tau: ArrayLike, k_0: ArrayLike = SIMPLE_K_0, tau_b: ArrayLike = SIMPLE_TAU_B) -> Array:
    """The strength of the anisotropy: k_0 (2 + τ/τ_b) / (1 + exp(τ/τ_b))."""
    x = jnp.divide(tau, tau_b)
    return k_0 * (2 + x) * jax.nn.sigmoid(-x)


def projection_factor(
    area_ratio: ArrayLike, tau: ArrayLike, k_0: ArrayLike = SIMPLE_K_0, tau_b: ArrayLike = SIMPLE_TAU_B
) -> Array:
    """L(τ, μ) / L(τ, μ_ref) = 1 + k(τ) (area_ratio - 1).

    Below FLOOR it bends, with two continuous derivatives, to stay positive even if k passes k_upper.
    """
    line = 1 + k_of_tau(tau, k_0, tau_b) * (area_ratio - 1)
    shortfall = jnp.maximum(1 - line / FLOOR, 0)
    return jnp.where(line > FLOOR, line, FLOOR / (1 + shortfall + shortfall**2))


def mean_factor(tau: ArrayLike, alpha: ArrayLike, tau_g: ArrayLike) -> Array:
    """L_av / L_s = 1 + α exp(-τ²/τ_g²): flattened ejecta leak light sooner than a sphere."""
    return 1 + alpha * jnp.exp(-jnp.square(jnp.divide(tau, tau_g)))
