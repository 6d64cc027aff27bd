"""Files: what is saved comes back, and what is damaged, newer or hostile is refused."""

import json
import pickle

import jax
import numpy as np
import pytest

import knjax
from knjax.emulator import load_emulator, shipped_emulator
from knjax.emulator.store import SHIPPED, save_emulator

GOOD = SHIPPED / "ellipsoid-broken-power-law.npz"


def rewritten(path, header=None, **arrays):
    with np.load(GOOD) as archive:
        contents = dict(archive)
    text = json.dumps(json.loads(contents["header"].tobytes()) | (header or {}))
    contents |= {"header": np.frombuffer(text.encode(), np.uint8), **arrays}
    np.savez(path, **{name: array for name, array in contents.items() if array is not None})
    return path


def same(first, second):
    return jax.tree.all(jax.tree.map(np.array_equal, first, second))


def test_a_saved_emulator_comes_back(tmp_path):
    save_emulator(shipped_emulator(), tmp_path / "copy.npz")
    assert same(load_emulator(tmp_path / "copy.npz"), shipped_emulator())


def test_a_cut_or_a_flipped_bit_never_changes_the_emulator_in_silence(tmp_path):
    good, path, random = GOOD.read_bytes(), tmp_path / "bad.npz", np.random.default_rng(0)
    for place in [0, *random.integers(len(good), size=40), *range(len(good) - 600, len(good), 7)]:
        for damaged in good[:place], good[:place] + bytes([good[place] ^ 4]) + good[place + 1 :]:
            path.write_bytes(damaged)
            try:
                assert same(load_emulator(path), shipped_emulator())
            except knjax.InputError as error:
                assert "damaged" in str(error)


@pytest.mark.parametrize(
    "change",
    [
        {"weight_1": np.zeros((3, 3))},
        {"bias_2": np.full(shipped_emulator().layers[2].bias.shape, np.nan)},
        {"shells": np.full((2, 4), np.nan)},
        {"weight_2": None, "bias_2": None},
        {"colour_weight_2": None, "colour_bias_2": None},
        {"colour_bias_0": np.full(shipped_emulator().colour_layers[0].bias.shape, np.nan)},
        {"header": {"geometry": "cube"}},
        {"header": {"ranges": {"tau": [0.01, 10], "shape": [1, 2], "beta": [0.1, 0.2]}}},
        {"header": {"record": {}}},
        {"header": {"format": "something else"}},
    ],
)
def test_a_file_that_does_not_hold_together_is_refused(tmp_path, change):
    with pytest.raises(knjax.InputError, match="damaged or is not an emulator"):
        load_emulator(rewritten(tmp_path / "bad.npz", **change))


def test_a_newer_format_and_a_missing_file_are_named(tmp_path):
    with pytest.raises(knjax.InputError, match=r"format version 99.*Upgrade knjax"):
        load_emulator(rewritten(tmp_path / "new.npz", {"format_version": 99}, weight_0=None))
    with pytest.raises(knjax.InputError, match="no emulator file"):
        load_emulator(tmp_path / "absent.npz")


def test_loading_never_unpickles(tmp_path):
    marker = tmp_path / "ran"

    class Trap:
        def __reduce__(self):
            return marker.touch, ()

    (tmp_path / "pickle.npz").write_bytes(pickle.dumps(Trap()))
    for path in tmp_path / "pickle.npz", rewritten(tmp_path / "object.npz", weight_0=np.array([Trap()])):
        with pytest.raises(knjax.InputError):
            load_emulator(path)
    assert not marker.exists()
