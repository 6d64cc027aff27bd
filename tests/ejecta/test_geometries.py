"""Every geometry passes the same tests."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from astropy import constants
from scipy.integrate import quad

from knjax import BrokenPowerLaw, ConstantDensity, Ellipsoid, InputError, Torus
from knjax.ejecta import diffusion_time_days, log10_luminosity_scale, make_ejecta, scales
from knjax.ejecta.vector import Vector

EJECTA = [
    Ellipsoid(4.0, 0.2),
    Ellipsoid(0.25, 0.1, ConstantDensity()),
    Ellipsoid(2.0, 0.1, BrokenPowerLaw(0.3, -2.0, -5.0)),
    Torus(1.0, 0.3),
    Torus(3.0, 0.1, ConstantDensity()),
]
every = pytest.mark.parametrize("ejecta", EJECTA, ids=lambda e: f"{e.name}-{e.shape}")


def inside(ejecta, rng, count=2000):
    s, latitude, azimuth = rng.uniform(0.02, 0.98, (3, count))
    radius, height, _ = ejecta.place(s, latitude)
    side = rng.choice([-1, 1], count)
    return Vector(radius * np.cos(7 * azimuth), radius * np.sin(7 * azimuth), height * side), s, latitude


def directions(rng, count=2000):
    normal = rng.normal(size=(3, count))
    return Vector(*jnp.asarray(normal / np.linalg.norm(normal, axis=0)))


@every
def test_density_is_normalised_and_beta_is_the_rms_speed(ejecta):
    # A sum over rings, crowded toward the axis and the equator, that uses nothing of the geometry but s.
    x = (np.arange(1500) + 0.5) / 1500
    node, width = float(ejecta.edge_speed) * x**2, float(ejecta.edge_speed) * 2 * x / 1500
    radius, height = np.meshgrid(node, node)
    s = ejecta.s(Vector(radius, 0 * radius, height))
    density = np.where(s < 1, ejecta.density_scale * np.exp(ejecta.profile.log_density(s)), 0)
    mass = density * 4 * np.pi * radius * np.outer(width, width)
    assert mass.sum() == pytest.approx(1, rel=4e-3)
    assert np.sqrt((mass * (radius**2 + height**2)).sum()) == pytest.approx(ejecta.beta, rel=2e-3)


@every
def test_place_inverts_the_coordinates(ejecta):
    point, s, latitude = inside(ejecta, np.random.default_rng(0))
    np.testing.assert_allclose(ejecta.s(point), s, atol=1e-5)
    np.testing.assert_allclose(ejecta.latitude(point), latitude, atol=1e-4)
    assert not ejecta.beyond(point).any()


@every
def test_least_s_is_a_lower_bound(ejecta):
    rng = np.random.default_rng(1)
    start, _, _ = inside(ejecta, rng)
    step = directions(rng).times(ejecta.edge_speed * 10 ** rng.uniform(-3, 0.3, 2000))
    along = ejecta.s(start.plus(step.times(np.linspace(0, 1, 200)[:, None]))).min(0)
    assert (ejecta.least_s(start, start.plus(step)) <= along + 1e-5).all()


@every
def test_clearance_keeps_a_jump_inside(ejecta):
    rng = np.random.default_rng(2)
    start, s, _ = inside(ejecta, rng)
    assert (ejecta.s(start.plus(directions(rng).times(ejecta.clearance(start, s, 1 - s)))) <= 1 + 1e-5).all()


@every
def test_chords_measure_the_path_inside(ejecta):
    rng = np.random.default_rng(3)
    start, _, _ = inside(ejecta, rng)
    step = directions(rng).times(2 * ejecta.edge_speed)
    counted = (ejecta.s(start.plus(step.times((np.arange(2000)[:, None] + 0.5) / 2000))) < 1).mean(0)
    np.testing.assert_allclose(
        sum(end - begin for begin, end in ejecta.chords(start, step)), counted, atol=1.1e-3
    )


@every
def test_carry_keeps_the_coordinates_and_gives_the_jacobian(ejecta):
    other = type(ejecta)(1.3 * ejecta.shape, 0.8 * ejecta.beta, ejecta.profile)
    point, s, _ = inside(ejecta, np.random.default_rng(4), 50)
    moved, volume = other.carry(point, ejecta)
    jacobian = jax.vmap(jax.jacfwd(lambda v: jnp.stack(other.carry(Vector(*v), ejecta)[0])))(
        jnp.stack(point, 1)
    )
    np.testing.assert_allclose(other.s(moved), s, atol=1e-5)
    np.testing.assert_allclose(np.linalg.det(jacobian), volume, rtol=1e-3)


@pytest.mark.parametrize("profile", [BrokenPowerLaw(), BrokenPowerLaw(0.2, -0.5, -3.0), ConstantDensity()])
@pytest.mark.parametrize("power", [1, 2, 4])
def test_moments_are_the_integrals(profile, power):
    integral, _ = quad(
        lambda s: np.exp(float(profile.log_density(s))) * s**power, 0, 1, points=[0.2, 0.5], epsrel=1e-5
    )
    assert profile.moment(power) == pytest.approx(integral, rel=1e-4)


def test_ejecta_that_reach_c_are_refused_with_the_largest_beta():
    with pytest.raises(InputError, match=r"largest beta that shape 0.25 allows is 0.2546"):
        Ellipsoid(0.25, 0.26)
    assert Ellipsoid(0.25, 0.2546).edge_speed < 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Ellipsoid(-1.0), "axial_ratio"),
        (lambda: Ellipsoid(float("nan")), "axial_ratio"),
        (lambda: Ellipsoid("4"), "must be a number"),
        (lambda: Ellipsoid(beta=0.0), "beta"),
        (lambda: Ellipsoid(profile="constant"), "profile must be"),
        (lambda: Torus(0.9), "radius_ratio.*at least 1"),
        (lambda: Torus(2.0, profile=BrokenPowerLaw(inner_exponent=-1.9)), "inner_exponent.*-1.5"),
        (lambda: BrokenPowerLaw(outer_exponent=1.0), "outer_exponent"),
        (lambda: make_ejecta("sphere", 2.0), "sphere has shape 1"),
        (lambda: make_ejecta("torus"), "needs a shape"),
        (lambda: make_ejecta("cube"), "Choose from ellipsoid"),
    ],
)
def test_impossible_parameters_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_scales_of_the_papers_case():
    assert pytest.approx(constants.M_sun.cgs.value) == scales.SOLAR_MASS
    assert pytest.approx(constants.c.cgs.value) == scales.LIGHT_SPEED
    assert diffusion_time_days(0.01, 10.0) == pytest.approx(5.44, abs=0.005)
    expected = np.log10(0.01 * scales.SOLAR_MASS * 1e10 * 5.444**-1.3)
    assert log10_luminosity_scale(0.01, 10.0, -1.3) == pytest.approx(expected, abs=1e-3)
