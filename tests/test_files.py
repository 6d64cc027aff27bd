import errno
import os
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from knjax import InputError
from knjax.files import atomic, check_version, check_writable, staged, write_netcdf


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_text() for path in folder.rglob("*")}


def test_staged_files_replace_their_namesakes_and_no_others(tmp_path):
    (tmp_path / "a").write_text("old")
    (tmp_path / "mine").write_text("mine")
    with staged(tmp_path) as stage:
        (stage / "a").write_text("new")
        (stage / "b").write_text("new")
        assert (tmp_path / "a").read_text() == "old"
    assert contents(tmp_path) == {"a": "new", "b": "new", "mine": "mine"}


@pytest.mark.parametrize("failure", [ValueError, KeyboardInterrupt])
@pytest.mark.parametrize("name", ["a", "new/folders/a"])
def test_a_failure_leaves_everything_as_it_was(tmp_path, failure, name):
    (tmp_path / "a").write_text("old")
    with pytest.raises(failure), atomic(tmp_path / name) as scratch:
        scratch.write_text("half")
        raise failure
    assert contents(tmp_path) == {"a": "old"}


def test_a_folder_in_the_way_stops_all_the_moves(tmp_path):
    (tmp_path / "a.json").write_text("old")
    (tmp_path / "b").mkdir()
    with pytest.raises(InputError, match="b is a folder"), staged(tmp_path) as stage:
        (stage / "a.json").write_text("new")
        (stage / "b").write_text("new")
    assert contents(tmp_path) == {"a.json": "old", "b": False}


def test_a_full_disk_is_named_by_the_users_folder(tmp_path):
    with pytest.raises(OSError) as raised, atomic(tmp_path / "a") as scratch, atomic(scratch) as inner:
        raise OSError(errno.ENOSPC, "a library's long account", str(inner))
    assert (raised.value.filename, raised.value.strerror) == (str(tmp_path), os.strerror(errno.ENOSPC))


def test_the_longest_name_can_be_written(tmp_path):
    with atomic(tmp_path / ("a" * 255)) as scratch:
        scratch.write_text("whole")
    assert contents(tmp_path) == {"a" * 255: "whole"}


def test_netcdf_by_way_of_memory_is_whole(tmp_path):
    tree = xr.DataTree.from_dict({"group": xr.Dataset({"x": ("n", np.arange(1e5))}, attrs={"name": "τ"})})
    write_netcdf(tree, tmp_path / "a.nc")
    with xr.open_datatree(tmp_path / "a.nc") as stored:
        assert stored.identical(tree)


@pytest.mark.parametrize(
    ("name", "folder", "message"),
    [
        ("file", True, "is a file"),
        (".", False, "is a folder"),
        ("file/below/a", False, "Not a directory"),
        ("link/a", False, "nothing can be made there"),
        ("a" * 300, False, "too long"),
    ],
)
def test_a_place_that_cannot_be_written_is_refused(tmp_path, name, folder, message):
    (tmp_path / "file").touch()
    (tmp_path / "link").symlink_to("nowhere")
    with pytest.raises(InputError, match=message):
        check_writable(tmp_path / name, folder=folder)


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="needs a folder that not even root can write")
def test_permissions_are_not_taken_on_trust():
    with pytest.raises(InputError, match="Cannot write /proc/knjax"):
        check_writable("/proc/knjax", folder=True)


def test_checking_makes_nothing(tmp_path):
    check_writable(tmp_path / "new" / "a")
    assert contents(tmp_path) == {}


def test_only_a_newer_or_damaged_format_is_refused():
    for older in (1, np.int64(2)):
        check_version(older, 2, "a")
    with pytest.raises(InputError, match="a has format version 3, and this knjax reads up to 2"):
        check_version(3, 2, "a")
    for damaged in (None, "1", 0, True, 1.5):
        with pytest.raises(InputError, match="damaged"):
            check_version(damaged, 2, "a")
