"""The bins in time and angle over which light is counted."""

import math
from dataclasses import dataclass

import numpy as np

from knjax.ejecta.parameters import require, require_count
from knjax.errors import InputError


@dataclass(frozen=True)
class Bins:
    """`per_decade` bins for each factor of ten from `tau_min` until `tau_max` is covered; `angles` in |μ|."""

    tau_min: float = 0.01
    tau_max: float = 10.0
    per_decade: int = 20
    angles: int = 10

    def __post_init__(self) -> None:
        require("tau_min", self.tau_min, 1e-3, 1e3, closed=True)
        require("tau_max", self.tau_max, 1e-2, 1e4, closed=True)
        if self.tau_max <= self.tau_min:
            raise InputError(f"tau_max = {self.tau_max} must be above tau_min = {self.tau_min}.")
        for name in ("per_decade", "angles"):
            object.__setattr__(self, name, require_count(name, getattr(self, name), 1, 200))

    @property
    def times(self) -> int:
        """The number of bins in τ."""
        return max(1, math.ceil(self.per_decade * math.log10(self.tau_max / self.tau_min) - 1e-4))

    @property
    def log_width(self) -> float:
        """The width of a bin in ln τ."""
        return math.log(10) / self.per_decade

    @property
    def tau_edges(self) -> np.ndarray:
        return self.tau_min * 10 ** (np.arange(self.times + 1) / self.per_decade)

    @property
    def mu_edges(self) -> np.ndarray:
        return np.arange(self.angles + 1) / self.angles

    @property
    def sizes(self) -> np.ndarray:
        """Δτ × Δ|μ| of each bin: energy over this is isotropic-equivalent luminosity."""
        return np.outer(np.diff(self.tau_edges), np.diff(self.mu_edges))


DEFAULT_BINS = Bins()
