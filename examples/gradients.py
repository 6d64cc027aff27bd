"""Recover the shape of a mock by gradient descent through the transport itself."""

import jax
import jax.numpy as jnp
import optax

import knjax

TRUE_SHAPE, STEPS = 3.0, 20


def observe(log_shape: jax.Array, seed: jax.Array, packets: int) -> jax.Array:
    """Λ by angle, averaged over 0.3 < τ < 1."""
    ejecta = knjax.Ellipsoid(jnp.exp(log_shape), beta=0.2)
    return knjax.simulate_luminosity(ejecta, packets=packets, seed=seed, tau_start=0.2)[30:40].mean(0)


def loss(log_shape: jax.Array, seed: jax.Array, mock: jax.Array) -> jax.Array:
    return jnp.mean((observe(log_shape, seed, packets=30_000) / mock - 1) ** 2)


mock = knjax.simulate(knjax.Ellipsoid(TRUE_SHAPE, beta=0.2), packets=500_000, tau_start=0.2, seed=1000)
observed = jnp.asarray(mock.luminosity[30:40].mean("tau").values)
slope = jax.jit(jax.grad(loss))
optimiser = optax.adam(optax.cosine_decay_schedule(0.2, STEPS), b1=0.3, b2=0.9)

log_shape = jnp.float32(0.0)
state = optimiser.init(log_shape)
for step in range(STEPS):
    # A new seed at every step lets the noise average out.
    update, state = optimiser.update(slope(log_shape, jnp.int32(step), observed), state)
    log_shape = optax.apply_updates(log_shape, update)

shape = float(jnp.exp(log_shape))
print(f"From a sphere to R = {shape:.2f}; the mock has R = {TRUE_SHAPE}")
