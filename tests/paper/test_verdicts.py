import math

import pytest

from knjax.paper.verdicts import PLOTTED, about, above, below, between, rising_to, roughly_below, written
from knjax.prescription.resampling import Estimate


@pytest.mark.parametrize(
    ("paper", "value", "error", "verdict"),
    [
        (about("0.6"), 0.64, 0.001, "agrees"),
        (about("0.6"), 0.67, 0.005, "differs"),
        (about("0.6"), 0.67, 0.02, "within noise"),
        (about("0.59"), 0.58, 0.001, "differs"),
        (about("9"), 8.2, 0.1, "differs"),
        (below(0.1), 0.105, 0.001, "differs"),
        (roughly_below(0.1), 0.105, 0.001, "agrees"),
        (rising_to(below(0.9)), 0.87, 0.01, "agrees"),
        (rising_to(roughly_below(3.7)), 0.26, 0.01, "differs"),
        (above(1), 0.9, 0.0, "differs"),
        (between(0.3, 0.37), 0.29, math.nan, "differs"),
        (between(0.3, 0.37), math.nan, math.nan, "not found"),
        (PLOTTED, 1.0, 0.1, "not stated"),
    ],
)
def test_verdicts(paper, value, error, verdict):
    assert paper.judge(Estimate(value, error)) == verdict


def test_numbers_are_written_to_the_digit_of_their_error():
    estimates = [(1.3891, 0.0031), (8.2345, 0.12), (2.7519, 0), (math.nan, math.nan)]
    assert [written(Estimate(*e)) for e in estimates] == ["1.389 ± 0.003", "8.23 ± 0.12", "2.75", "none"]
