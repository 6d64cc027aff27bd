"""A user's source in, one checked light curve out."""

from pathlib import Path
from typing import Any

import numpy as np

from knjax.errors import InputError
from knjax.observations.curve import LightCurve
from knjax.observations.datasets import DATASETS


def read_light_curve(source: Any, *, redshift: float | None = None) -> LightCurve:
    """Read a built-in light curve, or a CSV file of time_days, log10_luminosity and error_dex."""
    if isinstance(source, LightCurve):
        return source
    dataset = DATASETS.get(str(source))
    path = dataset.path if dataset else Path(source)
    if not path.is_file():
        raise InputError(f"There is no file {path}. The built-in data are {', '.join(DATASETS)}.")
    header, *rows = (line for line in path.read_text().splitlines() if line and not line.startswith("#"))
    if not header.endswith("time_days,log10_luminosity,error_dex"):
        raise InputError(f"{path} must have the header time_days,log10_luminosity,error_dex.")
    time, value, error = np.loadtxt(rows, delimiter=",", ndmin=2).T
    return LightCurve(
        time / (1 + (redshift or 0)),
        value,
        error,
        error,
        np.zeros(len(time), bool),
        name=path.name if dataset is None else dataset.name,
        citation=dataset.citation if dataset else "",
        account=(f"{len(time)} rows of days, log10 erg/s and dex",),
    )
