"""A problem as a sampler's density. Each coordinate is the normal deviate of a prior, but see `ridge`."""

import dataclasses
from collections.abc import Iterator
from functools import partial
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from knjax.bayes.datasets.layout import extended
from knjax.bayes.model.problem import Problem
from knjax.bayes.model.ridge import along_ridge, ridge_of
from knjax.bayes.samplers.density import Density, Evaluation
from knjax.parameters.priors import each_deviate
from knjax.programs import LANES, QUICK_TO_RUN, Program, as_floats
from knjax.sources.base import Places, add_dex

BATCH = 512
SMOOTH_TIMES = 48


class Posterior(Density):
    problem: Problem
    """With padded points."""

    @classmethod
    def of(cls, problem: Problem) -> Self:
        light = [points.padded() for points in problem.points]
        return cls(dataclasses.replace(problem, datasets=(*light, *problem.datasets[len(light) :])))

    @property
    def dimension(self) -> int:
        return len(self.problem.free)

    def log_ratio(self, z: Array) -> Array:
        return self.at(z, [points.layout.places for points in self.problem.points])["log_ratio"]

    def at(self, z: Array, places: list[Places]) -> dict[str, Any]:
        """All that follows from one point. Each dataset's places are its own, and then perhaps others."""
        problem = self.problem
        if pair := ridge_of(problem):
            values, light, log_weight = along_ridge(problem, pair, each_deviate(z), places[0])
            parts = [light]
        else:
            values, log_weight = problem.from_deviates(each_deviate(z), {})
            parts = [
                x.light(problem.sources, values, own) for x, own in zip(problem.points, places, strict=True)
            ]
        models, terms = [], []
        for points, light in zip(problem.points, parts, strict=True):
            models.append(points.layout.at_points(add_dex(light), len(points.measured)))
            terms.append(points.given(values, jnp).log_likelihood(models[-1], points.scatter(values, jnp)))
        return {
            "values": {name: values[name] for name in problem.free},
            "model": jnp.concatenate(models),
            "log_likelihood": jnp.concatenate(terms),
            "log_ratio": log_weight + sum(x.sum() for x in terms),
            "curves": [light[:, -SMOOTH_TIMES:] for light in parts],
        }

    def evaluate(self, z: np.ndarray, *, terms: bool = True) -> Evaluation:
        real = np.flatnonzero(np.concatenate([points.counted for points in self.problem.points]))
        count, shape = z[..., 0].size, z.shape[:-1]
        model, each = (as_floats(np.empty((count, len(real) * terms), np.float32)) for _ in range(2))
        small = []
        for number, batch in enumerate(self._batches(z, 0)):
            small.append((batch["values"], batch["log_ratio"]))
            rows = slice(number * BATCH, (number + 1) * BATCH)
            for whole, name in ((model, "model"), (each, "log_likelihood")) if terms else ():
                whole[rows] = batch[name][: len(whole[rows])].take(real, 1)
        values, log_ratio = jax.tree.map(lambda *x: np.concatenate(x)[:count].reshape(shape), *small)
        model, each = (x.reshape(*shape, x.shape[1]) for x in (model, each))
        return Evaluation(self.problem.with_derived(values), model, each, log_ratio)

    def mode_objective(self, z: np.ndarray, log_ratio: np.ndarray) -> np.ndarray:
        """The distance from the ridge has no normal prior, so dividing by one makes it grow without end."""
        pair = ridge_of(self.problem)
        return log_ratio - z[..., self.problem.free.index(pair[0])] ** 2 / 2 if pair else log_ratio

    def smooth_days(self, dataset: int) -> np.ndarray:
        """Days in the source's frame that span a dataset."""
        first, last = self.problem.points[dataset].time_days[[0, -1]]
        return np.geomspace(first / 1.3, last * 1.2, SMOOTH_TIMES)

    def smooth_curves(self, z: np.ndarray, dataset: int, band: int) -> np.ndarray:
        """The model on those days, as [draw, part, day]."""
        return np.concatenate([batch["curves"][dataset] for batch in self._batches(z, band)])[: len(z)]

    def _batches(self, z: np.ndarray, band: int) -> Iterator[dict[str, Any]]:
        """One compiled program serves every caller, since compiling costs more than unused curves."""
        light, rows = self.problem.points, as_floats(z.reshape(-1, z.shape[-1]))
        places = [extended(x.layout.places, self.smooth_days(n), band) for n, x in enumerate(light)]
        program = _one_by_one if ridge_of(self.problem) else _in_lanes
        for chunk in np.resize(rows, (-(-len(rows) // BATCH), BATCH, rows.shape[1])):
            yield jax.tree.map(_merged, program((self, places), chunk.reshape(-1, LANES, rows.shape[1])))


def _merged(array: np.ndarray) -> np.ndarray:
    return array.reshape(BATCH, *array.shape[2:])


def _evaluate_lanes(shared: tuple[Posterior, list[Places]], z: Array) -> Any:
    return jax.vmap(partial(shared[0].at, places=shared[1]))(z)


def _evaluate_each(shared: tuple[Posterior, list[Places]], z: Array) -> Any:
    return jax.lax.map(partial(shared[0].at, places=shared[1]), z)


# A bolometric fit is mostly compile time, and photometry's is mostly run time.
_one_by_one = Program(_evaluate_each, over_runs=True)
_in_lanes = Program(_evaluate_lanes, QUICK_TO_RUN, over_runs=True)
