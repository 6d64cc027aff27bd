"""The merger model: its emulator, its source, its commands, and the training of a family."""

import json
import os

import jax
import numpy as np
import pytest
from click.testing import CliRunner
from scipy.stats import multivariate_normal

import knjax
from knjax.bayes.diagnostics.mocks import make_mock
from knjax.cli import main
from knjax.emulator.spectral import examples, model, runs, training, validation
from knjax.kilonova.family import read_family

EMULATOR = model.kilonova_emulator(None)
MEMBERS = runs.design(EMULATOR.family, 4, [7])
DATA = "at2017gfo-photometry"
OBSERVED = {"inclination_deg": 30.0, "distance_mpc": 41.0, "scatter_mag": 0.1}


def run(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


@pytest.fixture(scope="module")
def problem():
    return knjax.make_problem(DATA, model="merger", until_days=10)


def test_the_shipped_weights_are_small_and_of_the_shipped_family():
    assert EMULATOR.family == read_family(training.MERGER_FAMILY)
    assert model.MERGER.stat().st_size < 5e6 and len(EMULATOR.family.ranges) < 14


@pytest.mark.parametrize("values", MEMBERS)
def test_more_heating_is_exactly_more_and_clearer_mass(values):
    heavier = {name: x * 1.5 if "mass" in name else x for name, x in values.items()}
    for name in ("polar_kappa", "equatorial_kappa", "wind_kappa", "thermalisation_scale", "heating_scale"):
        heavier[name] /= 1.5
    np.testing.assert_allclose(EMULATOR.light(heavier).sum(-1), EMULATOR.light(values).sum(-1), 1e-3)


def test_the_fits_light_is_the_tables(problem):
    values = MEMBERS[0]
    table, days = knjax.predict_merger(**values), np.array([0.7, 2.0, 6.0])
    way = {"distance_mpc": 41.0, "redshift": 0.009783, "ebv_galactic": 0.105, "inclination_deg": 30}
    seen = knjax.observe(table, bands="i,Ks", time_days=days, **way)
    fitted = jax.jit(lambda x: problem.magnitudes(x, seen.time_days.values, seen.band.values))(
        values | OBSERVED
    )
    np.testing.assert_allclose(fitted, seen.magnitude, atol=0.02)
    curve = knjax.physical_curve(table, inclination_deg=30)
    summed = jax.jit(problem.log10_luminosity)(values | OBSERVED, curve.time_days.values)
    np.testing.assert_allclose(summed, curve.log10_luminosity, atol=0.01)


@pytest.mark.parametrize("values", MEMBERS)
def test_the_loss_sees_the_light_that_the_table_holds(values):
    light = examples.coarse(EMULATOR.light(values))
    inputs = model.inputs_of(EMULATOR.family, values)
    learnt = np.exp(jax.jit(examples.log_bins)(EMULATOR.layers, inputs))
    bright = light > 0.02 * light[:, -1:]
    assert np.sqrt(np.mean(np.log(learnt[bright] / light[bright]) ** 2)) < 0.01


def test_an_opaque_equator_dims_the_blue_light():
    table = knjax.predict_merger(dynamical_mass_msun=0.02, polar_share=0.3, equatorial_kappa=20)
    pole, equator = (
        knjax.observe(table, bands="g", time_days=1.5, distance_mpc=40, inclination_deg=x).magnitude.item()
        for x in (0, 90)
    )
    assert equator > pole + 0.4


@pytest.mark.slow
def test_the_likelihood_includes_the_emulators_error_and_has_a_gradient(problem):
    (points,), values = problem.points, MEMBERS[0] | OBSERVED
    assert 0.01 < points.model_error.min() < points.model_error.max() < 0.5
    shared = 2.5**2 * points.model_modes.T @ points.model_modes
    assert 0.7 < np.trace(shared) / np.sum(points.model_error**2) < 1
    np.fill_diagonal(shared, points.err_plus**2 + 0.1**2 + points.model_error**2)
    excess = points.measured - np.asarray(jax.jit(problem.magnitudes)(values), float)
    found, slope = jax.jit(jax.value_and_grad(problem.log_likelihood))(values)
    assert found == pytest.approx(multivariate_normal(cov=shared).logpdf(excess), rel=1e-3)
    assert all(np.isfinite(x) and x != 0 for x in slope.values())

    replicas = points.replicate(np.zeros((20_000, len(excess))), np.array([0.1]), np.random.default_rng(0))
    assert replicas.mean(1).var() == pytest.approx(shared.mean(), rel=4 * np.sqrt(2 / 20_000))


def test_a_mocks_likelihood_counts_the_transports_noise_with_the_emulators_error(problem):
    (points,), curve = problem.points, np.full(len(problem.points[0].measured), 5.0)
    share = 0.04 / points.errors_dex(curve, 0.1)
    (mock,) = make_mock(problem, MEMBERS[0] | OBSERVED, curve, share, np.random.default_rng(0)).points
    np.testing.assert_allclose(mock.model_error, np.hypot(points.model_error, 0.1))
    np.testing.assert_allclose(mock.model_modes / mock.model_error, points.model_modes / points.model_error)


def test_validation_recovers_a_known_error_under_noise():
    rng = np.random.default_rng(0)
    noisy = (
        EMULATOR.light(values) * 1.05 * rng.exponential(1, (runs.GROUPS, *runs.SHAPE)) for values in MEMBERS
    )
    bright = validation.summarise(validation.measure(EMULATOR, MEMBERS, noisy))["validation"]["bright"]
    assert bright["noise_mag"] > 0.06 and bright["rms_mag"] == pytest.approx(0.05 * validation.MAG, rel=0.12)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fix": {"wind_mass_msun": 0.2}}, "wind_mass_msun = 0.2 is not allowed"),
        ({"priors": {"wind_beta": "uniform(0.1, 0.3)"}}, "outside the allowed range"),
        ({"geometry": "torus"}, "no meaning for the model merger"),
        ({"emulator": model.MERGER.with_name("torus-constant.npz")}, "train --kilonova"),
        ({"model": "emulator", "emulator": model.MERGER}, "family of kilonovae"),
    ],
)
def test_a_setting_beyond_the_model_is_refused(settings, message):
    with pytest.raises(knjax.InputError, match=message):
        knjax.make_problem(DATA, **{"model": "merger"} | settings)


@pytest.mark.parametrize(
    ("days", "band", "redshift", "message"),
    [
        (0.05, "r", 0.01, "from_days=0.101"),
        (40, "r", 0.01, "until_days=31.9"),
        (2, "u", 1.0, "Band u lies at 0.178"),
    ],
)
def test_data_beyond_the_model_are_refused(days, band, redshift, message):
    data = ([days, 3.0, 4.0], [band, "r", "r"], [20.0, 21.0, 22.0], [0.1] * 3)
    with pytest.raises(knjax.InputError, match=message):
        knjax.make_problem(data, model="merger", redshift=redshift, extinction_corrected=True)


def test_no_light_is_given_beyond_the_models_days_and_wavelengths(problem):
    values = MEMBERS[0] | OBSERVED
    with pytest.raises(knjax.InputError, match=r"holds only from day 0.101 to 31.9"):
        problem.magnitudes(values, [2.0, 60.0], "r")
    with pytest.raises(knjax.InputError, match=r"holds only from day 0.1 to 31.6"):
        problem.log10_luminosity(values, 0.01)
    with pytest.raises(knjax.InputError, match=r"holds from 0.2 to 5 µm"):
        knjax.observe(knjax.predict_merger(), bands="F1000W", distance_mpc=40, inclination_deg=30)


def test_a_family_whose_parameters_are_named_as_one_bodys_can_be_drawn():
    table = knjax.predict_merger().assign_attrs(kappa=1.0, shape=2.0)
    seen = knjax.observe(table, bands="r", distance_mpc=40, inclination_deg=30, time_days=[1, 2])
    assert knjax.plot_table(seen).get_suptitle() == "seen at 30° from 40 Mpc"


def test_beside_a_grey_kilonova_each_takes_the_emulator_of_its_kind():
    own = [model.MERGER, model.MERGER.with_name("torus-constant.npz")]
    grey, merger = knjax.make_problem("at2017gfo", model="emulator+merger", emulator=own).sources
    assert grey.describe() == {"geometry": "torus", "profile": "constant"} and merger.emulator.is_shipped


def test_a_run_is_not_taken_up_once_its_familys_grid_has_changed(tmp_path):
    grid, path = tmp_path / "cells.csv", tmp_path / "family.toml"
    path.write_text('[[component]]\ngrid = "cells.csv"\nkappa = [1, 10]')
    names = set()
    for second, density in enumerate((1e-13, 2e-13, 1e-13)):
        grid.write_text(f"speed,density\n0.05,{density}\n0.15,1e-15\n")
        os.utime(grid, (second, second))
        names.add(runs.Order({"kappa": 2.0}, 1000, 0).name(read_family(path)))
    assert len(names) == 2


def test_predict_writes_the_table_and_the_file_that_asks_the_transport_for_it(tmp_path):
    flags = [
        "--from-prior",
        "--seed",
        3,
        "--set",
        "wind_mass_msun=0.03",
        "--write-kilonova",
        tmp_path / "k.toml",
    ]
    result = run("predict", "--model", "merger", *flags, "--out", tmp_path / "t.csv")
    assert (result.exit_code, result.stderr) == (0, "")
    table, kilonova = knjax.load_table(tmp_path / "t.csv"), knjax.read_kilonova(tmp_path / "k.toml")
    values = {name: table.attrs[name] for name in EMULATOR.family.ranges}
    assert values["wind_mass_msun"] == 0.03 and values["wind_beta"] != EMULATOR.family.middle["wind_beta"]
    np.testing.assert_allclose(table.luminosity, knjax.predict_merger(**values).luminosity, 1e-6)
    assert (
        kilonova.describe()
        == json.loads(table.attrs["kilonova"])
        == knjax.merger_kilonova(**values).describe()
    )
    assert kilonova.mass_msun == pytest.approx(0.03 + values["dynamical_mass_msun"])


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("predict --model merger --set wind_mass_msun=1", "outside the emulator's range"),
        ("predict --model merger --set wind_mass=0.01", "Did you mean wind_mass_msun"),
        ("predict --model merger --set wind_beta", "Write it as --set wind_mass_msun=0.03"),
        ("predict --model merger --set wind_beta=nan", "wind_beta needs a number"),
        ("predict --model merger --beta 0.2", "takes --set"),
        ("predict --model merger --seed 2", "goes with --from-prior"),
        ("predict --set wind_beta=0.1", "goes with --model merger"),
        ("train --kilonova merger --geometry torus", "one grey body"),
        ("train --kilonova merger --range wind_beta=0.05,0.1", "--start-from"),
        ("train --start-from merger", "goes with --kilonova"),
    ],
)
def test_a_mistaken_command_is_refused(command, message, tmp_path):
    result = run(*command.split(), "--out", tmp_path / ("a.npz" if "train" in command else "a.csv"))
    assert result.exit_code == 2 and message in result.stderr and not list(tmp_path.iterdir())


def test_a_damaged_file_is_refused(tmp_path):
    with np.load(model.MERGER) as archive:
        np.savez(
            tmp_path / "cut.npz", **{name: archive[name] for name in archive.files if name != "weight_1"}
        )
    with pytest.raises(knjax.InputError, match="damaged"):
        knjax.predict_merger(emulator=tmp_path / "cut.npz")


FAMILY = """
[[component]]
geometry = "sphere"
beta = 0.15
mass_msun = [0.005, 0.02]
kappa = 1
kappa_slope = 1
"""


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::knjax.KnjaxWarning")
def test_a_family_of_ones_own_is_trained_resumed_improved_and_checked_by_the_transport(tmp_path):
    (family := tmp_path / "family.toml").write_text(FAMILY)
    out, work = tmp_path / "own.npz", tmp_path / "work"
    recipe = {"runs": 4, "packets": 6e4, "validation_runs": 2, "validation_packets": 2e5, "steps": 1000}

    def stop(stage, fraction):
        if stage == "Learning" and fraction:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        knjax.train_kilonova(out, family, work=work, progress=stop, **recipe)
    made, stages = {path: path.stat().st_mtime_ns for path in work.glob("runs/*")}, []
    record = knjax.train_kilonova(out, family, work=work, progress=lambda *x: stages.append(x), **recipe)
    assert ("Learning", 0) not in stages and all(path.stat().st_mtime_ns == x for path, x in made.items())
    assert record["rms_mag"] < 0.1

    narrow = {"start_from": out, "ranges": {"mass_msun": (0.015, 0.02)}}
    later = knjax.train_kilonova(tmp_path / "more.npz", family, work=work, **narrow, **recipe | {"runs": 2})
    assert later["all_runs"] == 6 and later["rms_mag"] < 0.1

    way = {"bands": "r,J", "distance_mpc": 40, "inclination_deg": 60, "time_days": [1, 2, 4]}
    seen = knjax.observe(knjax.predict_merger(emulator=out, mass_msun=0.012), **way)
    fix = {"inclination_deg": 60, "scatter_mag": 0.03}
    result = knjax.fit(
        seen, model="merger", emulator=out, fix=fix, draws=200, verify=True, verify_packets=30_000
    )
    mass, check = result.summary["parameters"]["mass_msun"], result.summary["verification"]
    assert 0.01 < mass["q05"] < 0.012 < mass["q95"] < 0.015
    assert check["rms_mag"] < 0.1 + 2 * check["noise_rms_mag"]
    knjax.save_fit(result, tmp_path / "fit")
    assert (tmp_path / "fit/ejecta.png").exists() and knjax.load_fit(tmp_path / "fit").problem.free == (
        "mass_msun",
    )
