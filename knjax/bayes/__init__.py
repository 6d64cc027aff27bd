"""Bayesian fits of light curves. Follow one through assembly, problem, coordinates, nuts and fitting.

Names load on first use, so that settings and files can be checked before JAX is imported.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
