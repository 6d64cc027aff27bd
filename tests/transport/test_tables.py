"""Stored tables, and curves in physical units."""

import numpy as np
import pytest
import xarray as xr

import knjax
from knjax import Bins, Ellipsoid, InputError, KnjaxWarning, RProcessHeating
from knjax.transport import describe, interpolate, make_table


def smooth(tau, mu):
    return tau**-1.3 / (1 + (0.1 / tau) ** 2) * (1 + 2 * mu**2)


def averaged(bins):
    fine = (np.arange(40) + 0.5) / 40
    tau, mu = (edges[:-1, None] + np.diff(edges)[:, None] * fine for edges in (bins.tau_edges, bins.mu_edges))
    values = smooth(tau[:, :, None, None], mu).mean((1, 3))
    return make_table(values, 0.01 * values, bins, describe(Ellipsoid(2.0), RProcessHeating(), None))


@pytest.mark.parametrize("mu", [0.0, 0.37, 1.0, -1.0])
def test_interpolation_undoes_the_averaging(mu):
    tau = np.geomspace(0.01, 10, 77)
    values = interpolate(averaged(Bins()).luminosity.values, Bins(), tau, mu)
    np.testing.assert_allclose(values, smooth(tau, mu), rtol=3e-3)
    # The error is of third order, and largest at the two ends, where the parabola leans on one side.
    np.testing.assert_allclose(values[1:-1], smooth(tau, mu)[1:-1], rtol=1e-3)


def test_a_physical_curve_is_in_days_and_erg_per_second():
    curve = knjax.physical_curve(averaged(Bins()), mass_msun=0.01, kappa=1.0, inclination_deg=60.0)
    expected = 0.01 * 1.9884e43 * 5.4443**-1.3 * smooth(curve.time_days / 5.4443, 0.5)
    np.testing.assert_allclose(curve.log10_luminosity, np.log10(expected), atol=1e-3)
    np.testing.assert_allclose(curve.error_dex, 0.01 / np.log(10), rtol=0.15)


def test_dark_points_are_left_out_with_a_warning():
    table = averaged(Bins())
    table.luminosity[:5] = 0
    with pytest.warns(KnjaxWarning, match="were left out"):
        curve = knjax.physical_curve(table, mass_msun=0.01, kappa=1.0, inclination_deg=0.0)
    assert np.isfinite(curve.log10_luminosity).all() and curve.sizes["time"] == 55


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
@pytest.mark.parametrize("seed", range(4))
def test_tables_and_curves_read_back_whole(tmp_path, suffix, seed):
    rng = np.random.default_rng(seed)
    table = averaged(
        Bins(rng.uniform(0.01, 0.1), rng.uniform(2, 30), rng.integers(3, 40), rng.integers(1, 21))
    )
    for stored in (table, knjax.physical_curve(table, mass_msun=0.03, kappa=2.0, inclination_deg=10.0)):
        knjax.save_table(stored, tmp_path / f"table{suffix}")
        loaded = knjax.load_table(tmp_path / f"table{suffix}")
        xr.testing.assert_allclose(loaded, stored, rtol=1e-6)
        assert loaded.attrs == stored.attrs


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-5], "cut off"),
        (lambda text: text[: text.rindex("\n", 0, -1) + 1], "rows are missing"),
        (lambda text: text.replace("format_version: 1", "format_version: 99"), "Upgrade knjax"),
        (lambda text: "a,b\n1,2\n", "not a table that knjax wrote"),
        (lambda text: "", "not a table that knjax wrote"),
    ],
)
def test_damaged_tables_are_refused(tmp_path, damage, message):
    path = tmp_path / "table.csv"
    knjax.save_table(averaged(Bins()), path)
    path.write_text(damage(path.read_text()))
    with pytest.raises(InputError, match=message):
        knjax.load_table(path)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(InputError, match=r"Save it as \.nc"):
        knjax.save_table(averaged(Bins()).assign(extra=1), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
