"""Launches by real MPI launchers, and by hand with SLURM's variables. All tasks meet on loopback."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import knjax
from knjax.cli.launch import Launch, _RollCall, find_launch, meet

COMMAND = """
import os, sys, time, click, knjax.cli
from knjax.cli.runtime import start_jax

@click.command()
@click.option("--out", default="a.csv")
def command(out):
    start_jax(hosts=True)
    import jax
    from knjax.transport.hosts import from_first_host
    time.sleep(35 * (out == "late") * jax.process_index())
    first = from_first_host(jax.process_index() + 5)
    os.write(1, f"{jax.process_index()} of {jax.process_count()} has {first}\\n".encode())
    if out == "fails" and jax.process_index() == 0:
        raise knjax.InputError("This host cannot go on.")
    if out in ("fails", "waits"):
        sys.stdin.read()

knjax.cli.main.get_command = lambda *_: command
knjax.cli.main(["work", *sys.argv[1:]])
"""
KNJAX = "from knjax.cli import main; main()"
SIMULATE = ["simulate", "--shape", "2", "--packets", "2e4", "--out", "a.csv"]
# Debian's name for each, what it says of itself, and its flags.
LAUNCHERS = {
    "mpirun.openmpi": ("Open MPI|OpenRTE", "--allow-run-as-root --oversubscribe"),
    "mpiexec.mpich": ("HYDRA", "-launcher fork -localhost 127.0.0.1"),
}


def environment(**changes):
    """Without the launch in which the tests themselves may run. A busy machine starts tasks far apart."""
    ours = {k: v for k, v in os.environ.items() if not k.startswith(("SLURM_", "OMPI_", "PMI", "JAX_COORD"))}
    return ours | {"JAX_NUM_CPU_DEVICES": "1", "KNJAX_LAUNCH_WAIT_SECONDS": "200"} | changes


def slurm(rank, job, nodes="localhost"):
    values = {"STEP_NUM_TASKS": 2, "PROCID": rank, "LOCALID": rank, "JOB_ID": job, "STEP_NODELIST": nodes}
    return {f"SLURM_{name}": str(value) for name, value in values.items()}


@pytest.fixture(params=LAUNCHERS)
def mpirun(request, tmp_path):
    signature, flags = LAUNCHERS[request.param]
    for name in filter(shutil.which, ("mpirun", request.param)):
        version = subprocess.run([name, "--version"], capture_output=True, text=True).stdout
        if re.search(signature, version):
            break
    else:
        pytest.skip(f"{request.param} is not on the PATH; Debian has it in openmpi-bin or mpich")
    flags += " --mca oob_tcp_if_include lo" * (") 4." in version)  # Open MPI 5 refuses that

    def run(script, *words):
        command = [name, *flags.split(), "-n", "2", sys.executable, "-c", script, *words]
        options = {"env": environment(), "stdin": subprocess.DEVNULL, "timeout": 600}
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stderr
        return sorted(done.stdout.splitlines())

    return run


@pytest.fixture
def srun(python, tmp_path):
    def start(rank, *arguments, **changes):
        settings = environment(**slurm(rank, tmp_path), **changes)
        return python(*arguments, env=settings, stdin=subprocess.PIPE)

    return start


@pytest.mark.slow
def test_the_tasks_of_a_real_launcher_meet(mpirun, tmp_path):
    assert mpirun(COMMAND) == ["0 of 2 has 5", "1 of 2 has 5"]
    assert not os.listdir(tmp_path)


@pytest.mark.slow
def test_a_real_launcher_writes_the_table_of_one_process_once(mpirun, tmp_path):
    assert mpirun(KNJAX, *SIMULATE) == ["Wrote a.csv"]
    alone = knjax.simulate(knjax.Ellipsoid(2.0), packets=20_000)
    np.testing.assert_allclose(knjax.load_table(tmp_path / "a.csv").luminosity, alone.luminosity, 1e-5)
    assert os.listdir(tmp_path) == ["a.csv"]


@pytest.mark.slow
def test_hosts_with_unequal_cores_meet_and_sigterm_stops_them(srun):
    tasks = [srun(rank, COMMAND, "--out", "waits", JAX_NUM_CPU_DEVICES=str(3 - 2 * rank)) for rank in (0, 1)]
    for rank, task in enumerate(tasks):
        assert task.stdout.readline() == f"{rank} of 2 has 5\n"
    tasks[1].send_signal(signal.SIGTERM)
    assert tasks[1].wait(60) == 128 + signal.SIGTERM


@pytest.mark.slow
def test_a_host_waits_for_one_whose_work_takes_longer(srun):
    tasks = [srun(rank, COMMAND, "--out", "late") for rank in (0, 1)]
    assert [task.wait(300) for task in tasks] == [0, 0]


@pytest.mark.slow
def test_a_host_that_fails_does_not_wait_for_the_others(srun):
    first, _ = (srun(rank, COMMAND, "--out", "fails") for rank in (0, 1))
    assert first.wait(200) == 2 and "This host cannot go on." in first.stderr.read()


@pytest.mark.slow
def test_hosts_with_unequal_cores_train_one_emulator(srun, tmp_path):
    words = "train --profile constant --runs 4 --packets 2e4 --validation-runs 1 --validation-packets 2e4"
    words += " --steps 500 --colour-runs 0 --out a.npz"
    tasks = [srun(rank, KNJAX, *words.split(), JAX_NUM_CPU_DEVICES=str(rank + 1)) for rank in (0, 1)]
    outputs = [task.communicate(timeout=900) for task in tasks]
    assert [task.returncode for task in tasks] == [0, 0], outputs
    (first, _), (second, _) = outputs
    assert "Wrote a.npz" in first and not second
    assert knjax.load_emulator(tmp_path / "a.npz").validation["rms"] < 0.15


def test_a_lone_process_in_a_step_of_several_tasks_runs_alone(srun):
    printed, complaint = srun(0, COMMAND, KNJAX_LAUNCH_WAIT_SECONDS="0.2").communicate(timeout=200)
    assert printed == "0 of 1 has 5\n" and "task 0 of 2 under SLURM" in complaint and "alone" in complaint


def roll_call(folder, works, first_host="127.0.0.1", size=None):
    def task(rank):
        launch = Launch("MPI", size or len(works), rank, 0, 0, first_host, str(folder))
        return meet(launch, works[rank], folder)

    with ThreadPoolExecutor(len(works)) as pool:
        return list(pool.map(task, range(len(works))))


def test_tasks_find_the_first_host_through_the_shared_folder_though_a_port_is_taken(tmp_path, monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "localhost")
    with socket.create_server(("127.0.0.1", 0)) as taken, socket.create_server(("127.0.0.1", 0)) as free:
        monkeypatch.setattr(_RollCall, "ports", [taken.getsockname()[1], free.getsockname()[1]])
        free.close()
        (address,) = set(roll_call(tmp_path, ["same"] * 4, first_host=None))
    assert address.startswith("localhost:") and not os.listdir(tmp_path)


@pytest.mark.parametrize(("works", "size"), [(["seed 1", "seed 2"], 2), (["same", "same"], 3)])
def test_tasks_with_other_flags_or_a_missing_fellow_all_run_alone(tmp_path, monkeypatch, works, size):
    monkeypatch.setenv("KNJAX_LAUNCH_WAIT_SECONDS", "0.5")
    with pytest.warns(knjax.KnjaxWarning, match="runs alone"):
        assert roll_call(tmp_path, works, size=size) == [None, None]


OPEN_MPI = {f"OMPI_COMM_WORLD_{name}": "3" for name in ("RANK", "LOCAL_SIZE")} | {"OMPI_COMM_WORLD_SIZE": "6"}
HYDRA = {"PMI_SIZE": "4", "PMI_RANK": "3", "MPI_LOCALRANKID": "3", "MPI_LOCALNRANKS": "4"}


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, None),
        ({"SLURM_NTASKS": "8", "SLURM_PROCID": "0"}, None),  # a batch script, outside any step
        (slurm(1, 7, "gpu[007-009,012],cpu1"), ("SLURM", 2, 1, "gpu007")),
        (slurm(1, 7, "r[2-3]n[05,07]"), ("SLURM", 2, 1, "r2n05")),
        (slurm(0, 7, "a,b") | {"PMI_SIZE": "2", "PMI_RANK": "0"}, ("SLURM", 2, 0, "a")),
        (slurm(0, 7, "a") | {"SLURM_STEP_NUM_NODES": "1"}, ("SLURM", 2, 0, "127.0.0.1")),
        (slurm(0, 7) | OPEN_MPI, ("Open MPI", 6, 3, None)),
        (slurm(0, 7) | {"OMPI_COMM_WORLD_SIZE": "1"}, None),
        (slurm(0, 7) | HYDRA, ("MPI", 4, 3, "127.0.0.1")),
        ({"SLURM_STEP_NUM_TASKS": ""}, None),
    ],
)
def test_a_launch_is_read_from_its_variables(variables, expected):
    found = find_launch(variables)
    assert (found and (found.launcher, found.size, found.rank, found.first_host)) == expected
