import numpy as np
import pytest
import xarray as xr

from knjax.ejecta import Ellipsoid, RProcessHeating
from knjax.errors import InputError
from knjax.prescription.curves import along, luminosity, smoothed, worst_miss
from knjax.prescription.fitting import fit_coefficients, fit_decay, fit_k, prescribed
from knjax.prescription.formula import Coefficients
from knjax.prescription.recipe import fit_family, prescription_error
from knjax.prescription.resampling import Estimate, estimate
from knjax.prescription.shipped import evaluate
from knjax.transport import Bins, describe, make_table

TAU = np.sqrt(Bins().tau_edges[:-1] * Bins().tau_edges[1:])[:, None]
MU = np.arange(0.05, 1, 0.1)


def k_of(k_0, tau_b):
    return k_0 * (2 + TAU / tau_b) / (1 + np.exp(TAU / tau_b))


def table_of(ratio, k_0=1.2, tau_b=0.7, alpha=0.0, tau_g=0.2, *, tau_e=10.0, noise=0.01):
    """A table that follows the prescription exactly, with L(μ_ref) / L_av free as in a real one."""
    area = np.sqrt((ratio**2 - 1) * MU**2 + 1)
    angles = 1 + k_of(k_0, tau_b) * (area / area[5] - 1)
    excess = 1 + alpha * np.exp(-((TAU / tau_g) ** 2))
    light = TAU / (0.01 + TAU**2) * excess * angles / angles.mean(1, keepdims=True)
    attrs = describe(Ellipsoid(ratio), RProcessHeating(tau_e), None) | {"packets": 1}
    return make_table(light, noise * light, Bins(), attrs)


SPHERE = table_of(1.0)


@pytest.mark.parametrize("seed", range(4))
def test_fits_recover_the_coefficients(seed):
    ratio, *truth = (
        np.random.default_rng(seed).uniform([0.3, 0.8, 0.3, 0.1, 0.1], [4, 1.4, 1, 1, 0.4]).tolist()
    )
    table = table_of(ratio, *truth)
    np.testing.assert_allclose(fit_k(table), k_of(*truth[:2])[:, 0], atol=1e-4)
    np.testing.assert_allclose([float(c) for c in fit_coefficients(table, SPHERE)], truth, 3e-3)


def test_resampled_errors_match_the_scatter_between_noisy_tables():
    clean = table_of(3.0, noise=0.03)
    noise = xr.DataArray(np.random.default_rng(1).normal(size=(300, 60, 10)), dims=("run", "tau", "mu"))
    noisy = clean.assign(luminosity=clean.luminosity + noise * clean.error)
    found = estimate(lambda table: fit_decay(table)[0], noisy.isel(run=0))
    assert found.value == float(fit_decay(noisy)[0][0])
    # A standard deviation from 100 draws is good to 7%, and one from 300 to 4%.
    assert found.error == pytest.approx(float(fit_decay(noisy)[0].std()), rel=0.25)


def test_smoothing_keeps_a_real_miss_and_drops_most_of_the_noise():
    noise = np.random.default_rng(2).normal(1, 0.03, (60, 10))
    ratio = luminosity(SPHERE).copy(data=noise)
    assert worst_miss(ratio) < 0.6 * abs(noise - 1).max()
    bump = ratio.copy(data=1 - 0.3 * np.exp(-(np.log(TAU / 0.3) ** 2) / 2) * MU)
    assert float(worst_miss(bump)) == pytest.approx(0.3 * 0.95, rel=0.01)
    assert smoothed(bump).dims == ("mu", "tau")


def test_a_curve_between_and_beyond_the_bin_centres():
    table = make_table((1 + MU**2) / TAU, 0 * MU / TAU, Bins(), {})
    for mu in (0.0, 0.55, -0.87, 1.0):
        np.testing.assert_allclose(along(table, mu), (1 + mu**2) / TAU[:, 0])


def test_a_family_is_smooth_in_shape_and_measures_each_form():
    def truth(ratio):
        x = np.log(ratio)
        return 1.3 * np.exp(-0.03 * x**2), 0.5 * ratio**0.1, 0.1 * x**2, 0.25 * ratio**-0.1

    family = fit_family([table_of(ratio, *truth(ratio)) for ratio in (0.25, 0.5, 2.0, 3.0, 4.0)], SPHERE)
    assert family["shapes"] == [0.25, 4]
    np.testing.assert_allclose(evaluate(family, 2.5, "refined"), truth(2.5), 5e-3)
    worst = {form: errors["worst"] for form, errors in family["runs"][-1]["errors"].items()}
    assert worst["refined"] < worst["fitted"] < worst["simple"]


def test_the_error_of_a_form_is_relative_to_the_transport():
    table = table_of(2.0)
    table["luminosity"] = 1.25 * prescribed(table, SPHERE, Coefficients())
    assert prescription_error(table, SPHERE, Coefficients()) == {"rms": 0.2, "worst": 0.2}


def with_dark_bin(index):
    table = table_of(2.0)
    table.luminosity[index, 0] = 0
    return table


def test_dark_bins_before_the_fitted_times_do_no_harm():
    assert float(fit_decay(with_dark_bin(3))[0]) == float(fit_decay(table_of(2.0))[0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_k(SPHERE), "no k"),
        (lambda: fit_k(with_dark_bin(20)), "without light at tau = 0.106"),
        (lambda: fit_k(table_of(2.0).isel(tau=slice(40))), "covers tau from 0.01 to 1,"),
        (lambda: fit_k(np.ones((60, 10))), "A table"),
        (lambda: fit_k(table_of(2.0).isel(mu=slice(6))), "only the directions"),
        (lambda: fit_coefficients(table_of(2.0), table_of(3.0)), "sphere's table is needed"),
        (lambda: fit_coefficients(table_of(2.0, tau_e=1.0), SPHERE), "tau_e = 1.0"),
        (lambda: fit_coefficients(table_of(2.0), SPHERE.isel(tau=slice(None, None, 2))), "different bins"),
        (lambda: along(SPHERE, 30.0), "mu = 30"),
        (lambda: Estimate.of(luminosity(SPHERE)), "one number"),
    ],
)
def test_unsuitable_tables_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
