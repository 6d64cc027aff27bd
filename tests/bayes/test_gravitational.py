"""All samples here are mock."""

import h5py
import numpy as np
import pytest
from scipy import stats

from knjax import GwSamples, make_problem, read_gw_samples
from knjax.bayes.gravitational import hubble_constant
from knjax.bayes.prior_draws import draw_prior
from knjax.errors import InputError, KnjaxWarning

RNG = np.random.default_rng(0)
COSINE = -RNG.beta(5, 1, 8000)  # seen from below, as GW170817 was
DISTANCE = 22 * (1 + COSINE**2) * np.exp(RNG.normal(0, 0.04, 8000))
FOLDED = np.degrees(np.arccos(-COSINE))


def write(path, delimiter=",", comments="", **columns):
    np.savetxt(
        path,
        np.column_stack(list(columns.values())),
        delimiter=delimiter,
        header=delimiter.join(columns),
        comments=comments,
    )
    return path


def test_the_prior_is_the_samples_own_density_with_its_correlation():
    draws = draw_prior(
        make_problem("at2017gfo", gw_samples=GwSamples(DISTANCE, np.degrees(np.arccos(COSINE)))), 20_000, RNG
    )
    cosine = np.cos(np.radians(draws["inclination_deg"]))
    # Counting the isotropic prior twice would move this distribution by 0.2.
    assert stats.kstest(cosine, stats.beta(5, 1).cdf).statistic < 0.02
    about_the_ridge = np.log(draws["distance_mpc"] / (22 * (1 + cosine**2)))
    assert stats.kstest(about_the_ridge, stats.norm(0, 0.04).cdf).statistic < 0.03


def test_the_hubble_constant_matches_its_posterior_summed_on_a_grid():
    h0 = np.linspace(30, 400, 1500)
    density = stats.norm(3017, 400).pdf(h0[:, None] * DISTANCE[:2000]).mean(axis=1) / h0
    shares = np.cumsum(density) / density.sum()
    draws = hubble_constant(np.tile(DISTANCE[:2000], 20), (3017, 400), np.random.default_rng(1))
    assert stats.kstest(draws, lambda x: np.interp(x, h0 + 0.125, shares)).statistic < 0.01


@pytest.mark.parametrize(
    ("name", "angle", "unit", "layout"),
    [
        ("cos_theta_jn", COSINE, None, {}),
        ("theta_jn", np.arccos(COSINE), "rad", {"delimiter": " ", "comments": "# "}),
        ("theta_jn", np.degrees(np.arccos(COSINE)), "deg", {}),
        ("Theta_JN (deg)", np.degrees(np.arccos(COSINE)), None, {}),
    ],
)
def test_every_unit_gives_the_same_folded_angle(tmp_path, name, angle, unit, layout):
    path = write(
        tmp_path / "mock.csv",
        **layout,
        chirp_mass=DISTANCE * 0,
        luminosity_distance=DISTANCE,
        **{name: angle},
    )
    samples = read_gw_samples(path, angle_unit=unit)
    np.testing.assert_allclose(samples.inclination_deg, FOLDED, atol=1e-6)
    np.testing.assert_allclose(samples.distance_mpc, DISTANCE)


@pytest.mark.parametrize(
    ("columns", "unit", "words"),
    [
        ({"theta_jn": np.arccos(COSINE)}, None, "does not say"),
        ({"theta_jn": np.arccos(COSINE)}, "deg", "does not look like deg"),
        ({"theta_jn": FOLDED}, "rad", "does not look like rad"),
        ({"cos_theta_jn": COSINE}, "rad", "name says cos"),
        ({"cos_theta_jn": np.where(np.arange(8000) == 5, np.nan, COSINE)}, None, "sample 6"),
        ({"cos_theta_jn": COSINE, "weight": np.arange(8000) < 20}, None, "too few"),
        ({"spin": COSINE}, None, "an angle"),
    ],
)
def test_no_unit_is_guessed_and_no_bad_sample_used(tmp_path, columns, unit, words):
    with pytest.raises(InputError, match=words):
        read_gw_samples(
            write(tmp_path / "mock.csv", luminosity_distance=DISTANCE, **columns), angle_unit=unit
        )


def test_weights_and_another_distance_prior_are_carried(tmp_path):
    path = write(tmp_path / "mock.csv", distance=DISTANCE, cos_iota=COSINE, log_weight=COSINE)
    ratio = read_gw_samples(path, distance_prior="uniform").weight / (np.exp(COSINE) * DISTANCE**2)
    np.testing.assert_allclose(ratio, ratio[0])


def test_hdf5_skips_the_prior_and_asks_which_posterior(tmp_path):
    table = np.rec.fromarrays([DISTANCE, COSINE], names="luminosity_distance_Mpc,costheta_jn")
    with h5py.File(tmp_path / "mock.h5", "w") as file:
        file["low_spin/posterior_samples"], file["low_spin/priors/samples"] = table, table[:500]
    assert len(read_gw_samples(tmp_path / "mock.h5").weight) == 8000
    with h5py.File(tmp_path / "mock.h5", "a") as file:
        file["high_spin/luminosity_distance"], file["high_spin/cos_theta_jn"] = DISTANCE[:900], COSINE[:900]
    with pytest.raises(InputError, match="Choose a table"):
        read_gw_samples(tmp_path / "mock.h5")
    assert len(read_gw_samples(tmp_path / "mock.h5", table="high_spin").weight) == 900
    assert len(read_gw_samples(tmp_path / "mock.h5", table="low_spin").weight) == 8000


def test_a_second_prior_on_the_angle_is_refused():
    with pytest.raises(InputError, match="prior on inclination_deg"):
        make_problem(
            "at2017gfo", gw_samples=GwSamples(DISTANCE, FOLDED), priors={"inclination_deg": "normal(22,3)"}
        )


def test_samples_far_from_the_curves_distance_are_questioned():
    with pytest.warns(KnjaxWarning, match="same event, and in Mpc"):
        make_problem("at2017gfo", gw_samples=GwSamples(DISTANCE * 1000, FOLDED))
