"""Monte Carlo photon transport. Follow a packet through birth, flight, jump and tally; `loop` joins them.

The names in __init__.pyi load on first use, since a fit needs none of them.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
