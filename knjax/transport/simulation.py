"""A run of the transport, from a model to a labelled table."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from knjax.ejecta import Ejecta
from knjax.ejecta.parameters import is_traced, require_count
from knjax.errors import InputError, KnjaxWarning
from knjax.transport.bins import DEFAULT_BINS, Bins
from knjax.transport.devices import Progress, Run, run_all
from knjax.transport.loop import Batch
from knjax.transport.model import HeatingLike, as_laws, make_model
from knjax.transport.table import describe, make_table
from knjax.transport.tally import GUARD, LightTally, mean_and_variance


def simulate(
    ejecta: Ejecta,
    heating: HeatingLike | Sequence[HeatingLike] | None = None,
    *,
    packets: int = 1_000_000,
    seed: int = 0,
    tau_start: float | None = None,
    bins: Bins = DEFAULT_BINS,
    walk: str = "jump",
    spectra: bool = False,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Follow photon packets through the ejecta, and return Λ(τ, |μ|) with its standard error.

    `heating` is the paper's law by default. A list of laws shares one set of paths, and adds the dimension
    "heating". Heating runs since the merger, or with `tau_start` there is none and no light before then.
    `walk="plain"` follows every scattering. `spectra=True` adds what `knjax.spectra` needs, at about
    three times the cost. `progress` is called with the fraction done.
    """
    run, attrs = prepare(ejecta, heating, packets, seed, tau_start, bins, walk)
    (total,) = run_all([run], progress)
    return tabulate(run, total, attrs)


def prepare(
    ejecta: Ejecta, heating: Any, packets: int, seed: int, tau_start: float | None, bins: Bins, walk: str
) -> tuple[Run, dict[str, Any]]:
    """The checked run, and the attributes that its table will carry."""
    laws = as_laws(heating)
    if is_traced((ejecta, laws)):
        raise InputError(
            "A labelled table cannot pass through jit, vmap or grad. Use knjax.luminosity or "
            "knjax.light_curve, which return arrays."
        )
    packets, seed = require_count("packets", packets, 2, 1e13), require_count("seed", seed, 0, 2**31 - 1)
    model = make_model(ejecta, laws, tau_start, bins, walk)
    attrs = describe(ejecta, laws if isinstance(heating, Sequence) else laws[0], tau_start)
    attrs |= {"source": "transport", "walk": walk, "packets": packets, "seed": seed}
    if isinstance(heating, Sequence):
        attrs["heating_laws"] = len(laws)
    return Run(LightTally(model), packets, seed), attrs


def tabulate(run: Run, total: Batch, attrs: dict[str, Any]) -> xr.Dataset:
    """The table of a finished run."""
    bins = run.tally.model.bins
    mean, variance = mean_and_variance(total.sums, bins, run.packets)
    rows = (slice(None) if "heating_laws" in attrs else 0, slice(GUARD, -GUARD))
    error = np.sqrt(np.maximum(variance[rows], 0))
    unfinished = audit(run, total)
    return make_table(mean[rows] / bins.sizes, error / bins.sizes, bins, {**attrs, "unfinished": unfinished})


def audit(run: Run, total: Batch) -> int:
    """The number of packets that never got out, with a warning if there are any."""
    if not np.isfinite(total.sums).all():
        raise InputError("The tally is not finite. Check that the heating law and the geometry give numbers.")
    unfinished = run.packets - int(total.escaped)
    if unfinished:
        warnings.warn(
            f"{unfinished} of {run.packets} packets were still inside after the most steps allowed, and "
            "their light is missing. Use the default walk, or a later tau_start.",
            KnjaxWarning,
            stacklevel=4,
        )
    return unfinished
