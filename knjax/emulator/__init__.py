"""Fast, differentiable stand-ins for the transport, and the means to train them.

The names in __init__.pyi load on first use, so that a fit can begin before xarray is imported.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
