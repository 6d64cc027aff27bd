"""What keeps the network from learning the transport's noise: small weights, and a cost on ripples.

While it learns, the network gives the amplitudes of the modes of a Gaussian process in time. The numbers
here were chosen on the broken power-law ellipsoid, and serve all geometries.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from knjax.emulator.basis import ANGLE_TERMS, DEGREE, TIME_TERMS, knots
from knjax.emulator.network import Layer

HIDDEN_DECAY = (6.0, 2.0)
# The expected size of each angular term: the mean, the Legendre polynomials and the area.
SIZES = np.array([0.6, *0.2 * 0.55 ** np.arange(DEGREE), 0.1])
# The correlation length in time, for the mean and for the other terms.
SMOOTH_OVER = np.array([3.0, *[5.0] * (ANGLE_TERMS - 1)])
# The data pin the broadest modes far more tightly than the prior does. Steps in proportion to the prior
# would shake them, so no mode moves faster than this.
FASTEST_MODE = 0.08


def _modes() -> tuple[np.ndarray, np.ndarray]:
    """The modes' shapes as (terms, splines, modes), and their expected sizes as (modes, terms)."""
    # Time runs three times as fast near τ = 0.6, where the stored light runs out.
    place = knots(TIME_TERMS) + 1.4 * np.tanh((knots(TIME_TERMS) + 1.42) / 0.7)
    distance = np.abs(place[:, None] - place) / SMOOTH_OVER[:, None, None]
    variances, shapes = np.linalg.eigh((1 + distance) * np.exp(-distance))  # Matérn's kernel of order 3/2
    return shapes * np.sign(shapes[:, -1:]), np.sqrt(variances).T * SIZES


_SHAPES, _EXPECTED = _modes()
_STEP = _EXPECTED / np.hypot(1, _EXPECTED / FASTEST_MODE)


def from_modes(amplitudes: Array) -> Array:
    """The splines' coefficients, in the shape of the amplitudes."""
    modes = amplitudes.reshape(-1, TIME_TERMS, ANGLE_TERMS) * _STEP
    return jnp.einsum("atm,nma->nta", _SHAPES, modes, precision="highest").reshape(amplitudes.shape)


def penalty(layers: list[Layer]) -> Array:
    """The negative log prior of layers that give amplitudes."""
    hidden = sum(
        decay * jnp.sum(layer.weight**2) for decay, layer in zip(HIDDEN_DECAY, layers[:-1], strict=True)
    )
    return (hidden + jnp.sum((layers[-1].weight * (_STEP / _EXPECTED).ravel()) ** 2)) / 2
