"""Averages over bins, which are what the transport measures."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from knjax.emulator.model import FastModel
from knjax.transport.bins import Bins


def gauss_nodes(edges: np.ndarray, order: int) -> np.ndarray:
    """Gauss-Legendre nodes, as (order, bins)."""
    nodes, _ = np.polynomial.legendre.leggauss(order)
    return edges[:-1] + np.diff(edges) * (nodes[:, None] + 1) / 2


@functools.partial(jax.jit, static_argnums=1)
def bin_averages(model: FastModel, bins: Bins, values: dict[str, Array]) -> Array:
    """Λ averaged over each bin, as (τ, μ). Wider bins get more nodes."""
    orders = 2 + 20 // bins.per_decade, 2 + 20 // bins.angles
    tau, mu = gauss_nodes(bins.tau_edges, orders[0]), gauss_nodes(bins.mu_edges, orders[1])
    points = 10 ** model.log10_luminosity(tau[:, :, None, None], mu, **values)
    tau_weights, mu_weights = (np.polynomial.legendre.leggauss(order)[1] / 2 for order in orders)
    return jnp.einsum("a,atbm,b->tm", tau_weights, points, mu_weights, precision="highest")
