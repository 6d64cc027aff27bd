"""Settings for the whole suite: two CPU devices, and one compilation cache for all its processes."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).parents[1]

os.environ.setdefault("JAX_NUM_CPU_DEVICES", "2")
# An entry is found by the whole text of its program, so none can stand in for code that has changed.
os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(REPOSITORY / ".jax_cache"))
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
# The workers already fill the cores, and an idle BLAS thread spins.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def repository():
    return REPOSITORY


@pytest.fixture
def python(tmp_path):
    """Start a script in a process of its own, in `tmp_path`. None outlives its test."""
    started = []

    def start(script, *arguments, **options):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, "-c", script, *map(str, arguments)]
        started.append(subprocess.Popen(command, cwd=tmp_path, **streams | options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
