"""Averages over bins, which are what the transport measures."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from knjax.ejecta.quadrature import gauss_rule
from knjax.emulator.model import FastModel
from knjax.transport.bins import Bins


def gauss_nodes(edges: np.ndarray, order: int) -> np.ndarray:
    """Gauss-Legendre nodes, as (order, bins)."""
    return edges[:-1] + np.diff(edges) * gauss_rule(order)[0][:, None]


@functools.partial(jax.jit, static_argnums=1)
def bin_averages(model: FastModel, bins: Bins, values: dict[str, Array]) -> Array:
    """Λ averaged over each bin, as (τ, μ). Wider bins get more nodes."""
    orders = 2 + 20 // bins.per_decade, 2 + 20 // bins.angles
    tau, mu = gauss_nodes(bins.tau_edges, orders[0]), gauss_nodes(bins.mu_edges, orders[1])
    points = 10 ** model.log10_luminosity(tau[:, :, None, None], mu, **values)
    tau_weights, mu_weights = (gauss_rule(order)[1] for order in orders)
    return jnp.einsum("a,atbm,b->tm", tau_weights, points, mu_weights, precision="highest")
