"""The examples run, and those that state a result reach it."""

import runpy
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = {path.stem: path for path in (Path(__file__).parents[1] / "examples").glob("*.py")}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run_example(name):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr("sys.argv", [name])
        names = runpy.run_path(str(EXAMPLES[name]), run_name="__main__")
        assert capsys.readouterr().out
        return names

    return run_example


def test_descent_through_the_transport_finds_the_shape(run):
    assert run("gradients")["shape"] == pytest.approx(3, rel=0.15)


def test_a_new_geometry_keeps_the_energy_budget(run):
    # ∫ Λ τ dτ = <1/γ> ∫ Q t dt, which is (1 - β²/2) × the isotope's lifetime.
    table = run("new_geometry")["table"]
    weight = (table.tau_hi**2 - table.tau_lo**2) / 2 / table.sizes["mu"]
    error = np.linalg.norm(weight * table.error)
    assert error < 0.003 and table.unfinished == 0
    assert float((weight * table.luminosity).sum()) == pytest.approx(0.995 * 0.5, abs=4 * error)


@pytest.mark.parametrize("name", sorted(set(EXAMPLES) - {"gradients", "new_geometry"}))
def test_example_runs(run, name):
    run(name)
