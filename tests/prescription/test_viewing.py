import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from knjax.ejecta import BrokenPowerLaw, Ellipsoid, Torus, diffusion_time_days, make_ejecta
from knjax.errors import InputError, KnjaxWarning
from knjax.prescription import apply_viewing_angle, viewing_coefficients, viewing_factor
from knjax.prescription.formula import k_upper
from knjax.prescription.shipped import FORMS, shipped_family

FAMILIES = list(itertools.product(("ellipsoid", "torus"), ("broken-power-law", "constant"), (None, 0.01)))
TAU, MU = np.array([0, 1e-3, 0.1, 1, 30, 1e6])[:, None], np.array([-1, 0, 0.2, 0.55, 1])


@pytest.mark.parametrize("form", FORMS)
def test_a_sphere_is_left_exactly_as_it_is(form):
    factor = jax.jit(lambda ejecta, tau, mu: viewing_factor(ejecta, tau, mu, form=form))
    assert (np.asarray(factor(Ellipsoid(1.0), TAU, MU)) == 1).all()


@pytest.mark.parametrize(("geometry", "low", "high"), [("ellipsoid", 0.25, 6), ("torus", 1, 5)])
def test_the_factor_is_positive_fades_and_has_the_right_slope_in_shape(geometry, low, high):
    def factor(shape):
        return viewing_factor(make_ejecta(geometry, shape), TAU, MU, form="refined")

    shapes = np.geomspace(low, high, 301)
    value, slope = map(np.asarray, jax.jit(jax.vmap(lambda x: jax.jvp(factor, (x,), (1.0,))))(shapes))
    assert (value > 0).all()
    np.testing.assert_allclose(value[:, -2:], 1, atol=1e-6)
    rise = np.cumsum((slope[1:] + slope[:-1]).T / 2 * np.diff(shapes), -1).T
    np.testing.assert_allclose(rise, value[1:] - value[0], atol=3e-3)


@pytest.mark.parametrize(("geometry", "profile", "tau_start"), FAMILIES)
def test_the_shipped_functions_pass_near_the_fit_of_each_run(geometry, profile, tau_start):
    for run in shipped_family(geometry, profile, tau_start)["runs"]:
        ejecta = make_ejecta(geometry, run["shape"], profile=profile)
        smooth = viewing_coefficients(ejecta, form="refined", tau_start=tau_start)
        for name in ("k_0", "tau_b", "alpha"):
            value, error = run[name]
            assert float(getattr(smooth, name)) == pytest.approx(value, abs=0.02 * max(value, 1) + 3 * error)
        assert jax.jit(k_upper)(ejecta) > 1.2


def test_the_shipped_coefficients_for_the_papers_example():
    k_0, tau_b, *_ = viewing_coefficients(Ellipsoid(4.0), tau_start=0.01)
    assert float(k_0) == pytest.approx(1.4, abs=0.06)
    assert float(tau_b) == pytest.approx(0.59, abs=0.03)


@pytest.mark.parametrize(
    ("ejecta", "options", "message"),
    [
        (Ellipsoid(6.5), {}, "shape = 6.5 is outside 0.25 to 6"),
        (Ellipsoid(0.2), {"form": "simple"}, "shape = 0.2 is outside"),
        (Torus(7.0), {}, "outside 1 to 5"),
        (Ellipsoid(2.0, profile=BrokenPowerLaw(outer_exponent=-6.0)), {}, "outer_exponent=-6"),
        (Ellipsoid(2.0), {"form": "best"}, "simple, fitted, refined"),
        (Ellipsoid(2.0), {"tau_start": 0.02}, "no tau_start = 0.02"),
        (Ellipsoid(2.0), {"mu": 30.0}, "mu = 30"),
        (Ellipsoid(2.0), {"tau": -1.0}, "tau = -1"),
        (2.0, {}, "Ellipsoid or a Torus"),
    ],
)
def test_what_was_not_fitted_is_refused(ejecta, options, message):
    with pytest.raises(InputError, match=message):
        viewing_factor(ejecta, **{"tau": 0.1, "mu": 0.5, **options})


def test_under_jit_a_known_shape_is_still_refused_and_a_traced_one_gives_nan():
    wide = Ellipsoid(jnp.asarray(8.0))
    with pytest.raises(InputError, match="outside"):
        jax.jit(lambda tau: viewing_factor(wide, tau, 0.5))(0.1)
    factor = jax.jit(viewing_factor)
    assert np.isnan(factor(Ellipsoid(8.0), 0.1, 0.5))
    assert np.isnan(factor(Ellipsoid(2.0, profile=BrokenPowerLaw(s_break=0.3)), 0.1, 0.5))
    assert factor(Ellipsoid(6.0), 0.1, 0.5) > 0


CURVE = {"time_days": [1.0, 3.0], "log10_luminosity": [41.5, 41.0], "ejecta": Ellipsoid(2.0)}
VIEW = {"inclination_deg": 0.0, "mass_msun": 0.01, "kappa": 1.0}


def test_a_users_curve_by_the_papers_simple_form():
    x = np.array(CURVE["time_days"]) / float(diffusion_time_days(0.01, 10.0)) / 0.7
    factor = 1 + 1.2 * (2 + x) / (1 + np.exp(x)) * (2 / np.sqrt(3 * 0.55**2 + 1) - 1)
    found = apply_viewing_angle(**CURVE, **VIEW, form="simple")
    np.testing.assert_allclose(found, CURVE["log10_luminosity"] + np.log10(factor), atol=1e-5)
    assert np.isfinite(10**found).all()


def test_a_users_curve_can_be_differentiated():
    slope = jax.jit(jax.grad(lambda x: apply_viewing_angle(**CURVE, **VIEW | {"inclination_deg": x})[0]))
    assert slope(60.0) < 0 < slope(120.0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"log10_luminosity": [3e41, 1e41]}, "the logarithm"),
        ({"log10_luminosity": [-16.0, -15.0]}, "the logarithm"),
        ({"log10_luminosity": [41.0]}, "one luminosity for each time"),
        ({"time_days": [57983.0, 57985.0]}, "since the merger"),
        ({"time_days": [-1.0, 1.0]}, "since the merger"),
        ({"inclination_deg": 200.0}, "inclination_deg"),
        ({"mass_msun": 2e31}, "mass_msun"),
        ({"ejecta": 2.0}, "Ellipsoid or a Torus"),
    ],
)
def test_a_curve_in_other_units_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        apply_viewing_angle(**CURVE | VIEW | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time_days": [0.01, 1.0]}, "1 of the times"),
        ({"ejecta": Ellipsoid(2.0, 0.25)}, "beta = 0.25"),
        ({"ejecta": Ellipsoid(2.0, 0.05)}, "beta = 0.05"),
    ],
)
def test_use_beyond_the_fits_warns(change, message):
    with pytest.warns(KnjaxWarning, match=message):
        apply_viewing_angle(**CURVE | VIEW | change)
