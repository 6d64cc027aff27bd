import numpy as np
import pytest


@pytest.fixture(scope="session")
def blocks():
    """Mean and error over four bins in time and `angles` in angle, from τ = 0.03 to 5."""

    def average(value, error, angles=10):
        value, error = (np.asarray(x)[10:54].reshape(11, 4, -1, angles) for x in (value, error))
        return value.mean((1, 3)), np.sqrt((error**2).sum((1, 3))) / (4 * angles)

    return average


@pytest.fixture(scope="session")
def assert_agree():
    """Two estimates agree within four standard errors plus an allowance, and are sharp enough to tell."""

    def check(first, second, allowance=0.0, scale=None, sharp=0.03):
        scale = np.abs(second[0]) if scale is None else scale
        noise = np.hypot(first[1], second[1])
        assert np.median(noise / scale) < sharp
        np.testing.assert_array_less(np.abs(first[0] - second[0]), 4 * noise + allowance * scale)

    return check
