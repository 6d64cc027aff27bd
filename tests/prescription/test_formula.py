import jax
import numpy as np
import pytest

from knjax.ejecta import Ellipsoid, Torus
from knjax.prescription.formula import FLOOR, area_ratio, k_of_tau, k_upper, mean_factor, projection_factor


def test_k_starts_flat_at_k_0_and_ends_as_tau_times_an_exponential():
    value, slope = jax.jit(jax.value_and_grad(k_of_tau))(0.0, 1.4, 0.59)
    assert (value, slope) == pytest.approx((1.4, 0), abs=1e-6)
    assert jax.jit(k_of_tau)(10.0, 1.4, 0.5) == pytest.approx(1.4 * 22 * np.exp(-20), rel=1e-4)


def test_the_factor_is_the_papers_line_down_to_the_floor():
    ratio, tau = np.random.default_rng(0).uniform([0, 0], [3, 2], (500, 2)).T
    line = 1 + 1.2 * (2 + tau / 0.7) / (1 + np.exp(tau / 0.7)) * (ratio - 1)
    found = np.asarray(jax.jit(projection_factor)(ratio, tau))
    np.testing.assert_allclose(found[line > FLOOR], line[line > FLOOR], atol=1e-6)
    assert (line < 0).any()
    assert (found > 0).all()


def test_the_factor_keeps_its_value_and_slope_through_the_floor():
    ratio = np.linspace(0, 1, 4001)
    factor = jax.jit(jax.vmap(jax.value_and_grad(lambda ratio: projection_factor(ratio, 0.0, 3.0))))
    value, slope = map(np.asarray, factor(ratio))
    assert (slope > 0).all()
    np.testing.assert_allclose(np.diff(value) * 4000, (slope[1:] + slope[:-1]) / 2, atol=5e-3)


def test_the_mean_factor_is_a_gaussian_excess():
    found = jax.jit(mean_factor)(np.array([0, 0.2, 0.4]), 0.5, 0.2)
    np.testing.assert_allclose(found, 1 + 0.5 * np.exp([0, -1, -4]), 1e-6)


def test_k_upper_of_ellipsoids():
    found = [jax.jit(k_upper)(Ellipsoid(ratio)) for ratio in (0.25, 0.5, 2.0, 4.0, 6.0, 1.0)]
    np.testing.assert_allclose(found, [1.419, 2.318, 3.624, 1.739, 1.416, np.inf], atol=1e-3)


@pytest.mark.parametrize(("ejecta", "mu_ref"), [(Ellipsoid(3.0), 0.55), (Torus(3.0), 0.45)])
def test_each_geometry_has_its_reference_direction(ejecta, mu_ref):
    assert jax.jit(area_ratio)(ejecta, mu_ref) == pytest.approx(1)
