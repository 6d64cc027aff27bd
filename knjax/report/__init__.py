"""Figures, tables and the HTML report of a fit."""

from knjax.report.folder import save_calibration, save_fit

__all__ = ["save_calibration", "save_fit"]
