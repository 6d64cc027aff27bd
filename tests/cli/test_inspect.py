import subprocess
import sys

import pytest
from click.testing import CliRunner

from knjax.cli import main

CURVE = "MJD;L (10^41 erg/s);err\n57984;4;0.4\n57983;8;0.8\n57985;n/a;\n57986,5;<1;\n"
FLAGS = ("--merger-time", "57982.5", "--redshift", "0")


def run(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "a $curve$.txt").write_text(CURVE)
    return tmp_path / "a $curve$.txt"


def test_it_shows_the_columns_the_rows_and_the_warnings(path):
    result = run("inspect", path, *FLAGS)
    assert result.exit_code == 0
    assert 'Time: column 1 "MJD", as MJD.' in result.stdout
    assert 'Luminosity: column 2 "L (10^41 erg/s)", as 1e+41 erg/s.' in result.stdout
    assert result.stdout.splitlines()[-1].split() == ["4", "41.000", "upper", "limit"]
    assert result.stderr.startswith("Warning: Skipped line 4")


def test_csv_is_alone_on_standard_output_and_reads_back(path, tmp_path):
    text = run("inspect", path, *FLAGS, "--csv").stdout
    assert text.splitlines() == [
        "time_days,log10_luminosity,err_minus_dex,err_plus_dex,upper_limit",
        "0.5,41.90308999,0.045757491,0.041392685,0",
        "1.5,41.60205999,0.045757491,0.041392685,0",
        "4,41,0,0,1",
    ]
    (tmp_path / "again.csv").write_text(text)
    again = run("inspect", tmp_path / "again.csv", "--csv")
    assert (again.stdout, again.stderr) == (text, "")


def test_plot(path, tmp_path):
    assert run("inspect", path, *FLAGS, "--plot", tmp_path / "curve.png").exit_code == 0
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")


def test_mistakes_give_one_message_and_status_2(path, tmp_path):
    for arguments, message in (
        ((path,), "--merger-time"),
        ((tmp_path / "absent.csv",), "no such file. The built-in data are at2017gfo"),
        ((tmp_path,), "cannot be read"),
        (("at2017gfo", "--plot", tmp_path / "curve.doc"), "must end in .png"),
    ):
        result = run("inspect", *arguments)
        assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
        assert message in result.stderr


def test_datasets_lists_names_that_can_be_read():
    listing = run("datasets").stdout
    names = [line for line in listing.splitlines() if not line.startswith(" ")]
    assert names == ["at2017gfo", "at2017gfo-waxman"]
    assert "Waxman et al. 2018" in listing
    assert all(run("inspect", name).exit_code == 0 for name in names)


def test_it_does_not_import_jax():
    script = (
        "import sys, knjax.cli; knjax.cli.main(['inspect', 'at2017gfo'], standalone_mode=False);"
        "assert 'jax' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
