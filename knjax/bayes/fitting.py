"""The fit, from the data to its result: read, model, sample, judge."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np

from knjax.bayes.diagnostics.transported import check_transportable
from knjax.bayes.diagnostics.verification import verification_warnings, verify
from knjax.bayes.gw.samples import GwSamples
from knjax.bayes.model.assembly import assemble, with_emulators
from knjax.bayes.model.posterior import Posterior
from knjax.bayes.model.prior_draws import draw_prior, log_ordered_share
from knjax.bayes.model.problem import Problem
from knjax.bayes.result import WARNING_LEVELS, FitResult
from knjax.bayes.samplers.density import Chores, Draws, Progress
from knjax.bayes.samplers.nuts import sample_nuts
from knjax.bayes.samplers.smc import sample_smc
from knjax.bayes.settings import Settings, prepare
from knjax.emulator import Emulator
from knjax.errors import KnjaxWarning, for_caller
from knjax.files import PathLike
from knjax.keywords import listing
from knjax.observations.options import Options
from knjax.parameters.labels import in_words
from knjax.sources.base import Critical, Minor, Serious, Source
from knjax.stopping import unbroken

PRIOR_DRAWS = 20_000
SAMPLERS = {"nuts": sample_nuts, "smc": sample_smc}
_NEEDED_LATER = ("numpyro.diagnostics", "knjax.bayes.diagnostics.judging", "h5netcdf")
_UNVERIFIED = "The fit was stopped before the transport had checked it. Fit again for that check."


@listing(Options)
def fit(
    data: Any,
    *,
    model: str | Source | Sequence[str | Source] = "emulator",
    geometry: str | None = None,
    profile: str | None = None,
    emulator: Emulator | PathLike | Sequence[Emulator | PathLike] | None = None,
    afterglow: bool = False,
    host: bool = False,
    fix: Mapping[str, float] | None = None,
    priors: Mapping[str, Any] | None = None,
    temperature_floor_k: float | None = None,
    from_days: float | None = None,
    until_days: float | None = None,
    unknown_merger_time: bool = False,
    extra_data: Any = None,
    likelihood: str = "normal",
    scatter_by_band: bool = False,
    systematic_error: bool = False,
    calibration_error_dex: float | None = None,
    distance_mpc: float | None = None,
    peculiar_velocity_kms: float | None = None,
    curve_distance_mpc: float | None = None,
    ebv_galactic: float | None = None,
    ebv_host: float | None = None,
    gw_samples: GwSamples | None = None,
    from_binary: bool = False,
    equation_of_state: PathLike | Mapping[str, Any] | None = None,
    host_velocity_kms: tuple[float, float] | None = None,
    sampler: str | None = None,
    warmup: int = 400,
    draws: int = 1000,
    seed: int = 0,
    verify: bool = False,
    verify_packets: int = 2_000_000,
    progress: Callable[[float], None] | None = None,
    **reading: Any,
) -> FitResult:
    """Fit a bolometric light curve or photometry.

    :param data: Anything that `read_light_curve` takes or returns.
    :param model: The sources of light: "emulator" or "prescription" for the grey kilonova, "merger",
        "afterglow", "host", "supernova", "shock_cooling", "flare", a `Source` of your own, or a list of them.
    :param geometry: The kilonova's: "ellipsoid" (the default), "sphere", "torus" or "cone". "sphere+torus" is
        two components.
    :param profile: "broken-power-law" (the default) or "constant", or one for each component joined by +.
    :param emulator: Your own from `train`, or a list with one for each component.
    :param afterglow: Add a gamma-ray burst's afterglow, and keep the X-ray and radio points.
    :param host: Add a host's constant light in each band.
    :param fix: Values at which to hold parameters, as {"kappa": 10}.
    :param priors: Priors by parameter: text such as "normal(22, 3)", or numpyro distributions.
    :param temperature_floor_k: Hold the kilonova's least temperature, in K. 0 is none.
    :param from_days: Leave out the points before this day since the merger, on the data's clock.
    :param until_days: Leave out those after this day.
    :param unknown_merger_time: Fit `merger_days`, between the last non-detection and the first detection.
    :param extra_data: A bolometric curve beside photometry, or the reverse. Their likelihoods multiply.
    :param likelihood: "normal", or "student-t", which forgives outliers.
    :param scatter_by_band: Give each band its own scatter.
    :param systematic_error: Add an error of the model that points near in time and wavelength share.
    :param calibration_error_dex: An error common to all points.
    :param distance_mpc: Hold the luminosity distance. Photometry needs one, a prior on it, or a redshift.
    :param peculiar_velocity_kms: The error of a distance from the redshift, as a speed; 300 if left out.
    :param curve_distance_mpc: The distance that a bolometric curve's luminosities assume.
    :param ebv_galactic: The Galaxy's E(B-V) in magnitudes, for photometry that is not yet corrected.
    :param ebv_host: Hold the host's E(B-V).
    :param gw_samples: What `read_gw_samples` returns, as data on the distance and the inclination.
    :param from_binary: Tie the merger model's masses to the binary of those samples.
    :param equation_of_state: A table of neutron stars' mass and radius, in place of the samples' tides.
    :param host_velocity_kms: The host's Hubble-flow velocity and its error, which give H0.
    :param sampler: "nuts", the default for one bolometric component, or "smc", which weighs separate modes.
    :param warmup: Warm-up steps of each chain of NUTS.
    :param draws: The least draws of each chain, or of each run of SMC.
    :param seed: Of the random numbers.
    :param verify: Check the fast model by the transport, at draws of the posterior.
    :param verify_packets: For each of those runs.
    :param progress: Is called with the fraction done.
    :param reading: The options of `read_light_curve`, such as `redshift` and `merger_time`.
    :returns: The draws, their summary and any warnings. `save_fit` writes them with a report.

    ::

        result = knjax.fit("at2017gfo", fix={"beta": 0.1}, priors={"inclination_deg": "normal(22, 3)"})
        result.posterior.mass_msun.median()
    """
    settings = {name: x for name, x in locals().items() if name not in ("data", "progress", "reading")}
    return run_fit(data, settings | reading, progress)


def run_fit(
    data: Any,
    keywords: dict[str, Any],
    progress: Progress | None,
    keep: Callable[[FitResult], None] | None = None,
) -> FitResult:
    """`fit`, which hands the result to `keep` once the sampling ends, and again if it is then verified."""
    data, settings = prepare(data, keywords)
    problem, notices = assemble(data, settings := with_emulators(settings))
    settings = with_sampler(settings, problem)
    if settings.verify:
        check_transportable(problem)
    tell, share = progress or (lambda fraction: None), 0.4 if settings.verify else 1.0

    rng = np.random.default_rng(settings.seed)
    prior = cache(partial(draw_prior, problem, PRIOR_DRAWS, rng.spawn(1)[0]))
    chores: Chores = [prior, *(partial(import_module, name) for name in _NEEDED_LATER)]
    draws = sample([problem], settings, rng, lambda fraction: tell(share * fraction), chores)[0]
    # A stop that comes now waits the few seconds until the draws are safe.
    with unbroken if keep else nullcontext():
        from knjax.bayes.diagnostics.judging import judge  # with xarray, which the sampler need not wait for

        evaluation = Posterior.of(problem).evaluate(draws.z)
        result = FitResult(data, settings, *judge(data, settings, problem, draws, evaluation, prior(), rng))
        vars(result).update(problem=problem, sources=list(problem.sources))  # they need not be made again
        found = [*result.warnings, *notices]
        _set_warnings(result, found, [_UNVERIFIED] * settings.verify)
        if keep:
            keep(result)
    if settings.verify:
        packets = settings.verify_packets
        check = verify(problem, evaluation, packets, rng, lambda x: tell(share + (1 - share) * x))
        found += verification_warnings(check, problem.points[0].unit)
        result.summary["verification"] = check
        _set_warnings(result, found, [])
        if keep:
            keep(result)
    for message in sorted(found, key=_rank):
        warnings.warn(in_words(message, result.summary), KnjaxWarning, stacklevel=3)
    return result


def _set_warnings(result: FitResult, found: list[str], last: list[str]) -> None:
    """The gravest first. The reader's stay as they are, since they quote the user's own headings."""
    tables = filter(None, (result.data, result.settings.extra_data))
    told = [(x, in_words(x, result.summary)) for x in found]
    told += [(x, x) for x in (*(x for table in tables for x in table.warnings), *last)]
    told.sort(key=lambda pair: _rank(pair[0]))
    result.summary["warnings"] = [for_caller(text) for _, text in told]
    result.summary["warning_levels"] = [WARNING_LEVELS[_rank(x)] for x, _ in told]


def _rank(message: str) -> int:
    """Its place in WARNING_LEVELS."""
    return {Critical: 0, Serious: 1, Minor: 3}.get(type(message), 2)


def with_sampler(settings: Settings, problem: Problem) -> Settings:
    """By default NUTS for one component of a bolometric curve. Other models have separate modes."""
    simple = [x.single_mode for x in problem.sources] == [True] and not any(x.bands for x in problem.points)
    return dataclasses.replace(settings, sampler=settings.sampler or ("nuts" if simple else "smc"))


def sample(
    problems: list[Problem],
    settings: Settings,
    rng: np.random.Generator,
    progress: Progress,
    chores: Chores = (),
) -> list[Draws]:
    """Sample problems that differ only in their data, as the settings say."""
    densities, sampler = [Posterior.of(problem) for problem in problems], SAMPLERS[str(settings.sampler)]
    found = sampler(
        densities, warmup=settings.warmup, draws=settings.draws, rng=rng, progress=progress, chores=chores
    )
    if "log_evidence" in found[0].details:
        share = log_ordered_share(problems[0], rng)
        for draws in found:
            draws.details["log_evidence"] -= share
    return found
