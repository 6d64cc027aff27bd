"""Build the kilonova into a numpyro model of your own: here the ejecta are a share of a disc."""

import jax
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS, init_to_median

import knjax

kilonova = knjax.make_problem("at2017gfo", geometry="sphere", fix={"beta": 0.2, "tau_e": 1.0})


def model():
    disc = numpyro.sample("disc_msun", dist.LogNormal(-2.0, 0.5))
    share = numpyro.sample("ejected_share", dist.Uniform(0.1, 0.6))
    kilonova(mass_msun=disc * share)  # samples its other parameters, and observes the light curve


mcmc = MCMC(NUTS(model, init_strategy=init_to_median), num_warmup=300, num_samples=500, progress_bar=False)


@jax.jit  # as one program, which spares numpyro's set-up from running operation by operation
def sample(key):
    mcmc.run(key)
    return mcmc.get_samples()


draws = sample(jax.random.key(0))
for name in ("disc_msun", "ejected_share", "kappa_over_beta"):
    print(f"{name}: {draws[name].mean():.3f} ± {draws[name].std():.3f}")
