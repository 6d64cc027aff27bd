"""Parallel projected areas, from Appendix A of Darbha & Kasen (2020). All arguments broadcast."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from knjax.ejecta.parameters import require
from knjax.ejecta.quadrature import gauss_rule

# For the torus's elliptic integrals.
_NODES, _WEIGHTS = gauss_rule(16)


def ellipsoid_area(mu: ArrayLike, axial_ratio: ArrayLike) -> Array:
    """The area seen along μ of a spheroid whose polar semi-axis is 1."""
    require("mu", mu, -1, 1, closed=True)
    require("axial_ratio", axial_ratio, 0)
    return jnp.sqrt((jnp.square(axial_ratio) - 1) * jnp.square(mu) + 1) * (jnp.pi * axial_ratio)


def torus_area(mu: ArrayLike, radius_ratio: ArrayLike) -> Array:
    """The area seen along μ of a ring torus whose tube radius is 1.

    The spine projects to an ellipse with the semi-axes K and K|μ|, and the torus covers all within 1 of it.
    """
    require("mu", mu, -1, 1, closed=True)
    require("radius_ratio", radius_ratio, 1, closed=True)
    return _torus_area(jnp.abs(mu), radius_ratio)


@jax.jit
def _torus_area(mu: Array, ratio: Array) -> Array:
    perimeter = 2 * jnp.pi * ratio * jnp.sum(_WEIGHTS * _arc_rate(mu, jnp.pi / 2), -1)
    return jnp.pi * ratio**2 * mu + perimeter + jnp.pi - _hole_area(mu, ratio)


def _hole_area(mu: Array, ratio: Array) -> Array:
    """What is inside the spine's ellipse and further than 1 from it, summed along the ellipse's normals."""
    # Normals longer than 1 lie within this angle of the minor axis: none where the hole is hidden
    # (|μ| < 1/K), and a full quadrant where it is clear (|μ| > K^-1/2). So one formula serves three domains.
    span = jnp.arctan2(_root((ratio * mu) ** 2 - 1), _root(1 - (ratio * mu**2) ** 2))
    rate, mu, ratio = _arc_rate(mu, span), mu[..., None], ratio[..., None]
    normal = ratio * mu * rate
    strip = jnp.maximum(normal - 1, 0) * (ratio * rate - mu * (normal + 1) / (2 * rate**2))
    return 4 * span * jnp.sum(_WEIGHTS * strip, -1)


def _arc_rate(mu: Array, span: ArrayLike) -> Array:
    """Arc length per angle of an ellipse with the semi-axes 1 and μ, at the nodes from its minor axis on."""
    angle = jnp.asarray(span)[..., None] * _NODES
    return jnp.sqrt(jnp.cos(angle) ** 2 + (mu[..., None] * jnp.sin(angle)) ** 2)


def _root(square: ArrayLike) -> Array:
    """A square root that is all but 0 for a negative argument, and has a finite slope everywhere."""
    return jnp.sqrt(jnp.maximum(square, 1e-12))


def cap_area(mu: ArrayLike, half_angle_deg: ArrayLike) -> Array:
    """The visible area along μ of the upper cap that a cone cuts from an opaque sphere of radius 1.

    The paper's four domains reduce to this one expression. In its domains 2 and 3 the factor printed as
    (1 - μ_c²)^(1/2) must be (1 - μ_c²), as it is here.
    """
    require("mu", mu, -1, 1, closed=True)
    require("half_angle_deg", half_angle_deg, 0, 90, closed=True)
    return _cap_area(mu, jnp.radians(half_angle_deg))


@jax.jit
def _cap_area(mu: Array, half_angle: Array) -> Array:
    sine, cosine = jnp.sin(half_angle), jnp.cos(half_angle)
    # In proportion to the chord between the points where the cap's rim meets the limb; 0 if it does not.
    chord = _root((sine - mu) * (sine + mu))
    limb, rim = jnp.arctan2(chord, cosine), jnp.arctan2(chord, -cosine * mu)
    return jnp.maximum(limb - chord * cosine + sine**2 * mu * rim, 0)


def caps_area(mu: ArrayLike, half_angle_deg: ArrayLike) -> Array:
    """The visible area along μ of both polar caps of a sphere of radius 1."""
    return cap_area(mu, half_angle_deg) + cap_area(jnp.negative(mu), half_angle_deg)


def caps_complement_area(mu: ArrayLike, half_angle_deg: ArrayLike) -> Array:
    """The visible area along μ of the belt between the two caps."""
    return jnp.maximum(jnp.pi - caps_area(mu, half_angle_deg), 0)


def ellipsoid_pole_to_equator(axial_ratio: ArrayLike) -> Array:
    """The spheroid's area at μ = 1 over that at μ = 0, which is R."""
    return ellipsoid_area(1.0, axial_ratio) / ellipsoid_area(0.0, axial_ratio)


def torus_pole_to_equator(radius_ratio: ArrayLike) -> Array:
    """The torus's area at μ = 1 over that at μ = 0, which is 4πK / (4K + π)."""
    return torus_area(1.0, radius_ratio) / torus_area(0.0, radius_ratio)


def caps_pole_to_equator(half_angle_deg: ArrayLike) -> Array:
    """The caps' area at μ = 1 over that at μ = 0, which is π sin²θ_c / (2θ_c - sin 2θ_c)."""
    # The ratio diverges for a vanishing cap, and float32 loses the equator's area below about a degree.
    require("half_angle_deg", half_angle_deg, 1, 90, closed=True)
    return caps_area(1.0, half_angle_deg) / caps_area(0.0, half_angle_deg)


def caps_complement_pole_to_equator(half_angle_deg: ArrayLike) -> Array:
    """The belt's area at μ = 1 over that at μ = 0, which is π cos²θ_c / (π - 2θ_c + sin 2θ_c)."""
    require("half_angle_deg", half_angle_deg, 0, 89, closed=True)
    return caps_complement_area(1.0, half_angle_deg) / caps_complement_area(0.0, half_angle_deg)
