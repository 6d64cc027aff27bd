"""Magnitudes from the emulator and from the transport's table, against spectra integrated directly."""

import warnings

import astropy.units as u
import numpy as np
import pytest
import xarray as xr
from astropy.cosmology import Planck18

import knjax
from knjax.magnitudes import predict_magnitudes, redshift_at, transport_magnitudes
from knjax.magnitudes.plot import draw_magnitudes
from knjax.observations.extinction import extinction_mag
from knjax.observations.filters import Filter, find_filter
from knjax.transport import describe, make_table
from knjax.transport.blackbody import planck_shape

pytestmark = pytest.mark.filterwarnings("error::knjax.KnjaxWarning")

EJECTA, HEATING = knjax.Ellipsoid(3.0, 0.2), knjax.RProcessHeating(3.0, -1.2)
VALUES = {"shape": 3.0, "beta": 0.2, "tau_e": 3.0, "sigma1": -1.2, "sigma2": -1.2}
SCALING, TIMES, BANDS = (0.03, 5.0, -1.2), np.array([0.6, 1.0, 1.6]), ["r", "z", "J"]
VIEW = {"mass_msun": 0.03, "kappa": 1.0, "inclination_deg": 40, "distance_mpc": 400.0}
T_D = float(knjax.diffusion_time_days(*SCALING[:2]))


def predict(**changes):
    return predict_magnitudes(EJECTA, HEATING, **{"bands": BANDS, "time_days": TIMES} | VIEW | changes)


def directly(log10_luminosity, theta, share, z, ebv_galactic=0, ebv_host=0):
    """AB magnitudes by time and band."""
    kelvin = np.asarray(theta * knjax.ejecta.temperature_scale_k(*SCALING), float)
    luminosity = 10 ** np.asarray(log10_luminosity + knjax.log10_luminosity_scale(*SCALING), float)
    columns = []
    for wavelength, weight in (find_filter(band).samples for band in BANDS):
        rest = wavelength / (1 + z)
        shape = (np.asarray(share)[..., None] * planck_shape(2.99792458e18 / rest, kelvin[..., None])).sum(1)
        dust = 10 ** (-0.4 * (extinction_mag(wavelength, ebv_galactic) + extinction_mag(rest, ebv_host)))
        flux = (1 + z) * luminosity * (shape @ (weight * dust)) * u.erg / (4 * np.pi * (400 * u.Mpc) ** 2)
        columns.append(flux.to_value(u.ABmag))
    return np.stack(columns, 1)


def test_magnitudes_are_the_emulators_spectrum_redshifted_and_reddened():
    table, emulator = predict(redshift=0.09, ebv_galactic=0.2, ebv_host=0.13), knjax.shipped_emulator()
    at = TIMES / 1.09 / T_D, np.cos(np.radians(40))
    spectrum = emulator.spectrum(*at, **VALUES)
    np.testing.assert_allclose(table.magnitude, directly(*spectrum, 0.09, 0.2, 0.13).ravel(), atol=3e-4)
    assert table.band.values.tolist() == BANDS * 3 and table.time_days.values.tolist() == [*TIMES.repeat(3)]
    assert table.trusted.all() and (table.error_mag == emulator.validation["colours"]["rms_mag"]).all()


def test_the_transports_bins_give_the_magnitudes_of_the_curve_that_they_average():
    bins, theta = knjax.Bins(0.02, 1.0), np.array([3.0, 6.0])

    def light(tau, mu):
        return np.stack([(1 + mu) / tau**0.5, (2 - mu) / tau**2 / 10], -1)

    steps = (np.arange(50) + 0.5) / 50
    tau = bins.tau_edges[:-1, None] + np.diff(bins.tau_edges)[:, None] * steps
    averages = light(tau[..., None], (bins.mu_edges[1:] + bins.mu_edges[:-1]) / 2).mean(1)
    dims = ("tau", "mu", "temperature")
    table = make_table(averages.sum(-1), 0 * averages.sum(-1), bins, describe(EJECTA, HEATING, None)).assign(
        luminosity_by_temperature=(dims, averages),
        error_by_temperature=(dims, averages / 50),
        temperature=theta,
    )
    seen = transport_magnitudes(table, bands=BANDS, time_days=TIMES, redshift=0.09, **VIEW)
    truth = directly(0.0, np.tile(theta, (3, 1)), light(TIMES / 1.09 / T_D, np.cos(np.radians(40))), 0.09)
    np.testing.assert_allclose(seen.magnitude, truth.ravel(), atol=1e-3)
    assert seen.trusted.all() and 0.01 < seen.error_mag.min() < seen.error_mag.max() < 0.025
    with pytest.raises(knjax.InputError, match="Day 30 is outside"):
        transport_magnitudes(table, bands=BANDS, time_days=[30], **VIEW)


def test_with_no_redshift_the_distance_gives_one():
    for distance in (1e-5, 40, 400, 8000):
        assert Planck18.luminosity_distance(redshift_at(distance)).value == pytest.approx(distance, rel=1e-3)
    xr.testing.assert_identical(predict(), predict(redshift=redshift_at(400)))


def test_vega_magnitudes_differ_by_each_bands_offset():
    vega, offsets = predict(magnitude_system="Vega"), [find_filter(band).ab_minus_vega_mag for band in BANDS]
    np.testing.assert_allclose(predict().magnitude - vega.magnitude, offsets * 3)
    assert (vega.system == "Vega").all()


def test_on_the_floor_the_colours_stand_still():
    colours = np.diff(predict(temperature_floor_k=20_000).magnitude.values.reshape(3, 3))
    np.testing.assert_allclose(colours, colours[[0, 0, 0]], atol=1e-4)


def test_rows_that_are_not_trusted_are_marked_and_warned_of():
    with pytest.warns(knjax.KnjaxWarning) as caught:
        table = predict(bands="UVW2, r, J", time_days=[0.1, 3, 30], redshift=0)
    assert table.trusted.values.reshape(3, 3).tolist() == [[False] * 3, [False, True, True], [False] * 3]
    times, bands = (str(warning.message) for warning in caught)
    assert f"from {0.05 * T_D:.3g} to {2 * T_D:.3g} days" in times and bands.endswith("UVW2 (day 3).")


@pytest.mark.parametrize(
    ("changes", "message"), [({"bands": "r,z,J1"}, "J1: mayall"), ({"redshift": 0.9}, "about 0.085, not 0.9")]
)
def test_a_stand_in_or_an_odd_redshift_is_warned_of(changes, message):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        predict(**changes)
    assert message in str(caught[0].message)


def test_the_plot_is_solid_only_where_trusted_and_keeps_names_as_text():
    table = predict().assign(band=("point", ["$^^$", "z", "J"] * 3), trusted=("point", np.arange(9) < 6))
    figure = draw_magnitudes(table)
    figure.draw_without_rendering()
    dotted, solid = (np.asarray(line.get_ydata()) for line in figure.axes[0].lines[:2])
    np.testing.assert_array_equal(dotted, table.magnitude[::3])
    np.testing.assert_array_equal(solid, [*dotted[:2], np.nan])
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["$^^$", "z", "J", "not trusted"]


def test_a_filter_object_is_a_band():
    r = find_filter("r")
    mine = predict(bands=[Filter("mine", r.wavelength_angstrom, r.transmission), "z", "J"])
    assert mine.band[0] == "mine" and (mine.magnitude == predict().magnitude).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time_days": [1, 500]}, "Day 500 is outside the model's range"),
        ({"time_days": [0.001]}, "Day 0.001 is outside"),
        ({"time_days": [np.nan]}, "time_days"),
        ({"time_days": []}, "one time or more"),
        ({"time_days": [1, 2] * u.hour}, "plain numbers"),
        ({"distance_mpc": 4e4 * u.kpc}, "plain numbers"),
        ({"bands": "g,g"}, "given twice"),
        ({"bands": ""}, "at least one band"),
        ({"distance_mpc": 0}, "distance_mpc = 0"),
        ({"mass_msun": [0.1, 0.2]}, "one number"),
        ({"ebv_host": 4}, "at most 3"),
        ({"magnitude_system": "st"}, "ab or vega"),
    ],
)
def test_a_mistake_is_refused(changes, message):
    with pytest.raises(knjax.InputError, match=message):
        predict(**changes)
