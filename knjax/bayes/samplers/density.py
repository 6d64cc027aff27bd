"""What a sampler is given, and what it gives back."""

import abc
import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import equinox as eqx
import numpy as np
from jax import Array

Progress = Callable[[float], None]
Chores = Sequence[Callable[[], object]]
"""The caller's later work, which a sampler may do ahead on a core that would wait for the compiler."""
NOWHERE_FINITE = "The data have no finite likelihood anywhere in the prior. Check their units and errors."


class Evaluation(NamedTuple):
    """A density at many points. The arrays lead with the points' own axes."""

    values: dict[str, np.ndarray]
    """The quantities whose convergence matters."""
    model: Any
    log_likelihood: Any
    """Its independent terms, along a last axis."""
    log_ratio: Any


class Density(eqx.Module):
    """A posterior in unbounded coordinates, in which its prior is about a standard normal."""

    @property
    @abc.abstractmethod
    def dimension(self) -> int: ...

    @abc.abstractmethod
    def log_ratio(self, z: Array) -> Array:
        """ln of prior × likelihood over the standard normal density, at one point, to be traced."""

    @abc.abstractmethod
    def evaluate(self, z: np.ndarray, *, terms: bool = True) -> Evaluation:
        """At any array of points, compiled. Without `terms` the model and log_likelihood are empty."""

    def log_density(self, z: Array) -> Array:
        """Without the factor (2π)^(-d/2)."""
        return self.log_ratio(z) - z @ z / 2

    def mode_objective(self, z: np.ndarray, log_ratio: np.ndarray) -> np.ndarray:
        """What a search for modes maximises."""
        return log_ratio


@dataclasses.dataclass
class Draws:
    """A sampler's output. Arrays lead with (chain, draw)."""

    z: np.ndarray
    stats: dict[str, np.ndarray]
    details: dict[str, Any]
