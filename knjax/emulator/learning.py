"""Fitting the network with optax, on all devices, in rounds that survive a kill."""

import functools
import itertools
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from knjax.emulator.basis import ANGLE_TERMS, TIME_TERMS
from knjax.emulator.examples import Examples, misfit
from knjax.emulator.network import EJECTA_FEATURES, FEATURES, Layer, coefficients, product
from knjax.emulator.recipe import Recipe
from knjax.errors import InputError
from knjax.files import atomic

BATCH = 32
ROUND_STEPS = 250
SAVE_EVERY_SECONDS = 10.0
HIDDEN_LAYERS = 2
LEARNING_RATE = 0.01
DECAY = 3.0


class State(NamedTuple):
    layers: list[Layer]
    optimiser: Any
    step: Array


def learn(
    examples: Examples, recipe: Recipe, seed: int, checkpoint: Path, progress: Callable[[float], None]
) -> list[Layer]:
    """Layers that take plain features and give plain coefficients."""
    centre, spread = _standards(examples.features)
    examples = examples._replace(features=(examples.features - centre) / spread)
    mesh = Mesh(jax.devices(), "curves")
    state = _restore(first_state(recipe, seed), checkpoint)
    state, examples = jax.tree.map(lambda x: _replicate(np.asarray(x), mesh), (state, examples))

    saved = time.monotonic()
    while (step := int(state.step)) < recipe.steps:
        progress(step / recipe.steps)
        state = run_round(state, examples, seed, recipe, mesh)
        if time.monotonic() > saved + SAVE_EVERY_SECONDS or step + ROUND_STEPS >= recipe.steps:
            _save(state, checkpoint)
            saved = time.monotonic()
    progress(1.0)

    first, *middle, last = jax.tree.map(np.asarray, state.layers)
    first = Layer(first.weight / spread[:, None], first.bias - centre / spread @ first.weight)
    return jax.tree.map(lambda x: jnp.asarray(x, np.float32), [first, *middle, _plain(last)])


def first_state(recipe: Recipe, seed: int) -> State:
    random = np.random.default_rng(seed)
    sizes = [FEATURES, *[recipe.width] * HIDDEN_LAYERS, TIME_TERMS * ANGLE_TERMS]
    layers = [
        Layer(jnp.asarray(random.normal(0, inputs**-0.5, (inputs, outputs))), jnp.zeros(outputs))
        for inputs, outputs in itertools.pairwise(sizes)
    ]
    layers[-1] = jax.tree.map(jnp.zeros_like, layers[-1])
    return State(layers, _optimiser(recipe).init(layers), jnp.int32(0))


@functools.partial(jax.jit, static_argnames=("recipe", "mesh"))
def run_round(state: State, examples: Examples, seed: int, recipe: Recipe, mesh: Mesh) -> State:
    """Up to ROUND_STEPS steps. A step's batch depends only on the seed and the step's number."""
    share = -(-BATCH // mesh.size)

    def advance(state: State, examples: Examples, key: Array) -> State:
        key = jax.random.fold_in(jax.random.fold_in(key, state.step), jax.lax.axis_index("curves"))
        picks = jax.random.randint(key, (ROUND_STEPS, share), 0, len(examples.target))

        def step(number: Array, state: State) -> State:
            batch = jax.tree.map(lambda rows: rows[picks[number]], examples)
            slope = jax.lax.pmean(jax.grad(_loss)(state.layers, batch, recipe.runs), "curves")
            updates, optimiser = _optimiser(recipe).update(slope, state.optimiser, state.layers)
            return State(optax.apply_updates(state.layers, updates), optimiser, state.step + 1)

        return jax.lax.fori_loop(0, jnp.minimum(ROUND_STEPS, recipe.steps - state.step), step, state)

    whole = PartitionSpec()
    sharded = jax.shard_map(advance, mesh=mesh, in_specs=whole, out_specs=whole, check_vma=False)
    return sharded(state, examples, jax.random.key(seed))


def _loss(layers: list[Layer], batch: Examples, runs: int) -> Array:
    """The negative log posterior, for each run. The laws of a run share their noise, and count as one."""
    terms = coefficients([*layers[:-1], _plain(layers[-1])], batch.features)
    prior = DECAY / 2 * sum(jnp.sum(layer.weight**2) for layer in layers)
    return misfit(terms, batch).mean() + prior / runs


def _optimiser(recipe: Recipe) -> optax.GradientTransformation:
    rate = optax.linear_schedule(LEARNING_RATE, 0, recipe.steps)
    return optax.contrib.muon(rate)


def _plain(layer: Layer) -> Layer:
    """Turn a last layer that gives cosine modes in time into one that gives the splines' coefficients.

    Quick ripples in time or angle are scaled down, so they cost more weight and are the last to be learnt.
    """
    mode = np.arange(TIME_TERMS)[:, None]
    cosines = np.cos(np.pi * mode.T * (mode + 0.5) / TIME_TERMS)
    by_angle = np.append(0.6 ** np.arange(ANGLE_TERMS - 2), 0.5)
    sizes = 0.3 * np.hstack([1 / (1 + (mode / 4) ** 2), by_angle / (1 + (mode / 2) ** 2)])

    def convert(modes: Array) -> Array:
        return product(cosines, modes.reshape(-1, TIME_TERMS, ANGLE_TERMS) * sizes).reshape(modes.shape)

    return Layer(convert(layer.weight), convert(layer.bias))


def _standards(features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A centre and a spread for each feature. One that never varies is left at zero."""
    spread = features.std(0)
    spread[EJECTA_FEATURES:] = spread[EJECTA_FEATURES:].max()
    return features.mean(0), np.where(spread > 1e-3, spread, 1)


def _replicate(array: np.ndarray, mesh: Mesh) -> Array:
    return jax.make_array_from_callback(array.shape, NamedSharding(mesh, PartitionSpec()), lambda _: array)


def _save(state: State, checkpoint: Path) -> None:
    if jax.process_index() == 0:
        with atomic(checkpoint) as scratch:
            np.savez(scratch, *jax.tree.leaves(state))


def _restore(fresh: State, checkpoint: Path) -> State:
    if not checkpoint.exists():
        return fresh
    try:
        with checkpoint.open("rb") as file, np.load(file) as archive:
            saved = jax.tree.unflatten(jax.tree.structure(fresh), [archive[name] for name in archive.files])
        return jax.tree.map(lambda new, old: old.reshape(new.shape).astype(new.dtype), fresh, saved)
    except Exception as error:
        raise InputError(
            f"{checkpoint} is damaged. Delete it; the simulations beside it are kept."
        ) from error
