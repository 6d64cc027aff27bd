"""Light curves of aspherical kilonovae: photon transport, emulators and fits.

Names load on first use, so that reading a data file or asking for help never imports JAX.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_EXPORTS = {
    "errors": ("InputError", "KnjaxWarning"),
    "ejecta": (
        "BrokenPowerLaw",
        "ConstantDensity",
        "Ejecta",
        "Ellipsoid",
        "FunctionHeating",
        "Profile",
        "RProcessHeating",
        "TabulatedHeating",
        "Torus",
        "Vector",
        "diffusion_time_days",
        "log10_luminosity_scale",
    ),
    "transport": (
        "Bins",
        "derivatives",
        "light_curve",
        "load_table",
        "luminosity",
        "physical_curve",
        "save_table",
        "simulate",
        "simulate_grid",
        "spectra",
    ),
    "prescription": ("apply_viewing_angle", "viewing_coefficients", "viewing_factor"),
    "paper.reproduction": ("reproduce",),
    "observations": ("LightCurve", "read_light_curve"),
    "emulator": ("Emulator", "load_emulator", "predict", "shipped_emulator", "train"),
    "bayes": ("FitResult", "GwSamples", "calibrate", "compare", "fit", "make_problem", "read_gw_samples"),
    "report": ("save_fit",),
}
_HOME = {name: module for module, names in _EXPORTS.items() for name in names}
_MODULES = {"areas": "ejecta.areas", "diagnostics": "paper.diagnostics"}

__all__ = sorted(_HOME | _MODULES)


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"knjax.{_MODULES[name]}")
    if name not in _HOME:
        raise AttributeError(f"module 'knjax' has no attribute {name!r}")
    return getattr(import_module(f"knjax.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
