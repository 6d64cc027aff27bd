"""The network: from a model's parameters to the coefficients of its light curve, or of its spectrum."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from knjax.ejecta import Ejecta, Heating

HEATING_TIMES = np.geomspace(0.003, 10, 10)
EJECTA_FEATURES = 3
FEATURES = EJECTA_FEATURES + len(HEATING_TIMES) - 1


class Layer(NamedTuple):
    weight: Array
    bias: Array


def features(ejecta: Ejecta, heating: Heating) -> Array:
    """The inputs. A law enters by its slopes, to which light curves respond more simply than to tau_e."""
    slopes = jnp.diff(jnp.log(heating(jnp.asarray(HEATING_TIMES))))
    return jnp.append(jnp.stack([jnp.log(ejecta.shape), jnp.log(ejecta.beta), ejecta.beta]), slopes)


def product(left: Array, right: Array) -> Array:
    """A matrix product in full float32; by default an accelerator would keep three digits."""
    return jnp.matmul(left, right, precision="highest")


def outputs(layers: list[Layer], inputs: Array) -> Array:
    """The coefficients, in one row for each row of inputs."""
    for layer in layers[:-1]:
        inputs = jax.nn.silu(product(inputs, layer.weight) + layer.bias)
    return product(inputs, layers[-1].weight) + layers[-1].bias
