import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import quad

from knjax.ejecta import areas
from knjax.errors import InputError

# Rays cross the sky plane on a Fibonacci lattice. Only those at the outline are in doubt, so the count's
# error is about RAYS^(-3/4) of the window, far below RAY_TOLERANCE.
RAYS = 46368
RAY_TOLERANCE = 1e-3


def rays(mu, half_width):
    """Points of a square window facing the observer, the direction to the observer, and the window's area."""
    index = np.arange(RAYS) + 0.5
    across, up = (2 * np.stack([index / RAYS, index * 28657 / RAYS % 1]) - 1) * half_width
    sine = np.sqrt(1 - mu**2)
    return np.stack([across, -up * mu, up * sine], -1), np.array([0, sine, mu]), 4 * half_width**2


def count_ellipsoid(mu, ratio):
    origin, direction, window = rays(mu, max(ratio, 1))
    origin, direction = origin / [ratio, ratio, 1], direction / [ratio, ratio, 1]
    miss_squared = (origin**2).sum(-1) - (origin @ direction) ** 2 / (direction @ direction)
    return window * np.mean(miss_squared < 1), window


def count_torus(mu, ratio):
    """March along each ray, in steps that are the distance to the surface."""
    origin, direction, window = rays(mu, ratio + 1)
    depth, hits = np.full(RAYS, -ratio - 1.0), 0
    while depth.size:
        x, y, z = (origin + depth[:, None] * direction).T
        distance = np.hypot(np.hypot(x, y) - ratio, z) - 1
        hits += np.sum(distance <= 0)
        going = (distance > 0) & (depth < ratio + 1)
        origin, depth = origin[going], (depth + np.maximum(distance, 0.01))[going]
    return window * hits / RAYS, window


def count_sphere(mu, select):
    origin, direction, window = rays(mu, 1)
    origin = origin[(origin**2).sum(-1) < 1]
    height = origin[:, 2] + np.sqrt(1 - (origin**2).sum(-1)) * direction[2]
    return window * np.sum(select(height)) / RAYS, window


def assert_matches(area, count):
    assert float(area) == pytest.approx(count[0], abs=RAY_TOLERANCE * count[1])


@pytest.mark.parametrize("ratio", [0.25, 1.0, 2.0, 6.0])
def test_ellipsoid_against_rays(ratio):
    for mu in (-0.8, 0.0, 0.3, 1.0):
        assert_matches(areas.ellipsoid_area(mu, ratio), count_ellipsoid(mu, ratio))


@pytest.mark.parametrize("ratio", [1.0, 1.5, 3.0, 5.0])
def test_torus_against_rays_in_each_domain_and_on_its_edges(ratio):
    hidden, clear = 1 / ratio, ratio**-0.5
    for mu in {0.0, hidden / 2, hidden, (hidden + clear) / 2, clear, -(clear + 1) / 2, 1.0}:
        assert_matches(areas.torus_area(mu, ratio), count_torus(mu, ratio))


@pytest.mark.parametrize("angle", [20.0, 45.0, 75.0, 90.0])
def test_caps_against_rays_in_each_domain_and_on_its_edges(angle):
    edge, rim = np.sin(np.radians(angle)), np.cos(np.radians(angle))
    for mu in np.outer([-1, 1], [0, edge / 2, edge, (edge + 1) / 2, 1]).ravel():
        assert_matches(areas.cap_area(mu, angle), count_sphere(mu, lambda z: z > rim))
        assert_matches(areas.caps_area(mu, angle), count_sphere(mu, lambda z: abs(z) > rim))
        assert_matches(areas.caps_complement_area(mu, angle), count_sphere(mu, lambda z: abs(z) < rim))


def printed_torus_area(mu, ratio):
    """The integrals I_1 to I_4 of Darbha & Kasen (2020), in double precision."""

    def enclosed(sign, start):
        def integrand(t):
            w = np.sqrt(1 - (1 - mu**2) * np.cos(t) ** 2)
            return np.sin(t) ** 2 * (ratio**2 * mu + sign * ratio * (mu**2 / w**3 + 1 / w) + mu / w**4)

        return 4 * quad(integrand, start, np.pi / 2)[0]

    if mu <= 1 / ratio:
        return enclosed(1, 0)
    start = np.arccos(np.sqrt(min(1, (1 - (ratio * mu) ** -2) / (1 - mu**2))))
    return enclosed(1, 0) - enclosed(-1, start)


def test_torus_against_the_papers_integrals():
    random = np.random.default_rng(0)
    mu, ratio = random.uniform(0.002, 0.999, 200), 20 ** random.uniform(0, 1, 200)
    np.testing.assert_allclose(areas.torus_area(mu, ratio), np.vectorize(printed_torus_area)(mu, ratio), 2e-5)


def test_cap_does_not_carry_the_misprint():
    # The formula as printed gives 0.7027 and 1.5543.
    np.testing.assert_allclose(areas.cap_area(np.array([0.3, 0.7]), 45.0), [0.5667, 1.0996], atol=1e-4)


def test_pole_to_equator_ratios():
    ratio, degrees = np.array([1.0, 2.5, 5.0]), np.array([1.0, 20.0, 45.0, 89.0])
    angle = np.radians(degrees)
    equator = 2 * angle - np.sin(2 * angle)
    for found, expected in [
        (areas.ellipsoid_pole_to_equator(ratio), ratio),
        (areas.torus_pole_to_equator(ratio), 4 * np.pi * ratio / (4 * ratio + np.pi)),
        (areas.caps_pole_to_equator(degrees), np.pi * np.sin(angle) ** 2 / equator),
        (areas.caps_complement_pole_to_equator(degrees), np.pi * np.cos(angle) ** 2 / (np.pi - equator)),
    ]:
        np.testing.assert_allclose(found, expected, 2e-3)


def cap_edges(angle):
    return [np.sin(np.radians(angle))]


SHAPES = [
    (areas.ellipsoid_area, [0.25, 1.0, 6.0], lambda ratio: []),
    (areas.torus_area, [1.0, 1.001, 2.0, 4.0, 20.0], lambda ratio: [1 / ratio, ratio**-0.5]),
    (areas.cap_area, [0.0, 30.0, 45.0, 90.0], cap_edges),
    (areas.caps_area, [0.0, 30.0, 45.0, 90.0], cap_edges),
    (areas.caps_complement_area, [0.0, 30.0, 45.0, 90.0], cap_edges),
]


@pytest.mark.parametrize(("area", "shapes", "edges"), SHAPES)
def test_gradients_are_finite_at_the_ends_and_at_every_edge(area, shapes, edges):
    points = [
        (np.clip(sign * np.float32(mu) * (1 + ulps * 2.0**-23), -1, 1), shape)
        for shape in shapes
        for mu in (0, 1, *edges(shape))
        for sign in (-1, 1)
        for ulps in range(-2, 3)
    ]
    result = jax.jit(jax.vmap(jax.value_and_grad(area, (0, 1))))(*jnp.array(points).T)
    assert np.isfinite(jax.tree.leaves(result)).all()


@pytest.mark.parametrize(("area", "shapes", "edges"), SHAPES)
def test_gradients_integrate_to_the_change_in_area(area, shapes, edges):
    # A path through every domain, so that a step at an edge would show as well as a wrong slope.
    def along(x):
        return area(x, shapes[1] + x * (shapes[-2] - shapes[1] + 1))

    x = (np.arange(4000) + 0.5) / 4000
    value, slope = map(np.asarray, jax.jit(jax.vmap(jax.value_and_grad(along)))(x))
    rise = np.cumsum(slope[1:] + slope[:-1]) / 8000
    np.testing.assert_allclose(rise, value[1:] - value[0], atol=1e-4 * value.max())


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: areas.ellipsoid_area(30.0, 2.0), "mu"),
        (lambda: areas.ellipsoid_area(0.5, -2.0), "axial_ratio"),
        (lambda: areas.torus_area(0.5, 0.9), "radius_ratio"),
        (lambda: areas.caps_area(0.5, 120.0), "half_angle_deg"),
        (lambda: areas.caps_pole_to_equator(0.0), "half_angle_deg"),
    ],
)
def test_impossible_arguments_are_refused(call, name):
    with pytest.raises(InputError, match=name):
        call()
