"""The general medium by wavelength, with gas that absorbs and emits again at a given temperature.

A jump stands for a run of short flights. An absorbed packet diffuses among all the wavelengths to which the
ball is thick, and leaks out of them at the rate at which the gas emits at the others. A packet that has a
wavelength diffuses only if the gas mostly scatters it, and leaks by being absorbed. Either way the jump has
the statistics of the flights that it replaces, whether or not the temperatures are yet in equilibrium.
"""

import functools
import itertools
import math
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from knjax.compiling import kept
from knjax.ejecta.vector import Vector
from knjax.kilonova import FunctionOpacity
from knjax.transport.composite.grey import SHORTEST_PATH, Composite, Gas, stretched
from knjax.transport.composite.mesh import NUDGE, Mesh
from knjax.transport.composite.regions import WedgeRegion, within_cell
from knjax.transport.composite.units import MICRON_KELVIN
from knjax.transport.fusion import look_up, summed
from knjax.transport.gas import inverse_lorentz_factor
from knjax.transport.jump import SHORTEST, SOONEST, SURFACE_GAP, exit_time
from knjax.transport.medium import Ball, Extinction
from knjax.transport.packet import SCATTERING, Packet
from knjax.transport.random import exponential, uniform

TIME_STEP = 1 / 16
"""In ln t. A jump takes the gas as it is in the middle of such a step, and does not outlast it."""
MOSTLY_SCATTERING = 0.05
"""The largest share of absorption with which one wavelength diffuses."""
CROSSING_BALL, MILD_STEP = 0.004, 4.0
"""A ball of this radius may cross the edge of a shape, if the extinction falls by less than this factor.

Packets would otherwise spend most of their steps at edges that lie deep inside another component.
"""
PHOTON_ENERGIES = (0.05, 30.0)
"""The range of h ν / k T that is emitted. It holds all but 6e-6 of a Planck curve."""
TRIED_ENERGY, TRIED_WIDTH = 3.5, 0.45
"""The middle of the h ν / k T at which a last flight is tried again, and the width in its logarithm."""
_LOG_RANGE = math.log(PHOTON_ENERGIES[1] / PHOTON_ENERGIES[0])


class Temperatures(eqx.Module):
    """The gas's temperature: uniform in each zone, and a power of time between the middles of epochs."""

    zones: Mesh
    start: Array
    epoch_width: Any
    """In ln t."""
    log_kelvin: Any
    """By zone and epoch."""

    @property
    def epochs(self) -> int:
        return self.log_kelvin.shape[1]

    @property
    def days(self) -> Array:
        """The middle of each epoch."""
        return self.start * jnp.exp(self.epoch_width * (jnp.arange(self.epochs) + 0.5))

    def epoch(self, days: Array) -> Array:
        return jnp.log(days * (1 / self.start)) * (1 / self.epoch_width)

    def at(self, velocity: Vector, days: Array) -> Array:
        place = jnp.clip(self.epoch(days) - 0.5, 0, self.epochs - 1)
        epoch = jnp.clip(place.astype(jnp.int32), 0, self.epochs - 2)
        index = self.zones.nearest_index(velocity) * self.epochs + epoch
        before, after = (look_up(self.log_kelvin.ravel(), index + k) for k in range(2))
        return jnp.exp(before + (place - epoch) * (after - before))


def planck_node(count: int, place: Any, kelvin: Array) -> Array:
    """The wavelength at a place from 0 to `count`, in even steps of ln λ through the emitted range."""
    return jnp.exp(kept(jnp.log(MICRON_KELVIN / PHOTON_ENERGIES[0] / kelvin)) - place * (_LOG_RANGE / count))


def planck_nodes(count: int, offset: Any, kelvin: Array) -> tuple[Array, Array]:
    """One wavelength in each such step, along a new first axis, and the share of a Planck curve at each."""
    whole, step = np.arange(count, dtype=np.float32).reshape(-1, *[1] * kelvin.ndim), _LOG_RANGE / count
    x = PHOTON_ENERGIES[0] * np.exp(step * whole) * kept(jnp.exp(step * offset))
    return planck_node(count, whole + offset, kelvin), 15 / np.pi**4 * step * x**4 / (jnp.exp(x) - 1)


class Diffusing(NamedTuple):
    """What a jump knows of the gas at the centre of its ball."""

    days: Array
    probe: Array
    """One of the wavelengths that carry the flux, at which the rest of the ball is looked at."""
    scale: Array
    """The extinction of the diffusion over that at the probe."""
    leaks: Array
    """Whether the packet ends with a thin wavelength, or is absorbed if it had one."""
    micron: Array
    scaled_extinction: Array
    """That thin wavelength, and the scaled extinction at it."""
    absorbing: Array
    """The absorbing part of it, on average during the jump."""
    planck_mean: Array


class Thermal(Composite):
    temperatures: Temperatures
    rise: Any
    """How much faster than t an opacity may grow along a ray, as a power of t."""
    longest_step: Any
    """In w."""
    nodes: int = eqx.field(static=True)
    follows_gas: bool = eqx.field(static=True)

    # An absorbed packet waits for the next jump, so jumps come more often than in grey gas.
    flights_per_jump: ClassVar[int] = 2
    jumps_per_refill: ClassVar[int] = 4
    ball_draws: ClassVar[int] = 5

    @property
    def is_plain_arithmetic(self) -> bool:
        return not any(isinstance(part.opacity, FunctionOpacity) for parts in self.matter for part in parts)

    def ahead(self, ray: Packet, span: Array) -> tuple[Array, Array]:
        if self.follows_gas:
            span = within_cell(self.temperatures.zones, ray, span)
        span, gas = self.densest(ray, jnp.minimum(span, self.longest_step))
        start, days = ray.progress, ray.time / (1 - ray.progress)
        kelvin = self.temperatures.at(ray.at(start + NUDGE), days)
        # The flight's bound leaves a factor (1 - w) to spare, which covers a rise in proportion to time.
        margin = 1 + 1.5 * self.rise * span / (1 - start - span)
        return span, stretched(ray, gas.scaled_extinction(ray.micron_at(start), kelvin, days) * margin)

    def extinction(self, ray: Packet, w: Array) -> Extinction:
        there, days = ray.at(w), ray.time / (1 - w)
        gas, kelvin = self.gas(there), self.temperatures.at(there, days)
        absorbing = gas.absorbing(ray.micron_at(w), kelvin, days)
        total = absorbing + gas.scattering(kelvin, days)
        met = stretched(ray, total)
        return Extinction(met, absorbing * met / (total + 1e-30))

    def ball(self, packet: Packet, bits: list[Array]) -> Ball:
        wait_bits, leak_bits, offset_bits, thin_bits, probe_bits = bits
        contraction = inverse_lorentz_factor(packet.origin)
        proper_squared = (packet.time * contraction) ** 2
        step = jnp.floor(jnp.log(packet.time) * (1 / TIME_STEP))
        days = jnp.exp((step + 0.5) * TIME_STEP)
        smooth, edge = self.room(packet.origin)
        radius = jnp.minimum(smooth, edge * (SHORTEST / (SHORTEST + SURFACE_GAP)))
        gas, kelvin = self.gas(packet.origin), self.temperatures.at(packet.origin, days)
        span = radius
        if len(self.regions) > 1 and all(isinstance(region, WedgeRegion) for region in self.regions):
            across = jnp.minimum(smooth, CROSSING_BALL)
            share = self._clearest_share(packet.origin, across, gas, kelvin, days)
            crosses = (across * share > radius) & (share > 1 / MILD_STEP)
            radius, span = kept(
                (jnp.where(crosses, across, radius), jnp.where(crosses, across * share, span))
            )
        may_jump = (packet.status == SCATTERING) & (span > SHORTEST * SHORTEST_PATH) & self.jumps
        thick_from = SHORTEST * packet.time**2 / (contraction * jnp.minimum(span, TIME_STEP))
        thick_from = kept(jnp.where(may_jump, thick_from, jnp.inf))

        absorbed = packet.micron == 0
        offset = kept(uniform(offset_bits))
        micron, planck = planck_nodes(self.nodes, offset, kelvin)
        scattering = kept(gas.scattering(kelvin, days))
        absorbing = kept(gas.absorbing(micron, kelvin, days) + 1e-20)
        total, emission = absorbing + scattering, absorbing * planck
        thick = absorbing * total > thick_from**2
        thin_emission, thin = _draw(jnp.where(thick, 0, emission), thin_bits)
        conductance, carrying = _draw(jnp.where(thick, planck / total, 0), probe_bits)
        thin_extinction, at_probe = (_pick(absorbing, node) + scattering for node in (thin, carrying))
        thin_micron, probe = (planck_node(self.nodes, node + offset, kelvin) for node in (thin, carrying))
        energy, planck_mean = summed(jnp.where(thick, planck, 0)), summed(emission)

        own = gas.absorbing(packet.micron, kelvin, days)
        scatters = (own + scattering > thick_from) & (own < MOSTLY_SCATTERING * (own + scattering))
        fits = jnp.where(absorbed, energy > 0, scatters)
        scaled_extinction = jnp.where(absorbed, energy / conductance, own + scattering)
        leaking = jnp.where(absorbed, thin_emission / energy, own)

        # Gains in (proper time)², at which the packet would leak and at which the time step ends.
        leak = 2 * exponential(leak_bits) * proper_squared / (leaking * contraction**3)
        to_leak = proper_squared * leak / jnp.maximum(1 - leak, 0)
        # A little past it, so that a jump which falls just short does not need another.
        to_step_end = (days * contraction) ** 2 * math.exp(1.1 * TIME_STEP) - proper_squared
        mean_exit = scaled_extinction * contraction**3 * radius**2
        size, wait, stopped = _cut_short(jnp.fmin(to_leak, to_step_end) / mean_exit, exponential(wait_bits))
        found = Diffusing(
            days=days,
            probe=jnp.where(absorbed, probe, packet.micron),
            scale=jnp.where(absorbed, scaled_extinction / at_probe, 1),
            leaks=jnp.where(fits, stopped & (to_leak < to_step_end), absorbed),
            micron=thin_micron,
            scaled_extinction=thin_extinction,
            absorbing=jnp.where(absorbed, (planck_mean - thin_emission) / energy, own),
            planck_mean=planck_mean,
        )
        return Ball(fits, radius * size, wait, found)

    def _clearest_share(self, centre: Vector, radius: Array, gas: Gas, kelvin: Array, days: Array) -> Array:
        """The least extinction around a ball, over that at its centre, at the peak of the thermal light."""
        micron, density = MICRON_KELVIN / TRIED_ENERGY / kelvin, gas.density(days)
        kappas = kept(
            [
                part.opacity.absorption(micron, kelvin, density, days)
                + part.opacity.scattering(kelvin, density, days)
                for part in gas
            ]
        )

        def extinction(gas: Gas) -> Array:
            return summed(part.amount * kappa for part, kappa in zip(gas, kappas, strict=True))

        # The corners of a square about the ball in its meridian, or of a cube if there is no axis.
        zero, reach = jnp.zeros_like(radius), math.sqrt(2) * radius
        outward = reach / jnp.sqrt(centre.x**2 + centre.y**2 + 1e-20)
        steps = [Vector(centre.x * outward, centre.y * outward, zero), Vector(zero, zero, reach)]
        if any(region.sideways is not None for region in self.regions):  # type: ignore[attr-defined]
            steps.append(Vector(-centre.y * outward, centre.x * outward, zero))
        around = (extinction(self.gas(centre.plus(step.times(way)))) for step in steps for way in (-1, 1))
        return kept(jnp.minimum(functools.reduce(jnp.minimum, around) / (extinction(gas) + 1e-30), 1))

    def extinction_in_ball(self, ball: Ball, velocity: Vector) -> Array:
        kelvin = self.temperatures.at(velocity, ball.gas.days)
        return self.gas(velocity).scaled_extinction(ball.gas.probe, kelvin, ball.gas.days) * ball.gas.scale

    def after_jump(self, before: Packet, ball: Ball, after: Packet) -> Packet:
        found: Diffusing = ball.gas
        absorbed = before.micron == 0
        stretch = (
            after.time
            * inverse_lorentz_factor(after.origin)
            / (before.time * inverse_lorentz_factor(before.origin))
        )
        kept = jnp.where(ball.fits, before.micron * stretch, before.micron)
        return after._replace(
            micron=jnp.where(found.leaks, jnp.where(absorbed, found.micron, 0), kept),
            scaled_extinction=jnp.where(
                found.leaks & absorbed, found.scaled_extinction, after.scaled_extinction
            ),
            emitted=jnp.where(ball.fits, absorbed | found.leaks, before.emitted),
        )

    def recoloured(self, packet: Packet, shift: Array) -> tuple[Packet, Array]:
        # ln(h ν / k T) is tried by a logistic distribution, whose tails give the faint colours many trials.
        kelvin, gas = self.temperatures.at(packet.origin, packet.time), self.gas(packet.origin)
        middle = MICRON_KELVIN / TRIED_ENERGY / kelvin
        place = (jax.nn.sigmoid(jnp.log(middle / packet.micron) * (1 / TRIED_WIDTH)) + shift) % 1
        x = kept(
            jnp.clip(TRIED_ENERGY * jnp.exp(TRIED_WIDTH * jnp.log(place / (1 - place))), *PHOTON_ENERGIES)
        )
        tried = packet.emitted & (shift > 0)
        micron = kept(jnp.where(tried, MICRON_KELVIN / kelvin / x, packet.micron))
        absorbing = kept(gas.absorbing(micron, kelvin, packet.time))
        odds = absorbing * x**4 / (jnp.exp(x) - 1) / jnp.maximum(place * (1 - place), 1e-6)
        rays = packet._replace(
            micron=micron, scaled_extinction=absorbing + gas.scattering(kelvin, packet.time)
        )
        return rays, jnp.where(packet.emitted, odds, 1)


def _cut_short(limit: Array, unit_exponential: Array) -> tuple[Array, Array, Array]:
    """A jump that must end by `limit` mean exit times: its share of the radius, its wait, and if it was cut.

    The distances of those cut short keep the mean square in proportion to the mean time, for any limit.
    """
    whole, limit = exit_time(unit_exponential), jnp.maximum(limit, 1e-20)
    square = jnp.where(limit < whole, jnp.minimum(limit, SOONEST), 1)
    return jnp.sqrt(square), jnp.minimum(limit, whole) / square, limit < whole


def _draw(weights: Array, bits: Array) -> tuple[Array, Array]:
    """The sum of the weights along the first axis, and an index drawn by them."""
    sums = list(itertools.accumulate(weights))
    target = uniform(bits) * sums[-1]
    return sums[-1], kept(summed((partial < target).astype(jnp.int32) for partial in sums[:-1]))


def _pick(values: Array, node: Array) -> Array:
    return look_up(values.ravel(), node * len(node) + jnp.arange(len(node)))
