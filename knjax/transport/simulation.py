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
from knjax.transport.radiation import TEMPERATURES, FieldTally, TemperatureTally, radiation_field
from knjax.transport.table import describe, make_table
from knjax.transport.tally import LightTally, bin_averages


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
    if spectra:
        return _with_temperatures(run, attrs, progress)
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
    bins, laws = run.tally.model.bins, slice(None) if "heating_laws" in attrs else 0
    value, error = bin_averages(total.sums, bins, run.packets)
    return make_table(value[laws], error[laws], bins, {**attrs, "unfinished": audit(total)})


def audit(total: Batch) -> int:
    """The number of packets that never got out, with a warning if there are any."""
    if not np.isfinite(total.sums).all():
        raise InputError("The tally is not finite. Check that the heating law and the geometry give numbers.")
    if total.unfinished:
        warnings.warn(
            f"{total.unfinished:.0f} of {total.unfinished + total.escaped:.0f} packets did not get out, and "
            "their light is missing. A plain walk gives up in very opaque gas: jump, or start later.",
            KnjaxWarning,
            stacklevel=4,
        )
    return int(total.unfinished)


def _with_temperatures(run: Run, attrs: dict[str, Any], progress: Progress | None) -> xr.Dataset:
    """Measure the radiation field with packets of its own, then sort the run's light by temperature."""
    model, report = run.tally.model, progress or (lambda _: None)
    if "heating_laws" in attrs:
        raise InputError("Spectra take one heating law at a time, since it sets the temperature.")
    (visits,) = run_all([run._replace(tally=FieldTally(model), stream=1)], lambda done: report(0.7 * done))
    audit(visits)
    field = radiation_field(model, visits.sums, run.packets).astype(model.start.dtype)
    (total,) = run_all(
        [run._replace(tally=TemperatureTally(model, field))], lambda done: report(0.7 + 0.3 * done)
    )

    sums = total.sums.reshape(-1, len(TEMPERATURES), 2).transpose(0, 2, 1)
    table = tabulate(run, total._replace(sums=sums.sum(-1, keepdims=True)), attrs)
    value, error = bin_averages(sums, model.bins, run.packets)
    lit = np.flatnonzero(value.any((1, 2)))
    used = slice(lit[0], lit[-1] + 1) if lit.size else slice(1)
    dims = ("temperature", "tau", "mu")
    return table.assign(
        luminosity_by_temperature=(dims, value[used]),
        error_by_temperature=(dims, error[used]),
        temperature=("temperature", TEMPERATURES[used], {"long_name": "(a T^4 c^3 t_d^2 / L_n)^(1/4)"}),
    ).transpose("tau", "mu", "temperature")
