import json
import os
import shutil

import pytest
from click.testing import CliRunner

from knjax import load_fit
from knjax.cli import main
from knjax.cli.fit import command
from knjax.cli.gathering import gather

SPHERE = ["--geometry", "sphere", "--fix", "beta=0.1", "--draws", "100"]
HEADER = "time_days,log10_luminosity,error_dex\n"


def run(*words):
    return CliRunner().invoke(main, [str(word) for word in words])


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli") / "free"
    return folder, run("fit", "at2017gfo", *SPHERE, "--out", folder)


def test_results_go_to_standard_output_and_warnings_to_standard_error(fitted):
    folder, done = fitted
    assert done.exit_code == 0, done.output
    summary = json.loads((folder / "summary.json").read_text())
    printed = next(line.split() for line in done.stdout.splitlines() if line.startswith("mass_msun"))
    assert float(printed[1]) == pytest.approx(summary["parameters"]["mass_msun"]["median"], rel=0.05)
    assert done.stderr.splitlines() == [f"Warning: {warning}" for warning in summary["warnings"]]


@pytest.mark.slow
def test_saved_fits_are_ranked_and_an_edited_one_is_refused(fitted, tmp_path):
    folder, _ = fitted
    heavy = ["--prior", "mass_msun=loguniform(0.2,0.3)"]
    assert run("fit", "--config", folder / "fit.toml", *heavy, "--out", tmp_path / "heavy").exit_code == 0
    done = run("compare", tmp_path / "heavy", folder, "--draws", 100, "--out", tmp_path / "ranked.json")
    assert done.exit_code == 0, done.output
    best, worst = json.loads((tmp_path / "ranked.json").read_text())["fits"]
    assert best["name"] == str(folder) and best["elpd_loo"] > worst["elpd_loo"]

    shutil.copy(folder / "fit.toml", tmp_path / "heavy")
    assert "was changed" in run("compare", tmp_path / "heavy", folder).stderr
    assert "was changed" in run("report", tmp_path / "heavy").stderr


def test_stored_fits_are_compared_and_reported_and_a_users_file_is_kept(repository, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stored = shutil.copytree(repository / "tests/stored/1/photometry-fit", tmp_path / "old")
    assert run("report", "old", "--out", "new").exit_code == 0
    assert len(os.listdir(stored)) == 3 and (tmp_path / "new/report.html").exists()
    (tmp_path / "a.json").write_text('{"mine": 1}')
    first, second = (run("compare", "old", "new", "--out", "a.json") for _ in range(2))
    assert "does not tell old from new" in first.stdout
    assert "kept as a.json.old" in first.stderr and "kept as" not in second.stderr
    assert (tmp_path / "a.json.old").read_text() == '{"mine": 1}'
    rows = json.loads((tmp_path / "a.json").read_text())["fits"]
    evidence = load_fit(stored).summary["sampling"]["log_evidence"]
    assert [(row["log_evidence"], row["elpd_difference"]) for row in rows] == [(evidence, 0)] * 2


# The signal is sent at the moment that the sampler returns, and the check by the transport never ends.
STOPPED = """
import os, signal, threading
from knjax.bayes import fitting
from knjax.bayes.diagnostics import judging
from knjax.cli import main

def stop(*arguments, real=judging.judge):
    os.kill(os.getpid(), signal.SIGTERM)
    return real(*arguments)

judging.judge, fitting.verify = stop, lambda *_: threading.Event().wait()
main()
"""


@pytest.mark.slow
def test_a_stop_after_the_sampling_keeps_the_draws_and_their_report_can_be_drawn(fitted, python, tmp_path):
    whole, _ = fitted
    folder = shutil.copytree(whole, tmp_path / "my fit")
    (folder / "table.tex").write_text("edited")
    process = python(STOPPED, "fit", "at2017gfo", *SPHERE, "--verify", "--out", "my fit")
    complaints = process.communicate(timeout=600)[1]
    assert process.returncode == 143 and "`knjax report 'my fit'`" in complaints
    assert sorted(os.listdir(folder)) == ["fit.toml", "posterior.nc", "summary.json", "table.tex.old"]
    assert (folder / "table.tex.old").read_text() == "edited" and "table.tex.old" in complaints
    assert load_fit(folder).posterior.equals(load_fit(whole).posterior)

    draws = (folder / "posterior.nc").stat().st_mtime_ns
    done = run("report", folder)
    assert done.exit_code == 0 and "stopped before the transport had checked" in done.stderr
    assert (folder / "posterior.nc").stat().st_mtime_ns == draws
    assert (folder / "corner.png").read_bytes() == (whole / "corner.png").read_bytes()
    assert json.loads((folder / "summary.json").read_text())["files"] == sorted(os.listdir(whole))


def test_flags_override_a_config(tmp_path):
    (tmp_path / "curve.csv").write_text(HEADER + "1,41.5,0.1\n2,41.2,0.1\n3,41.0,0.1\n")
    config = 'data = "curve.csv"\nseed = 3\nverify = true\n'
    config += '[fix]\nbeta = 0.2\ntau_e = 1\n[priors]\nshape = "uniform(1,2)"'
    (tmp_path / "my.toml").write_text(config)
    words = [
        "--config",
        str(tmp_path / "my.toml"),
        "--prior",
        "beta=uniform(0.1,0.2)",
        "--fix",
        "shape=2",
        "--seed",
        "0",
    ]
    curve, settings = gather(None, command.make_context("fit", words).params)
    assert len(curve) == 3
    assert settings == {
        "seed": 0,
        "verify": True,
        "fix": {"tau_e": 1, "shape": 2},
        "priors": {"beta": "uniform(0.1,0.2)"},
    }


def test_a_peculiar_velocity_replaces_the_distance_of_a_config(repository, tmp_path):
    (tmp_path / "my.toml").write_text('[priors]\ndistance_mpc = "normal(355.8, 5.3)"')
    words = ["--config", str(tmp_path / "my.toml"), "--redshift", "0.076", "--peculiar-velocity-kms", "600"]
    source = str(repository / "tests/observations/cases/redshift-only.csv")
    _, settings = gather(source, command.make_context("fit", words).params)
    assert (settings["priors"], settings["peculiar_velocity_kms"]) == ({}, 600)


@pytest.mark.parametrize(
    ("words", "file", "message"),
    [
        ([], "", "Give a light curve"),
        (["missing.csv"], "", "missing.csv"),
        (["file"], "time_days,colour\n1,2\n", "colour"),
        (["file"], HEADER + "-2,41,0.1\n-1,41,0.1\n0,41,0.1\n", "time"),
        (["at2017gfo", "--fix", "beta"], "", "--fix beta=0.1"),
        (["at2017gfo", "--fix", "beta=fast"], "", "needs a number"),
        (["at2017gfo", "--fix", "beta=0.1", "--fix", "beta=0.2"], "", "twice"),
        (["at2017gfo", "--fix", "speed=0.1"], "", "Unknown parameter 'speed'"),
        (["at2017gfo", "--prior", "tau_e=loguniform(1,1000)"], "", "tau_e lies outside"),
        (["at2017gfo", "--emulator", "file"], "text", "not an emulator"),
        (["at2017gfo", "--gw-samples", "file"], "", "Cannot read"),
        (["at2017gfo", "--gw-angle-unit", "rad"], "", "goes with --gw-samples"),
        (["at2017gfo", "--config", "file"], "geometry: torus", "not a TOML file"),
        (["at2017gfo", "--config", "file"], "fix = 3", "fix must be"),
        (["at2017gfo", "--config", "file"], "geometri = 'torus'", "Did you mean geometry"),
        (["--config", "file"], "format_version = 99", "Upgrade"),
        (["--config", "file"], "[data]\ntime_days = [1]", "not a light curve"),
    ],
)
def test_a_mistake_gives_one_message_and_leaves_earlier_results(
    fitted, tmp_path, monkeypatch, words, file, message
):
    folder, _ = fitted
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").write_text(file)
    before = {path: path.stat().st_mtime_ns for path in folder.iterdir()}
    done = run("fit", *words, "--out", folder)
    assert (done.exit_code, done.stdout) == (2, "")
    assert done.stderr.startswith("Error: ") and message in done.stderr
    assert {path: path.stat().st_mtime_ns for path in folder.iterdir()} == before


def test_compare_and_calibrate_refuse_what_they_cannot_use(fitted, tmp_path):
    folder, _ = fitted
    for words, message in (
        (["compare", folder], "at least two"),
        (["compare", folder, tmp_path], "has no fit.toml"),
        (["report", tmp_path], "has no fit.toml"),
        (["calibrate", "at2017gfo", "--geometry", "cone", "--out", tmp_path], "prescription"),
    ):
        done = run(*words)
        assert done.exit_code == 2 and message in done.stderr
