import os
from pathlib import Path

import pytest

from knjax import InputError
from knjax.cli.output import results_folder


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(out=None, name="done", **options):
    with results_folder(out, "run", **options) as folder:
        (folder / name).touch()
    return str(folder)


def test_the_default_folder_never_holds_an_earlier_result():
    Path("run-2").touch()
    assert [run(), run(), run()] == ["run", "run-3", "run-4"]


def test_naming_a_folder_again_uses_it():
    assert [run(), run(Path("run")), run(Path("a/b"))] == ["run", "run", "a/b"]


def test_only_an_unfinished_default_folder_is_resumed():
    names = [run(name=name, finished="done") for name in ("part", "done", "part", "done")]
    assert names == ["run", "run", "run-2", "run-2"]


@pytest.mark.parametrize("finished", [None, "done"])
def test_runs_at_once_keep_apart(finished):
    with results_folder(None, "run", finished=finished) as first:
        assert run(finished=finished) == "run-2"
        with pytest.raises(InputError, match="Another knjax command is writing to run"):
            run(first)
        assert first.is_dir()
    assert run(first) == "run"


@pytest.mark.parametrize("out", [None, Path("a/b")])
def test_a_failed_run_leaves_no_folder(out):
    with pytest.raises(ValueError, match="failed"), results_folder(out, "run"):
        raise ValueError("failed")
    assert os.listdir() == []
