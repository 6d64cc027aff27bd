import dataclasses
import json

import jax
import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import knjax
from knjax import GwSamples, calibrate, compare, fit, make_problem
from knjax.bayes.calibration import coverage
from knjax.bayes.diagnostics.arviz_bridge import arviz
from knjax.bayes.diagnostics.checks import find_warnings
from knjax.bayes.diagnostics.verification import verification_warnings, verify
from knjax.bayes.model.posterior import Posterior
from knjax.bayes.samplers.convergence import ess_bulk, ess_tail, r_hat
from knjax.bayes.samplers.density import Evaluation
from knjax.bayes.samplers.modes import find_modes
from knjax.bayes.samplers.smc import sample_smc
from knjax.cli import main
from knjax.errors import InputError, for_caller
from knjax.observations import LightCurve

pytestmark = pytest.mark.filterwarnings("ignore::knjax.KnjaxWarning")

SPHERE = {"geometry": "sphere", "fix": {"beta": 0.1}}
TRUTH = {"mass_msun": 0.03, "kappa_over_beta": 15.0, "tau_e": 3.0, "inclination_deg": 40.0}
KNOWN = {"shape": 3.0, "beta": 0.15}


@pytest.fixture(scope="module")
def sphere():
    return fit("at2017gfo", **SPHERE, draws=2000, verify=True, verify_packets=250_000)


@pytest.fixture(scope="module")
def precise():
    """A mock with errors of 0.01 dex."""
    days, errors = np.geomspace(0.3, 20, 30), np.full(30, 0.01)
    clean = np.asarray(jax.jit(make_problem("at2017gfo").log10_luminosity)(TRUTH | KNOWN, days))
    return LightCurve(
        days, clean + np.random.default_rng(0).normal(0, errors), errors, errors, days < 0, distance_mpc=40
    )


def holds(result, name, truth):
    return 0.001 < np.mean(result.posterior[name] < truth) < 0.999


@pytest.mark.slow
def test_the_default_fit_converges():
    result = fit("at2017gfo", seed=12345)
    rows = result.summary["parameters"]
    assert max(rows[name]["r_hat"] for name in result.problem.free) <= 1.01
    assert min(rows[name]["ess_bulk"] for name in ("mass_msun", "kappa_over_beta", "inclination_deg")) >= 1000
    assert result.summary["divergences"] == 0
    np.testing.assert_allclose(
        result.posterior.kappa, result.posterior.kappa_over_beta * result.posterior.beta
    )
    (idle,) = (warning for warning in result.warnings if "only the prior" in warning)
    assert "the speed" in idle and "mass" not in idle


@pytest.mark.parametrize(
    ("name", "quantiles"),
    [
        ("mass_msun", (0.030, 0.044, 0.095)),
        ("kappa_over_beta", (0.64, 3.1, 6.9)),
        ("tau_e", (0.13, 1.5, 30)),
        ("scatter_dex", (0.005, 0.049, 0.13)),
    ],
)
def test_the_sphere_gives_the_posterior_of_a_grid_over_independent_transport(sphere, name, quantiles):
    # The grid's figures have two digits, and a share of 2000 effective draws has an error of 0.005 to 0.011.
    shares = [float(np.mean(sphere.posterior[name] < value)) for value in quantiles]
    assert np.all(np.abs(np.subtract(shares, [0.05, 0.5, 0.95])) < [0.025, 0.05, 0.025]), shares


def test_the_diagnostics_are_those_of_arviz(sphere):
    stuck = sphere.posterior.mass_msun.values * np.array([[1], [1], [1], [1.3]])
    for draws in (sphere.posterior.tau_e.values, stuck):
        assert r_hat(draws) == pytest.approx(float(arviz().rhat(draws)), abs=1e-3)
        assert ess_bulk(draws) == pytest.approx(float(arviz().ess(draws)), rel=0.1)
        tail = arviz().ess(draws, method="tail", prob=(0.05, 0.95))
        assert ess_tail(draws) == pytest.approx(float(tail), rel=0.1)
    assert "mass_msun" in arviz().summary(sphere.to_arviz()).index


@pytest.mark.slow
def test_the_transport_agrees_with_the_emulator_and_catches_a_wrong_one(sphere):
    check = sphere.summary["verification"]
    assert check["rms_dex"] < 1.5 * check["noise_rms_dex"] + 0.003
    assert not list(verification_warnings(check, "dex"))

    posterior = {name: x.values[:, :200] for name, x in sphere.posterior.items()}
    flat = {name: posterior[name].ravel() for name in sphere.problem.free}
    model = np.asarray(jax.jit(lambda x: jax.lax.map(sphere.problem.log10_luminosity, x))(flat))
    too_bright = Evaluation(posterior, model + 0.1, None, None)
    check = verify(sphere.problem, too_bright, 100_000, np.random.default_rng(0), lambda x: None)
    assert check["rms_dex"] == pytest.approx(0.1, abs=0.02)
    assert "could move" in next(verification_warnings(check, "dex"))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"r_hat": 1.2}, "have not converged"),
        ({"ess_bulk": 50}, "Too few effective draws"),
        ({"mass_msun": 0.29}, "leans on the upper bound of mass_msun"),
        ({"kappa_over_beta": 0.15}, "after the emulator's range"),
        ({"kappa_over_beta": 900}, "before the emulator's range"),
    ],
)
def test_trouble_is_put_in_words(sphere, change, words):
    assert not any(words in warning for warning in sphere.warnings)
    summary = json.loads(json.dumps(sphere.summary))
    summary["parameters"]["tau_e"] |= change
    posterior = {name: np.full(x.shape, change.get(name, x)) for name, x in sphere.posterior.items()}
    prior = {name: x.values[0] for name, x in sphere.tree["prior"].items()}
    model = sphere.tree["model"]["median_at_points"].values
    assert any(
        words in warning for warning in find_warnings(sphere.problem, posterior, prior, model, summary)
    )


@pytest.mark.slow
def test_a_precise_mock_gives_back_its_parameters_and_sharpens_the_hubble_constant(precise):
    # Mock samples: a ridge on which the truth, 40 Mpc at 40 degrees, lies. The true H0 is 70.
    rng = np.random.default_rng(0)
    cosine = rng.uniform(0.3, 1, 5000)
    distance = 40 * (1 + cosine**2) / (1 + np.cos(np.radians(40)) ** 2) * np.exp(rng.normal(0, 0.02, 5000))
    samples = GwSamples(distance, np.degrees(np.arccos(cosine)))
    result = fit(precise, fix=KNOWN, gw_samples=samples, host_velocity_kms=(2800, 30), draws=300)
    assert all(holds(result, name, truth) for name, truth in (TRUTH | {"h0_kms_mpc": 70}).items())
    rows = result.summary["parameters"]
    assert rows["mass_msun"]["q95"] / rows["mass_msun"]["q05"] < 1.6
    assert rows["h0_kms_mpc"]["width_over_prior"] < 0.6
    assert any("own error" in warning for warning in result.warnings)


def fit_by_smc(curve, fixed, shapes, calibration_dex):
    """Both tests of SMC free the same two parameters, so that it compiles once, and pin one by its prior."""
    priors = {"shape": f"loguniform{shapes}"}
    return fit(
        curve, fix=fixed, priors=priors, calibration_error_dex=calibration_dex, sampler="smc", draws=400
    )


@pytest.mark.slow
def test_evidence_and_loo_match_their_closed_forms(precise):
    # With only a common offset free, the data are one multivariate normal.
    fixed = TRUTH | {"beta": 0.15, "scatter_dex": 0.02}
    shifted = dataclasses.replace(precise, log10_luminosity=precise.log10_luminosity + 0.2)
    fits = {str(width): fit_by_smc(shifted, fixed, (2.999, 3.001), width) for width in (0.05, 0.3)}
    residual = shifted.log10_luminosity - jax.jit(fits["0.3"].problem.log10_luminosity)({"shape": 3.0})
    found = compare(fits)
    assert [row["name"] for row in found["fits"]] == ["0.3", "0.05"]
    assert "very strong" in found["verdict"]
    for row in found["fits"]:
        covariance = (0.01**2 + 0.02**2) * np.eye(30) + float(row["name"]) ** 2
        assert row["log_evidence_error"] < 0.1
        assert (
            abs(row["log_evidence"] - stats.multivariate_normal(cov=covariance).logpdf(residual))
            < 4 * row["log_evidence_error"]
        )
        precision = np.linalg.inv(covariance)
        left_out = stats.norm.logpdf(
            precision @ residual / np.diag(precision), scale=np.diag(precision) ** -0.5
        )
        assert row["elpd_loo"] == pytest.approx(left_out.sum(), abs=0.1)
    with pytest.raises(InputError, match="different data"):
        compare({"shifted": fits["0.3"], "other": dataclasses.replace(fits["0.05"], data=precise)})


@pytest.mark.parametrize("seed", range(4))
def test_the_search_for_modes_stays_on_the_ridge_of_brightness(seed):
    problem = make_problem("at2017gfo")
    modes = find_modes(Posterior.of(problem), np.random.default_rng(seed))
    assert np.abs(modes.mean[:, problem.free.index("mass_msun")]).max() < 4


@pytest.mark.slow
def test_smc_gives_the_evidence_of_a_sum_over_the_prior():
    problem, rng = make_problem("at2017gfo"), np.random.default_rng(0)
    found = sample_smc([Posterior.of(problem)], warmup=0, draws=400, rng=rng, progress=lambda _: None)[
        0
    ].details
    terms = np.exp(Posterior.of(problem).evaluate(rng.normal(size=(50_000, len(problem.free)))).log_ratio)
    error = np.hypot(stats.sem(terms) / terms.mean(), found["log_evidence_error"])
    assert abs(found["log_evidence"] - np.log(terms.mean())) < 4 * error < 0.5


@pytest.mark.slow
def test_smc_weighs_separate_modes_as_a_sum_on_a_grid_does():
    # From this angle a prolate and an oblate shape give the same early luminosity.
    fixed = TRUTH | {"beta": 0.15, "scatter_dex": 0.0, "inclination_deg": 60.0}
    shapes = np.geomspace(0.25, 6, 2000)
    problem = make_problem("at2017gfo", fix=fixed)
    light = np.asarray(
        jax.jit(jax.vmap(lambda shape: problem.log10_luminosity({"shape": shape}, 0.5 * np.ones(1))[0]))(
            shapes
        )
    )
    seen = (light[1000] + light[0]) / 2  # the least light is near the middle shape
    likelihood = stats.norm(seen, 0.016).pdf(light) ** 30
    prolate = likelihood[shapes < 1].sum() / likelihood.sum()
    assert 0.1 < prolate < 0.9 and likelihood[1000] < 1e-3 * likelihood.max()

    repeated = LightCurve(*(np.full(30, value) for value in (0.5, seen, 0.016, 0.016, False)))
    result = fit_by_smc(repeated, fixed, (0.25, 6), 1e-5)
    assert float(np.mean(result.posterior["shape"] < 1)) == pytest.approx(prolate, abs=0.04)
    found = result.summary["sampling"]
    assert abs(found["log_evidence"] - np.log(likelihood.mean())) < 4 * found["log_evidence_error"]


def test_coverage_tells_honest_intervals_from_narrow_ones():
    z = np.random.default_rng(0).normal(size=400)
    assert abs(coverage(stats.norm.cdf(z))["90%"]["sigmas"]) < 3
    assert coverage(stats.norm.cdf(1.5 * z))["90%"]["sigmas"] < -3


@pytest.mark.slow
def test_a_calibration_finds_its_truths_and_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr("knjax.bayes.calibration.PER_DECADE", 20)  # the transport that is already compiled
    # Whether such short chains converge depends on the processor, and the warning should be tested on all.
    monkeypatch.setattr("knjax.bayes.calibration.GOOD_R_HAT", 0)
    priors = {"mass_msun": "loguniform(0.02,0.1)", "kappa_over_beta": "loguniform(2,20)"}
    settings = {"mocks": 4, "packets": 200_000, "priors": priors, "warmup": 150, "draws": 100, **SPHERE}
    study = calibrate("at2017gfo", tmp_path, **settings)
    assert all(0.001 < mock["ranks"]["mass_msun"] < 0.999 for mock in study["mocks"])
    assert len({mock["intervals"]["mass_msun"]["median"] for mock in study["mocks"]}) == 4

    stored = {path: path.stat().st_mtime_ns for kind in ("*.nc", "fits/*") for path in tmp_path.rglob(kind)}
    assert calibrate("at2017gfo", tmp_path, **settings) == study
    assert len(stored) == 5 and all(path.stat().st_mtime_ns == time for path, time in stored.items())
    flags = [
        "--geometry",
        "sphere",
        "--fix",
        "beta=0.1",
        "--mocks",
        "4",
        "--packets",
        "2e5",
        "--warmup",
        "150",
        "--draws",
        "100",
    ]
    flags += [f"--prior={name}={prior}" for name, prior in priors.items()]
    for _ in range(2):
        done = CliRunner().invoke(main, ["calibrate", "at2017gfo", *flags, "--out", str(tmp_path)])
        assert done.exit_code == 0 and "kept as" not in done.stderr, done.output
    saved = json.loads((tmp_path / "calibration.json").read_text())
    assert saved["warnings"][-1].startswith("4 of 4 fits did not converge")
    assert "--draws" in saved["warnings"][-1] and "`draws`" in study["warnings"][-1]
    assert saved | {"warnings": list(map(for_caller, saved["warnings"]))} == study


def test_what_the_transport_cannot_make_is_refused_before_any_work(tmp_path):
    with pytest.raises(InputError, match="prescription"):
        knjax.fit("at2017gfo", geometry="cone", verify=True)
    with pytest.raises(InputError, match="Narrow the priors"):
        calibrate(LightCurve([1e-4], [41.0], [0.1], [0.1], [False]), tmp_path, **SPHERE)
