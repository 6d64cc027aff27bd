"""What a statement of the paper allows, and whether a measurement bears it out."""

import math
from typing import NamedTuple

from knjax.prescription.resampling import Estimate

AGREES, WITHIN_NOISE, DIFFERS = "agrees", "within noise", "differs"
NOT_STATED, NOT_FOUND = "not stated", "not found"


class Statement(NamedTuple):
    """The paper's figure as it is printed, and the values that we take it to allow."""

    text: str
    low: float = -math.inf
    high: float = math.inf

    @property
    def allowed(self) -> str:
        if math.isinf(self.low):
            return "" if math.isinf(self.high) else f"up to {self.high:.3g}"
        return f"from {self.low:.3g}" if math.isinf(self.high) else f"{self.low:.3g} to {self.high:.3g}"

    def judge(self, ours: Estimate) -> str:
        """A value outside the allowed range is "within noise" if two standard errors would bring it in."""
        if math.isnan(ours.value):
            return NOT_FOUND
        if not self.allowed:
            return NOT_STATED
        miss = max(self.low - ours.value, ours.value - self.high)
        if miss <= 0:
            return AGREES
        return WITHIN_NOISE if miss <= 2 * ours.error else DIFFERS


PLOTTED = Statement("plotted")
ABOUT_UNITY = Statement("about 1", 0.9, 1.1)


def about(figure: str) -> Statement:
    """Whatever rounds to the figure."""
    half_digit = 0.5 * 10 ** -len(figure.partition(".")[2])
    return Statement(f"about {figure}", float(figure) - half_digit, float(figure) + half_digit)


def below(limit: float) -> Statement:
    return Statement(f"< {limit:g}", high=limit)


def above(limit: float) -> Statement:
    return Statement(f"> {limit:g}", low=limit)


def roughly_below(limit: float) -> Statement:
    """The paper's ≲, which we let pass by a tenth."""
    return Statement(f"≲ {limit:g}", high=1.1 * limit)


def rising_to(bound: Statement) -> Statement:
    """A bound that the error is said to rise to, which an error below half of it does not bear out."""
    return Statement(f"rising to {bound.text}", bound.high / 2, bound.high)


def between(low: float, high: float) -> Statement:
    return Statement(f"{low:g} to {high:g}", low, high)


class Row(NamedTuple):
    """One line of the table of numbers."""

    topic: str
    quantity: str
    paper: Statement
    ours: Estimate

    @property
    def verdict(self) -> str:
        return self.paper.judge(self.ours)


def written(estimate: Estimate) -> str:
    """The value and its error, to the digit that the error allows."""
    value, error = estimate
    if math.isnan(value):
        return "none"
    if math.isnan(error):
        return f"{value:.2g} ± unknown"
    if error == 0:
        return f"{value:.3g}"
    digits = max(0, -math.floor(math.log10(error / 2)))
    return f"{value:.{digits}f} ± {error:.{digits}f}"
