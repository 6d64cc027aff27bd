"""Spectra by angle, with their blackbody fits."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy import constants

from knjax.ejecta.scales import DAY
from knjax.paper.figures.style import colours, legend, logarithmic, panels
from knjax.paper.runs import FIDUCIAL
from knjax.transport import spectra
from knjax.transport.blackbody import planck_shape


def spectra_by_angle(table: xr.Dataset, sphere: xr.Dataset) -> Figure:
    """ν L_ν near the peak and at τ = 1, against the paper's scaled frequency."""
    figure, row = panels(2)
    for axes, tau in zip(row, (0.095, 1.05), strict=True):
        seen, round_ = (
            spectra(t.sel(tau=[tau], method="nearest"), **FIDUCIAL).isel(tau=0) for t in (table, sphere)
        )
        frequency, power = _scaled(seen)
        hertz, fits = seen["frequency_hz"].values, (seen["temperature_k"].values, seen["radius_cm"].values)
        for index, colour in enumerate(colours(len(power))):
            kelvin, radius_cm = (fit[index] for fit in fits)
            ergs = 4 * np.pi * radius_cm**2 * 1e3 * constants.Stefan_Boltzmann * kelvin**4
            blackbody = (
                ergs / 10 ** seen.attrs["log10_luminosity_scale"] * hertz * planck_shape(hertz, kelvin)
            )
            label = f"μ = {seen['mu'].values[index]:.2f}"
            axes.plot(frequency, power[index], color=colour, linewidth=1.2, label=label)
            axes.plot(frequency, blackbody, "--", color=colour, linewidth=0.8)
        axes.plot(frequency, power.mean(0), "k", label="mean")
        axes.plot(_scaled(round_)[0], _scaled(round_)[1].mean(0), "k--", label="sphere")
        logarithmic(axes, "x", (1, 3))
        summit = frequency[power.mean(0).argmax()]
        axes.set(xlim=(summit / 12, summit * 8), ylim=(0, None), xlabel="ν t_d / 10²⁰", ylabel="ν L_ν / L_n")
        axes.set_title(f"τ = {float(seen['tau']):.2g}: transport and blackbody (dashed)")
        legend(axes, place="upper left")
    return figure


def _scaled(seen: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    hertz = seen["frequency_hz"].values
    return hertz * seen.attrs["diffusion_time_days"] * DAY / 1e20, hertz * seen["spectrum"].values
