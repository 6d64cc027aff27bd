"""What a command sets up before long work: devices, hosts, the compilation cache and a progress bar."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from knjax.cli.cache import use_cache
from knjax.stopping import tidying

# The number of processes, as SLURM's srun and Open MPI's mpirun announce it.
_LAUNCH_SIZES = ("SLURM_STEP_NUM_TASKS", "OMPI_COMM_WORLD_SIZE")


def start_jax(cpu_devices: int | None = None, *, hosts: bool = False) -> None:
    """Give JAX a device for each core (or `cpu_devices`), and with `hosts` join a SLURM or MPI launch."""
    import jax

    if "JAX_NUM_CPU_DEVICES" not in os.environ and "device_count" not in os.environ.get("XLA_FLAGS", ""):
        # Refused if a back end already runs, as when a command is called from Python.
        with suppress(RuntimeError):
            jax.config.update("jax_num_cpu_devices", cpu_devices or _cores())
    if hosts and any(int(os.environ.get(name, 1)) > 1 for name in _LAUNCH_SIZES):
        jax.distributed.initialize()
    use_cache()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done. It draws on a terminal and is silent in a pipe."""
    if not sys.stderr.isatty():  # rich's own test would draw into a pipe if FORCE_COLOR is set
        yield lambda fraction: None
        return

    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn

    columns = (SpinnerColumn(), *Progress.get_default_columns())  # it turns while XLA compiles
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(description, total=1.0)
    with tidying(bar.stop):
        bar.start()
        yield lambda fraction: bar.update(task, completed=fraction)
