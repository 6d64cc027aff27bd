"""JAX's cache of compiled programs, which makes a second run faster and must never make one fail."""

import os
import re
import time
import warnings
from contextlib import suppress
from pathlib import Path

_KEPT_DAYS = 30
_COMPLAINT = re.compile(r"Error (?:reading|writing) persistent compilation cache entry for '([\w.-]*)")


def cache_folder() -> Path:
    """The folder that JAX_COMPILATION_CACHE_DIR names, or else knjax's own among the user's caches."""
    return Path(os.environ.get("JAX_COMPILATION_CACHE_DIR") or _own_folder())


def _own_folder() -> Path:
    import platformdirs

    return platformdirs.user_cache_path("knjax") / "compiled"


def use_cache() -> None:
    """Keep every program, for a month. JAX by itself keeps only the slow ones, and those for ever."""
    import jax

    jax.config.update("jax_compilation_cache_dir", str(cache_folder()))
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    warnings.filterwarnings("always", _COMPLAINT.pattern)
    _remove(_own_folder(), "*", before=time.time() - _KEPT_DAYS * 86400)


def mended(warning: str) -> bool:
    """Whether this is JAX's complaint of a damaged or unwritable cache, after which it just compiles.

    JAX never replaces an entry, so a damaged one is removed here, or it would slow every later run.
    """
    if found := _COMPLAINT.match(warning):
        _remove(cache_folder(), f"{found[1]}-*")
    return bool(found)


def _remove(folder: Path, programs: str, before: float = float("inf")) -> None:
    with suppress(OSError):
        for entry in folder.glob(f"{programs}-cache"):
            with suppress(OSError):
                if entry.stat().st_mtime < before:
                    entry.unlink()
