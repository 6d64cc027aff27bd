"""Values passed between the hosts of one launch. With a single host they stay as they are."""

from typing import Any

import jax
from jax.experimental import multihost_utils


def from_first_host(values: Any) -> Any:
    """The first host's values, on every host."""
    if jax.process_count() == 1:
        return values
    _keep_programs_alike()
    return multihost_utils.broadcast_one_to_all(values)


def from_all_hosts(arrays: Any) -> Any:
    """Arrays that are spread over the hosts, whole on every host."""
    if jax.process_count() == 1:
        return arrays
    _keep_programs_alike()
    return multihost_utils.process_allgather(arrays, tiled=True)


def _keep_programs_alike() -> None:
    # In JAX 0.12, CPU hosts wait for ever if one's cached program was traced from other source lines.
    jax.config.update("jax_compilation_cache_include_metadata_in_key", True)
