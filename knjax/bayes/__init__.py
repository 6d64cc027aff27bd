"""Bayesian fits of light curves. Follow one through assembly, problem, coordinates, nuts and fitting."""

from knjax.bayes.assembly import make_problem
from knjax.bayes.calibration import calibrate
from knjax.bayes.comparison import compare
from knjax.bayes.fitting import fit
from knjax.bayes.gw_samples import GwSamples, read_gw_samples
from knjax.bayes.result import FitResult

__all__ = ["FitResult", "GwSamples", "calibrate", "compare", "fit", "make_problem", "read_gw_samples"]
