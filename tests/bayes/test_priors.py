import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import stats

from knjax.errors import InputError
from knjax.parameters.priors import deviates, each_deviate, make_prior

Z = np.linspace(-4, 4, 17)


@pytest.mark.parametrize(
    ("spec", "truth"),
    [
        ("uniform(1, 3)", stats.uniform(1, 2)),
        (" LogUniform(1e-3,0.3)", stats.loguniform(1e-3, 0.3)),
        ("normal(22,3)", stats.norm(22, 3)),
        ("normal(2,5)", stats.truncnorm(-0.4, np.inf, 2, 5)),
        ("halfnormal(0.1)", stats.halfnorm(scale=0.1)),
        (dist.Uniform(0.1, 0.2), stats.uniform(0.1, 0.1)),
        (dist.LogNormal(-3.0, 0.7), stats.lognorm(0.7, scale=np.exp(-3))),
        (dist.Exponential(2.0), stats.expon(scale=0.5)),
    ],
)
def test_a_standard_normal_maps_to_the_stated_prior(spec, truth):
    prior = make_prior("inclination_deg", spec, 0, 90)
    values, shares = jax.jit(lambda z: (x := prior.draw(deviates(z))[0], prior.cdf(x)))(Z)
    np.testing.assert_allclose(truth.cdf(values), stats.norm.cdf(Z), atol=3e-4)
    np.testing.assert_allclose(shares, stats.norm.cdf(Z), atol=3e-4)
    assert make_prior("inclination_deg", prior.spec, 0, 90).spec == prior.spec


def test_isotropic_is_uniform_in_the_cosine():
    degrees, _ = make_prior("inclination_deg", "isotropic", 0, 90).draw(deviates(Z))
    np.testing.assert_allclose(np.cos(np.radians(degrees)), stats.norm.sf(Z), atol=1e-6)


def test_a_normal_prior_is_precise_far_into_both_tails():
    values, _ = make_prior("calibration_dex", "normal(0,0.1)", -5, 5).draw(deviates(np.array([-9.0, 9.0])))
    np.testing.assert_allclose(values, [-0.9, 0.9], rtol=1e-4)


@pytest.mark.parametrize("slope", [jax.grad, jax.jacfwd])
def test_the_slope_of_a_cut_normal_is_the_ratio_of_the_densities(slope):
    prior, truth = make_prior("inclination_deg", "normal(2,5)", 0, 90), stats.truncnorm(-0.4, np.inf, 2, 5)
    found = jax.vmap(slope(lambda z: prior.draw(each_deviate(z[None])[0])[0]))(Z)
    np.testing.assert_allclose(found, stats.norm.pdf(Z) / truth.pdf(truth.isf(stats.norm.sf(Z))), rtol=1e-4)


@pytest.mark.parametrize(
    "spec",
    [
        *("uniform(0.2,0.1)", "uniform(0.1)", "uniform(0.1,nan)", "uniform(a,b)", "loguniform(0,0.2)"),
        *(
            "normal(0.1,0)",
            "normal(0.1,1e9)",
            "cauchy(0.1,1)",
            "isotropic",
            "halfnormal(0.1)",
            "",
            0.1,
            [0.1, 0.2],
        ),
        *("uniform(0.01,0.2)", "normal(0.5,0.01)", dist.Uniform(0.1, 0.5), dist.LogNormal(1.0, 0.7)),
        *(dist.Poisson(1.0), dist.Normal(np.zeros(2), 1.0)),
    ],
)
def test_a_bad_prior_is_refused_by_name(spec):
    with pytest.raises(InputError, match="beta"):
        make_prior("beta", spec, 0.05, 0.3)
