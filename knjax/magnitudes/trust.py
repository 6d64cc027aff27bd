"""Where the model's colours were validated: at some times, and not far down the spectrum's tails."""

import numpy as np

from knjax.emulator.colours.mixture import TRUSTED_TAU
from knjax.emulator.colours.validation import DEPTH_MAG
from knjax.magnitudes.bands import KELVIN_PER_HZ
from knjax.magnitudes.sight import Sight
from knjax.observations.filters import LIGHT_SPEED_ANGSTROM
from knjax.transport.blackbody import planck_shape


def in_trusted_span(tau: np.ndarray) -> np.ndarray:
    """Whether each τ is in the span, whose ends count even after rounding."""
    return (tau > TRUSTED_TAU[0] * (1 - 1e-6)) & (tau < TRUSTED_TAU[1] * (1 + 1e-6))


def near_peak(sight: Sight, temperature_k: np.ndarray, share: np.ndarray) -> np.ndarray:
    """By spectrum and band, whether L_ν at the band's pivot is within `DEPTH_MAG` of its peak."""
    temperature = np.maximum(temperature_k, sight.temperature_floor_k, dtype=float)
    pivots = np.array([curve.pivot_angstrom for curve in sight.filters.values()])
    mean_k = (share * temperature).sum(-1, keepdims=True)

    def spectrum(frequency_hz: np.ndarray) -> np.ndarray:
        return (share[:, None] * planck_shape(frequency_hz[..., None], temperature[:, None])).sum(-1)

    peak = spectrum(mean_k / KELVIN_PER_HZ * np.geomspace(1, 5, 30)).max(-1, keepdims=True)
    return spectrum(LIGHT_SPEED_ANGSTROM * (1 + sight.redshift) / pivots) > peak * 10 ** (-0.4 * DEPTH_MAG)
