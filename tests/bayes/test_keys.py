import jax
import numpy as np
import pytest
from scipy import stats

from knjax.bayes.samplers.keys import hashed_key

COUNT = 20_000


@jax.jit
def family(raw):
    """By step, a uniform number from each kind of key that NUTS derives."""

    def one(step):
        key = jax.random.fold_in(hashed_key(raw), step)
        first, second = jax.random.split(key)
        keys = [first, second, jax.random.fold_in(key, 0), *(jax.random.fold_in(second, n) for n in (0, 1))]
        return jax.numpy.hstack([*map(jax.random.uniform, keys), jax.random.uniform(first, (3,))[2]])

    return jax.vmap(one)(np.arange(COUNT))


@pytest.mark.parametrize("double", [False, True])
@pytest.mark.parametrize("raw", [(0, 0), (2**32 - 1, 12345)])
def test_related_keys_give_independent_uniform_numbers(raw, double):
    with jax.enable_x64(double):
        draws = np.asarray(family(np.array(raw, np.uint32)))
    assert draws.dtype == (np.float64 if double else np.float32)
    # Each number is set against its kin, and against those of the step before.
    columns = np.hstack([draws[1:], draws[:-1]]).T
    for first, second in zip(*np.triu_indices(len(columns), 1), strict=True):
        cells = np.histogram2d(columns[first], columns[second], 16, [(0, 1), (0, 1)])[0]
        assert stats.chisquare(cells.ravel()).pvalue > 1e-5, (first, second)
