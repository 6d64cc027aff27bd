"""The light curve as a bilby likelihood, to join with others or to give to any of bilby's samplers."""

import bilby
import jax
import numpy as np

import knjax


class KilonovaLikelihood(bilby.Likelihood):
    def __init__(self, problem):
        super().__init__()
        self.names, self.evaluate = problem.free, jax.jit(problem.log_likelihood)

    def log_likelihood(self, parameters):
        value = float(self.evaluate({name: parameters[name] for name in self.names}))
        return value if np.isfinite(value) else -np.inf  # outside its range the emulator gives NaN


likelihood = KilonovaLikelihood(knjax.make_problem("at2017gfo", geometry="sphere", fix={"beta": 0.1}))
priors = bilby.core.prior.PriorDict(
    {
        "mass_msun": bilby.core.prior.LogUniform(0.01, 0.3),
        "kappa_over_beta": bilby.core.prior.LogUniform(0.1, 30),
        "tau_e": bilby.core.prior.LogUniform(0.1, 100),
        "scatter_dex": bilby.core.prior.HalfNormal(0.1),
    }
)

# bilby.run_sampler(likelihood, priors) takes minutes. Weighting draws from the prior is enough here.
bilby.core.utils.random.seed(0)
draws = priors.sample(10_000)
log_weight = np.array(
    [
        likelihood.log_likelihood(dict(zip(draws, row, strict=True)))
        for row in zip(*draws.values(), strict=True)
    ]
)
weight = np.exp(log_weight - log_weight.max())
print(
    f"Median mass: {np.quantile(draws['mass_msun'], 0.5, weights=weight, method='inverted_cdf'):.3f} solar "
    "masses"
)
