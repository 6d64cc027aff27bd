import numpy as np
import pytest

from knjax.ejecta import Ellipsoid, RProcessHeating, diffusion_time_days, log10_luminosity_scale
from knjax.errors import InputError, KnjaxWarning
from knjax.paper import diagnostics
from knjax.prescription.resampling import estimate
from knjax.transport import Bins, describe, make_table

TAU = np.sqrt(Bins().tau_edges[:-1] * Bins().tau_edges[1:])[:, None]
MU = np.arange(0.05, 1, 0.1)


def table_of(light, ratio=2.0, tau_e=10.0):
    light = np.broadcast_to(light, (60, 10))
    return make_table(light, 0.01 * light, Bins(), describe(Ellipsoid(ratio), RProcessHeating(tau_e), None))


def bump(time):
    """A light curve that peaks at this time with the height 1, and falls as 1 / τ."""
    return 2 / (TAU / time + time / TAU)


SPHERE = table_of(bump(0.1), 1.0)


@pytest.mark.parametrize("time", [0.04, 0.083, 0.3])
def test_the_peak_is_found_between_bins(time):
    table = table_of((1 + 4 * MU) * bump(time))
    assert float(diagnostics.peak_tau(table, 0.3)) == pytest.approx(time, rel=0.01)
    assert float(diagnostics.peak_luminosity(table, 0.87)) == pytest.approx(4.48, rel=5e-3)
    assert float(diagnostics.peak_luminosity(table)) == pytest.approx(3, rel=5e-3)
    assert float(diagnostics.pole_to_equator_at_peak(table)) == pytest.approx(4)
    np.testing.assert_allclose(diagnostics.pole_to_equator(table), 4)
    assert float(diagnostics.tail_to_peak(table, 0.5, tau=3.0)) == pytest.approx(
        2 / (3 / time + time / 3), 5e-3
    )


def test_a_curve_that_only_falls_has_no_peak():
    with pytest.warns(KnjaxWarning, match="no peak"):
        assert np.isnan(estimate(diagnostics.peak_tau, table_of(1 / TAU)).value)


def test_the_reference_direction_is_where_the_curve_equals_the_mean():
    table = table_of((1 + MU**2) * bump(0.1))
    assert float(diagnostics.mu_ref(table)) == pytest.approx(3**-0.5, abs=0.005)


def test_the_crossing_time():
    found = estimate(diagnostics.crossing_tau, table_of(bump(0.1) * (TAU / 0.33) ** -0.1), SPHERE)
    assert found.value == pytest.approx(0.33, rel=0.012)
    assert 0 < found.error < 0.01
    with pytest.warns(KnjaxWarning, match="does not fall"):
        assert np.isnan(diagnostics.crossing_tau(table_of(1.2 * bump(0.1)), SPHERE))


def test_a_sphere_with_the_same_tail_is_found_among_several():
    def light(tau_e):
        return bump(0.05) * (1 + TAU / tau_e) ** -1.2

    spheres = [table_of(light(tau_e), 1.0, tau_e) for tau_e in (20.0, 1.0, 2.0, 5.0)]
    assert float(diagnostics.equivalent_tau_e(table_of(light(3.0)), *spheres)) == pytest.approx(3, rel=0.05)
    with pytest.warns(KnjaxWarning, match="from 1 to 20"):
        assert np.isnan(diagnostics.equivalent_tau_e(table_of(light(50.0)), *spheres))
    with pytest.raises(InputError, match="at least two"):
        diagnostics.equivalent_tau_e(table_of(light(3.0)), SPHERE)


def test_the_biased_parameters_give_the_same_physical_peak_and_tail():
    table = table_of((0.5 + 2 * MU) * bump(0.1))
    mass, opacity, tau_e = map(float, diagnostics.sphere_bias(table, SPHERE, 0.75))

    def observed(mass, opacity, tau_e, peak):
        scale, t_d = log10_luminosity_scale(mass, opacity, -1.3), diffusion_time_days(mass, opacity)
        return t_d, scale + np.log10(peak), scale + np.log10(RProcessHeating(tau_e)(1e7 / t_d))

    np.testing.assert_allclose(
        observed(0.04 * mass, 3 * opacity, 10 * tau_e, 2.0), observed(0.04, 3.0, 10.0, 1.0), atol=1e-3
    )


def test_the_bias_warns_when_thermalisation_fails_near_the_peak():
    with pytest.warns(KnjaxWarning, match="tau_e = 0.2"):
        diagnostics.sphere_bias(table_of(bump(0.1), 2.0, 0.2), table_of(bump(0.1), 1.0, 0.2), 0.5)


def test_a_tail_past_the_table_is_refused():
    with pytest.raises(InputError, match="tau = 20"):
        diagnostics.tail_to_peak(SPHERE, tau=20.0)
