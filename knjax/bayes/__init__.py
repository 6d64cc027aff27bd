"""Bayesian fits. Follow one through settings, assembly, problem, coordinates, nuts or smc, and fitting."""
