"""Files that released versions stored must open whole. Run this file to record the contents of new ones.

stored/N holds small files of each kind, and stored/N/contents.json what was read from them then. A later
version may read more from them, never less. A release freezes its folder, with a copy of the interface record
in it. New formats and new kinds of file go into the next folder.
"""

import dataclasses
import hashlib
import json
import shutil
from collections.abc import Mapping
from pathlib import Path

import jax
import numpy as np
import pytest
import xarray as xr

import knjax
from knjax.bayes import hubble, settings
from knjax.discovery.classifying import ranked
from knjax.emulator import store
from knjax.emulator.spectral import model
from knjax.kilonova import reading
from knjax.kilonova.family import read_family
from knjax.signatures import is_signed
from knjax.transport import grid, spectral_table, table

STORED = Path(__file__).with_name("stored")
RECORD = "contents.json"
FROZEN = {
    "1": "57216f5d8fbc6ab0f9556b9c31cb908b94b77b9bbfedaba25f083e91303fa2bb",  # knjax 0.1.0
    "2": "56cf36caa4d948309b12bb0624749c63cf009d1d235b096cd3ec01839e9390f0",  # knjax 0.2.0
}


def emulated(emulator):
    """Weights mean nothing without the code that reads them, so the light itself is held."""
    middle = {name: np.mean(ends) for name, ends in emulator.ranges.items() if name != "tau"}
    light, theta, share = emulator.spectrum(np.geomspace(0.02, 8, 5)[:, None], np.array([0.1, 0.9]), **middle)
    facts = {name: getattr(emulator, name) for name in ("geometry", "profile", "ranges", "record")}
    return facts | {"light": light, "theta": theta, "share": share}


def open_grid(folder):
    models = [(knjax.Ellipsoid(shape, 0.2), knjax.RProcessHeating(3.0)) for shape in (2.0, 0.5)]
    return knjax.simulate_grid(models, folder, packets=20_000, bins=knjax.Bins(0.1, 10, 4, 2))


def open_config(path):
    keywords = knjax.load_config(path)
    problem = knjax.make_problem(keywords.pop("data"), **keywords)
    return keywords | {"free": sorted(problem.free), "fixed": problem.fixed}


def open_family(path):
    family = read_family(path)
    return {"ranges": family.ranges, "middle": family.kilonova(family.middle).describe()}


def open_merger_fit(folder):
    """Its emulator counts as the user's own once knjax ships another, so a test below holds that."""
    result = knjax.load_fit(folder)
    return dataclasses.replace(result, settings=dataclasses.replace(result.settings, emulator=None))


def open_json(path):
    """Only users' scripts read these. knjax must know them as its own, to replace them."""
    return json.loads(path.read_text("utf-8")) | {"signed": is_signed(path)}


OPENERS = {
    **{
        f"{kind}.{end}": knjax.load_table
        for kind in ("table", "curve", "magnitudes", "spectral-table")
        for end in ("csv", "nc")
    },
    "grid": open_grid,
    "emulator.npz": knjax.load_emulator,
    "kilonova-emulator.npz": lambda path: knjax.predict_merger(emulator=path).luminosity.to_dataset(),
    "fit": knjax.load_fit,
    "photometry-fit": knjax.load_fit,
    "own-source-fit": knjax.load_fit,
    "merger-fit": open_merger_fit,
    "impostor-fit": knjax.load_fit,
    "kilonova/model.toml": lambda path: knjax.read_kilonova(path).describe(),
    "family.toml": open_family,
    "classification.json": open_json,
    "hubble.json": open_json,
    "config/settings.toml": open_config,
    "binary/settings.toml": open_config,
}


def contents(thing, at=""):
    """Every value in `thing` by its place. An array gives its shape and a sum that depends on its order."""
    if isinstance(thing, knjax.Emulator):
        thing = emulated(thing)
    elif isinstance(thing, xr.DataTree):
        thing = {node.name or "": node.to_dataset() for node in thing.subtree}
    elif isinstance(thing, xr.Dataset):
        arrays = {name: x.values for name, x in thing.variables.items()}
        thing = arrays | {"attrs": thing.attrs, "sizes": dict(thing.sizes)}
    elif dataclasses.is_dataclass(thing):
        thing = {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing)}
    elif isinstance(thing, list | tuple):
        thing = dict(enumerate(thing))

    if isinstance(thing, Mapping):
        return {k: v for name, part in thing.items() for k, v in contents(part, f"{at}/{name}").items()}
    array = np.asarray(thing)
    if not array.ndim:
        return {at: array.item()}
    if array.dtype.kind not in "fiub":
        return {at: " ".join(map(str, array.ravel()))}
    values = np.nan_to_num(array.ravel().astype(float), nan=-1, posinf=-2, neginf=-3)
    return {f"{at} {array.shape}": values @ np.linspace(1, 2, values.size)}


@pytest.mark.parametrize("release", FROZEN)
def test_what_a_release_promised_is_never_edited(release):
    folder, digest = STORED / release, hashlib.sha256()
    for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()):
        digest.update(name.encode() + (folder / name).read_bytes())
    assert digest.hexdigest() == FROZEN[release], f"Restore {folder} from git, and mend the code instead."


def specimens():
    for record in sorted(STORED.glob(f"*/{RECORD}")):
        for name, recorded in json.loads(record.read_text("utf-8")).items():
            yield pytest.param(record.parent, name, recorded, id=f"{record.parent.name}/{name}")


@pytest.mark.parametrize(("folder", "name", "recorded"), list(specimens()))
def test_a_stored_file_opens_whole(folder, name, recorded, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    found = contents(OPENERS[name](copy / name))
    expected = {at: pytest.approx(x, rel=1e-5) if isinstance(x, float) else x for at, x in recorded.items()}
    assert {at: found.get(at, "missing") for at in recorded} == expected


@pytest.mark.parametrize(
    "folder",
    [
        pytest.param(path, id=path.name, marks=[pytest.mark.slow] * (path.name == "merger-fit"))
        for path in sorted(STORED.glob("*/*fit"))
    ],
)
def test_a_stored_fit_can_be_reported_again(folder, tmp_path):
    result = knjax.load_fit(folder)
    knjax.save_fit(result, tmp_path / "again")
    assert knjax.load_fit(tmp_path / "again").posterior.equals(result.posterior)
    assert set(result.summary["priors"] if result.lacks_code else result.problem.free) <= set(
        result.posterior
    )


@pytest.mark.parametrize("name", ["fit", "photometry-fit"])
def test_the_first_releases_draws_have_the_likelihood_that_it_gave_them(name):
    result = knjax.load_fit(STORED / "1" / name)
    draws = {key: result.posterior[key].values.ravel() for key in result.problem.free}
    (stored,) = result.tree["log_likelihood"].data_vars.values()
    found = jax.jit(jax.vmap(result.problem.log_likelihood))(draws)
    # Single precision leaves a luminosity of 41 dex uncertain by 4e-6, against errors of a few 0.01.
    np.testing.assert_allclose(found, stored.sum("point").values.ravel(), atol=0.01)


@pytest.mark.slow
def test_a_merger_fit_keeps_its_own_model_when_knjax_ships_another(monkeypatch):
    other = model.load_kilonova_emulator(STORED / "2" / "kilonova-emulator.npz")
    monkeypatch.setattr(model, "_shipped", lambda: other)
    result = knjax.load_fit(STORED / "2" / "merger-fit")
    curve = result.tree["model"].dataset.magnitude.sel(quantile=0.5, band="r").isel(time_days=24)
    forecast = knjax.forecast(STORED / "2" / "merger-fit", "r", curve.time_days.item())
    assert forecast.table["median"].item() == pytest.approx(curve.item(), abs=0.05)
    draws = {key: result.posterior[key].values.ravel() for key in result.problem.free}
    found = jax.jit(jax.vmap(result.problem.log_likelihood))(draws)
    stored = result.tree["log_likelihood"].dataset.magnitude.sum("point").values.ravel()
    np.testing.assert_allclose(found, stored, atol=0.01)


def test_a_classification_still_gives_all_that_it_gave_of_a_model():
    rows = json.loads((STORED / "2" / "classification.json").read_text("utf-8"))["models"]
    (row,) = ranked({"flare": knjax.load_fit(STORED / "2" / "impostor-fit")})
    assert row.keys() >= rows[0].keys()


@pytest.mark.parametrize(
    ("module", "name"),
    [
        *((table, "table.nc"), (grid, "grid"), (store, "emulator.npz"), (settings, "fit")),
        *((spectral_table, "spectral-table.nc"), (reading, "kilonova/model.toml")),
        *((model, "kilonova-emulator.npz"), (hubble, "hubble.json")),
    ],
)
def test_every_version_of_every_format_has_a_specimen(module, name):
    records = (json.loads(path.read_text("utf-8")) for path in STORED.glob(f"*/{RECORD}"))
    assert sum(name in record for record in records) >= module.FORMAT_VERSION


if __name__ == "__main__":
    for folder in (folder for folder in STORED.iterdir() if folder.name not in FROZEN):
        known = json.loads((folder / RECORD).read_text("utf-8")) if (folder / RECORD).exists() else {}
        new = [name for name in OPENERS if name not in known and (folder / name).exists()]
        known |= {name: contents(OPENERS[name](folder / name)) for name in new}
        (folder / RECORD).write_text(json.dumps(known, indent=0, ensure_ascii=False) + "\n", "utf-8")
        print(f"Recorded {len(new)} new files in {folder}.")
