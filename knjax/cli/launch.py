"""Joining the other processes of a SLURM or MPI launch.

A launcher's variables are inherited by whatever runs inside it, so they do not prove that the other tasks run
this command, and `jax.distributed` ends the process if they do not. So the tasks first answer a roll call,
which also tells them the coordinator's address. JAX by itself finds that only under SLURM and Open MPI 4.
"""

import hashlib
import os
import re
import socket
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from knjax.errors import InputError, KnjaxWarning
from knjax.stopping import tidying

_LOOPBACK = "127.0.0.1"
_WAIT, _DEFAULT_WAIT_SECONDS = "KNJAX_LAUNCH_WAIT_SECONDS", 20
_POLL_SECONDS = 0.1

# For each launcher: the number of tasks, this task's rank, its rank on its node, and the tasks on that node.
# MPI comes first, since its daemons may themselves be the tasks of a SLURM step.
_LAUNCHERS = {
    "Open MPI": tuple(f"OMPI_COMM_WORLD_{name}" for name in ("SIZE", "RANK", "LOCAL_RANK", "LOCAL_SIZE")),
    "MPI": ("PMI_SIZE", "PMI_RANK", "MPI_LOCALRANKID", "MPI_LOCALNRANKS"),  # MPICH's Hydra, and its kin
    "SLURM": ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID", "SLURM_LOCALID", ""),
}


class Launch(NamedTuple):
    """This process's place among the tasks."""

    launcher: str
    size: int
    rank: int
    local_rank: int
    local_size: int
    """The tasks on this node, or 0 if the launcher does not say."""
    first_host: str | None
    """Where rank 0 runs, if the launcher says."""
    job: str


def find_launch(environment: Mapping[str, str] = os.environ) -> Launch | None:
    """The launch of several tasks that this process is in, if any."""

    def count(name: str) -> int:
        return int(text) if (text := environment.get(name, "")).isdecimal() else 0

    # srun can set PMI's variables too, but never Hydra's own.
    in_step = "SLURM_STEP_NUM_TASKS" in environment and "MPI_LOCALNRANKS" not in environment
    known = (
        name for name, (size, *_) in _LAUNCHERS.items() if count(size) and (name != "MPI" or not in_step)
    )
    if (launcher := next(known, None)) is None:
        return None
    size, rank, local_rank, local_size = map(count, _LAUNCHERS[launcher])
    host, job = None, environment.get("PMIX_NAMESPACE") or os.getcwd()  # Hydra gives its jobs no name
    if launcher == "SLURM":
        nodes = environment.get("SLURM_STEP_NODELIST", "")
        host = re.sub(r"\[(\d+)[^\]]*\]", r"\1", nodes).partition(",")[0] or None
        job = " ".join(environment.get(name, "") for name in ("SLURM_JOB_ID", "SLURM_STEP_ID"))
        local_size = size * (count("SLURM_STEP_NUM_NODES") == 1)
    if size == 1 or rank >= size:
        return None
    return Launch(
        launcher, size, rank, local_rank, local_size, _LOOPBACK if local_size == size else host, job
    )


def meet(launch: Launch, work: str, shared: Path) -> str | None:
    """The coordinator's address, if all tasks come to do this `work`. Otherwise None, with a warning.

    If the launcher does not say where rank 0 runs, that task leaves word in the folder `shared`.
    """
    if address := os.environ.get("JAX_COORDINATOR_ADDRESS"):
        return address
    name = hashlib.sha256(repr((launch.size, launch.job, work)).encode()).hexdigest()[:24]
    call = _RollCall(launch, name, shared / f".knjax-launch-{name}", _patience())
    address = call.lead() if launch.rank == 0 else call.answer()
    if address is None:
        warnings.warn(
            f"This is task {launch.rank} of {launch.size} under {launch.launcher}, and not all the others "
            f"came with the same command within {call.patience:g} s, so it runs alone. If they should have, "
            f"raise {_WAIT}, see that all share {shared}, or set JAX_COORDINATOR_ADDRESS to HOST:PORT of the "
            "first task.",
            KnjaxWarning,
            stacklevel=1,
        )
    return address


def _patience() -> float:
    text = os.environ.get(_WAIT) or str(_DEFAULT_WAIT_SECONDS)
    if not re.fullmatch(r"\d{1,6}(\.\d*)?", text):
        raise InputError(f"{_WAIT} must be a number of seconds, not {text!r}.")
    return float(text)


class _RollCall(NamedTuple):
    """Rank 0 greets each task with `name`, and hears its rank. It then tells all the same verdict."""

    launch: Launch
    name: str
    card: Path
    patience: float

    @property
    def ports(self) -> list[int]:
        """A few that all tasks agree on, below those that the system hands out."""
        return [20_000 + int(self.name[i : i + 6], 16) % 12_000 for i in (0, 6, 12)]

    def lead(self) -> str | None:
        host = self.launch.first_host or socket.gethostname()
        interface = _LOOPBACK if _is_local(host) else ""
        present: dict[str, socket.socket] = {}
        with ExitStack() as stack, suppress(OSError):
            server = stack.enter_context(self._listen(interface))
            stack.enter_context(self._card(host))
            deadline = time.monotonic() + self.patience
            while len(present) < self.launch.size - 1:
                server.settimeout(max(deadline - time.monotonic(), 1e-3))
                task = stack.enter_context(server.accept()[0])
                with suppress(OSError):
                    task.sendall(f"{self.name}\n".encode())
                    name, _, rank = _line(task, self.patience).partition(" ")
                    if name == self.name and present.setdefault(rank, task) is task:
                        deadline = time.monotonic() + self.patience
            with socket.create_server((interface, 0)) as free:
                address = f"{host}:{os.environ.get('JAX_COORDINATOR_PORT') or free.getsockname()[1]}"
            for task in present.values():
                task.sendall(f"{address}\n".encode())
            return address
        return None

    def answer(self) -> str | None:
        deadline = time.monotonic() + self.patience
        while time.monotonic() < deadline:
            for port in self.ports:
                with suppress(OSError), socket.create_connection((self._host(), port), 2) as leader:
                    if _line(leader, 2) == self.name:
                        leader.sendall(f"{self.name} {self.launch.rank}\n".encode())
                        return _line(leader, (self.patience + 1) * self.launch.size) or None
            time.sleep(_POLL_SECONDS)
        return None

    def _listen(self, interface: str) -> socket.socket:
        *first, last = self.ports
        for port in first:
            with suppress(OSError):
                return socket.create_server((interface, port), backlog=self.launch.size)
        return socket.create_server((interface, last), backlog=self.launch.size)

    @contextmanager
    def _card(self, host: str) -> Iterator[None]:
        with ExitStack() as stack:
            if not self.launch.first_host:
                stack.enter_context(tidying(partial(self.card.unlink, missing_ok=True)))
                self.card.write_text(f"{host}\n")
            yield

    def _host(self) -> str:
        if self.launch.first_host:
            return self.launch.first_host
        os.listdir(self.card.parent)  # or NFS remembers for a minute that the card is not there
        host, whole, _ = self.card.read_text(errors="replace").partition("\n")
        if not whole:
            raise FileNotFoundError(self.card)
        return host


def _line(peer: socket.socket, seconds: float) -> str:
    peer.settimeout(seconds)
    with peer.makefile("rb", buffering=0) as stream:
        return stream.readline(300).decode(errors="replace").strip()


def _is_local(host: str) -> bool:
    return host in (_LOOPBACK, "localhost")


def join(launch: Launch, address: str) -> None:
    """Start `jax.distributed` with all that it needs, so that it probes for no cluster of its own."""
    import jax

    from knjax.transport.hosts import from_first_host

    host, _, port = address.rpartition(":")
    # That service would take SIGTERM for itself, and the command would go on.
    jax.config.update("jax_enable_preemption_service", False)
    if any(name.lower() in ("grpc_proxy", "https_proxy", "http_proxy") for name in os.environ):
        os.environ.setdefault("no_grpc_proxy", host)
    options: dict[str, Any] = {}
    if "JAX_LOCAL_DEVICE_IDS" not in os.environ:
        options["local_device_ids"] = [launch.local_rank]  # one GPU to a task
    if _is_local(host) and "JAX_COORDINATOR_BIND_ADDRESS" not in os.environ:
        options["coordinator_bind_address"] = f"{_LOOPBACK}:{port}"
    jax.distributed.initialize(
        address, launch.size, launch.rank, cluster_detection_method="deactivate", **options
    )
    # CPU hosts connect at their first exchange, and give up after 30 s. Real work could part them by more.
    with _without_stdout():  # Gloo prints a line for each device as it connects, and has no switch for that
        from_first_host(0)


@contextmanager
def _without_stdout() -> Iterator[None]:
    """Discard what compiled code prints, which does not pass through `sys.stdout`."""
    stdout = os.dup(1)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(stdout, 1)
        os.close(stdout)
