"""Settings for the whole suite: two CPU devices, and one compilation cache that subprocesses share."""

import os
import tempfile
from pathlib import Path

import pytest

os.environ.setdefault("JAX_NUM_CPU_DEVICES", "2")

if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
    _cache = tempfile.TemporaryDirectory(prefix="knjax-tests-")
    os.environ["JAX_COMPILATION_CACHE_DIR"] = _cache.name


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parents[1]
