"""Light curves of aspherical kilonovae: photon transport, emulators and fits.

The public names are listed in __init__.pyi. They load on first use, so that reading a data file or asking
for help never imports JAX.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
