"""What the figures share. They use neither pyplot nor mathtext, each of which costs a fit a second."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

POSTERIOR, PRIOR, INK = "#1f6fb2", "#d9822b", "#222222"
COMPONENTS = ("#3b8ede", "#d1495b", "#66a182", "#8d6a9f", "#edae49")


def ticks(low: float, high: float, *, log: bool, most: int = 4) -> np.ndarray:
    """At most this many round values between low and high."""
    if log and high > 4 * low:
        powers = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
        for steps, stride in (((1, 2, 5), 1), ((1, 3), 1), ((1,), 1), ((1,), 2), ((1,), 4)):
            values = np.outer(10 ** powers[::stride], steps).ravel()
            values = values[(low <= values) & (values <= high)]
            if len(values) <= most:
                break
        return values
    values = np.asarray(MaxNLocator(most, steps=[1, 2, 2.5, 3, 5, 10]).tick_values(low, high))
    return values[(low <= values) & (values <= high)]


def log_axis(axis: Any, low: float, high: float, most: int = 7) -> None:
    """Plain numbers on an axis whose scale is logarithmic."""
    values = ticks(low, high, log=True, most=most)
    axis.set_ticks(values, [f"{value:g}" for value in values])
    axis.set_ticks([], minor=True)
