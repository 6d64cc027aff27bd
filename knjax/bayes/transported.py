"""The light curves of a fit's model, from the transport in place of the emulator."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr

from knjax.bayes.kilonova import Component, Spectrum, Values, add_dex
from knjax.bayes.problem import Problem
from knjax.errors import InputError
from knjax.transport import Bins, interpolate, simulate_grid
from knjax.transport.radiation import TEMPERATURES

NOISE_DRAWS = 16
EARLIEST_TAU, LATEST_TAU = 0.01, 1e4
"""The widest span of the transport's bins, with heating since the merger."""
DARK = 1e-30
"""The flux in mJy given to a band that fades too fast to be followed from bin to bin."""


def check_transportable(problem: Problem) -> None:
    if problem.kilonova.cone:
        raise InputError(
            "The cone is a prescription, and the transport cannot run it. Choose another geometry."
        )


def reachable(problem: Problem, values: Values) -> np.ndarray:
    """For arrays of parameters, whether the transport can give the light at every time of the data."""
    first, last = problem.points.time_days[[0, -1]]
    inside = np.ones(np.shape(values[problem.free[0]]), bool)
    for part in problem.kilonova.components:
        t_d = part.diffusion_time_days(problem.complete(values))
        inside &= (first / t_d >= EARLIEST_TAU) & (last / t_d <= LATEST_TAU)
    return inside


def transport_curves(
    problem: Problem,
    draws: Sequence[Values],
    folder: Path,
    *,
    packets: int,
    per_decade: int,
    seed: int,
    progress: Callable[[float], None],
) -> tuple[np.ndarray, np.ndarray]:
    """The model[draw, point], as `Points` takes it, and examples[draw, example, point] of its noise in dex.

    The runs are kept in `folder`, and not made twice. A point that the transport cannot reach is NaN.
    """
    draws = [problem.complete(values) for values in draws]
    parts, rng = problem.kilonova.components, np.random.default_rng(seed)
    curves = np.empty((len(draws), len(parts), 1 + NOISE_DRAWS, len(problem.points.time_days)), np.float32)
    for number, part in enumerate(parts):
        tau = np.array([problem.points.time_days / part.diffusion_time_days(values) for values in draws])
        # Whole decades, so that the bins, and with them the compiled transport, are the same in most fits.
        last = np.clip(10 ** np.ceil(np.log10(tau.max())), 10, LATEST_TAU)
        bins = Bins(EARLIEST_TAU, float(last), per_decade, angles=1 if part.geometry == "sphere" else 10)
        tables = simulate_grid(
            [part.emulator.family.model_at(part.inputs(values)) for values in draws],
            folder / f"component-{number + 1}",
            packets=packets,
            seed=(seed + number) % 2**31,
            bins=bins,
            spectra=problem.photometer is not None,
            progress=lambda fraction, done=number: progress((done + fraction) / len(parts)),  # type: ignore[misc]
        )
        for index, (table, values) in enumerate(zip(tables, draws, strict=True)):
            curves[index, number] = _observed(problem, part, _with_noise(table, rng), values, bins)
    total = np.asarray(jax.jit(jax.vmap(add_dex))(curves), float)
    return total[:, 0], total[:, 1:] - total[:, :1]


def _with_noise(table: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
    """Λ, by temperature if the table has that, and then copies with its noise added once more."""
    light, error = table.luminosity.values, table.error.values
    if "temperature" in table.dims:
        # Every table gets every temperature, so that one compiled program serves all.
        whole = table.reindex(temperature=TEMPERATURES, fill_value=0)
        light, error = whole.luminosity_by_temperature.values, whole.error_by_temperature.values
    noise = rng.normal(size=(1 + NOISE_DRAWS, *error.shape)) * error
    noise[0] = 0
    return light + noise


@partial(jax.jit, static_argnames="bins")
def _observed(problem: Problem, part: Component, tables: Any, values: Values, bins: Bins) -> Any:
    tau, mu = part.place(values, problem.points.time_days)
    at_points = jax.vmap(lambda table: interpolate(table, bins, tau, mu))
    if not problem.photometer:
        return jnp.log10(at_points(tables)) + part.log10_scale(values) + problem.offset_dex(values)

    # A band's flux is linear in the light at each temperature, so it has a table of bin averages too.
    kelvin = part.temperature_scale_k(values) * TEMPERATURES[:, None]
    bands = np.arange(len(problem.photometer.names))[:, None]
    response = 10 ** problem.photometer.log10_flux(
        part, values, Spectrum(part.log10_scale(values), kelvin, np.ones(1)), bands
    )
    by_band = jax.vmap(at_points)(jnp.einsum("etmk,bk->betm", tables, response, precision="highest"))
    flux = by_band[problem.points.band, :, np.arange(len(tau))].T
    lit = at_points(tables.sum(-1)) > 0
    return jnp.where(lit, jnp.log10(jnp.maximum(flux, DARK)), jnp.nan) + problem.offset_dex(values)
