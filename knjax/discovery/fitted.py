"""The forecast of a fit: from its result or its folder to an outlook."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from knjax.bayes.datasets.photometric import log_pivots
from knjax.bayes.datasets.points import Points
from knjax.bayes.datasets.systematic import Systematic
from knjax.bayes.model.assembly import make_sources
from knjax.bayes.result import FitResult
from knjax.bayes.samplers.convergence import GOOD_R_HAT
from knjax.bayes.settings import fitted
from knjax.bayes.storage.loading import load_unedited_fit
from knjax.bayes.timing import zero_mjd
from knjax.discovery.forecasts import Forecast, make_forecast
from knjax.discovery.outlook import Outlook
from knjax.discovery.request import date_of, forecast_filters, number, read_days, read_mjd
from knjax.errors import InputError
from knjax.files import PathLike
from knjax.magnitudes import Observer, redshift_at
from knjax.observations import Photometry
from knjax.observations.filters import BandsLike
from knjax.parameters.choosing import choose
from knjax.parameters.priors import Prior, deviates
from knjax.report.labels import day_zero
from knjax.sources.base import Source

DRAWS = 2048
_NEXT_NIGHTS = np.array([1.0, 2.0, 3.0, 5.0])


def forecast(
    fit: FitResult | PathLike,
    bands: BandsLike | None = None,
    time_days: Any = None,
    *,
    dates: Any = None,
    depth_mag: float | Mapping[str, float] | None = None,
    rank_by: str | None = None,
    error_mag: float | None = None,
    merger_time: Any = None,
    distance_mpc: float | None = None,
    ebv_galactic: float | None = None,
    model: Source | Sequence[Source] = (),
) -> Forecast:
    """What a fit expects a telescope to see, with the model's own scatter.

    :param fit: A result, or the folder of a stored one.
    :param bands: Any bands, observed or not; by default the fit's.
    :param time_days: The observer's days since the merger; by default 1, 2, 3 and 5 after the last point.
    :param dates: In place of days: MJDs, JDs, dates with their time in UTC, or astropy times.
    :param depth_mag: The faintest AB magnitude that would be detected, or a dict of one for each band.
    :param rank_by: A parameter. The rows are ranked by how much one point would tell of it.
    :param error_mag: The error of that point; 0.1 if left out.
    :param merger_time: The merger's date, if the data were in days.
    :param distance_mpc: For a fit of a bolometric curve that has no distance.
    :param ebv_galactic: The Galaxy's E(B-V), if the fit applied none.
    :param model: Your own sources, if a stored fit has any.
    :returns: A `Forecast`, with its table and its plot.

    ::

        knjax.forecast("knjax-fit", "r,J", [2, 4.5], depth_mag=23, rank_by="inclination_deg")
    """
    if not isinstance(fit, FitResult):
        fit = load_unedited_fit(fit, model)
    elif model:
        raise InputError("`model` is for a folder. A result has its sources, or gets them from load_fit.")
    zero, (data, _) = zero_mjd(fit.data), _fitted_light(fit)
    if merger_time is not None:
        if zero is not None:
            raise InputError(
                f"The fit's days count from {date_of(zero)} UTC already. Leave out --merger-time."
            )
        zero = read_mjd(merger_time, "--merger-time")
    days = read_days(time_days, dates, zero)
    outlook, doubts = outlook_of(fit, bands, distance_mpc=distance_mpc, ebv_galactic=ebv_galactic)
    reddened = f"They are dimmed by the Galaxy's E(B-V) = {outlook.observer.ebv_galactic:g}."
    return make_forecast(
        outlook,
        np.round(data.time_days[-1], 2) + _NEXT_NIGHTS if days is None else days,
        depth_mag=depth_mag,
        rank_by=rank_by,
        error_mag=error_mag,
        zero_mjd=zero,
        day_zero=day_zero(fit),
        data=data if isinstance(data, Photometry) else None,
        notes=[reddened] * bool(outlook.observer.ebv_galactic),
        doubts=[*doubts, *_fit_doubts(fit)],
    )


def outlook_of(
    fit: FitResult,
    bands: Any = None,
    *,
    distance_mpc: float | None = None,
    ebv_galactic: float | None = None,
) -> tuple[Outlook, list[str]]:
    """A fit's draws as seen in these bands, and what a reader should know of them."""
    (data, points), doubts = _fitted_light(fit), list[str]()
    filters = forecast_filters(bands, getattr(data, "filters", {}))
    total = fit.posterior.sizes["chain"] * fit.posterior.sizes["draw"]
    some = np.linspace(0, total - 1, min(DRAWS, total)).astype(int)
    values = fit.problem.complete({str(name): x.values.ravel()[some] for name, x in fit.posterior.items()})
    if "distance_mpc" not in values:
        if not (distance := distance_mpc or getattr(points, "assumed_mpc", None)):
            raise InputError("This fit of a bolometric curve has no distance. Give --distance-mpc.")
        values["distance_mpc"] = number("--distance-mpc", distance, 0.1, 1e5)
    elif distance_mpc is not None:
        raise InputError("The fit has its own distance. Leave out --distance-mpc.")

    # A source may have parameters by band, or some that only its colours need.
    sources = make_sources(tuple(filters), fit.settings, fit.settings.sources)
    for band in (band for band, curve in filters.items() if curve.is_xray_or_radio):
        if all(source.thermal for source in sources):
            raise InputError(f"The model is dark in {band}. Fit it with --afterglow, or leave that band out.")
    wanted = {name: x for source in sources for name, x in source.parameters().items()}
    absent = choose({name: x for name, x in wanted.items() if name not in values}, {}, {})[0]
    rng = np.random.default_rng(0)
    for name, x in absent.items():
        values[name] = (
            np.asarray(x.draw(deviates(rng.normal(size=len(some))))[0]) if isinstance(x, Prior) else x
        )
    if absent:
        doubts.append(f"The fit has no {', '.join(absent)}, so the forecast takes the default prior.")

    if points.bands:
        # A band that was not observed has the scatter of the nearest that was.
        pivots = [log_pivots(own.values()) for own in (filters, data.filters)]
        nearest = np.abs(pivots[0][:, None] - pivots[1]).argmin(1) * (len(points.scatters) > 1)
    else:
        nearest = np.zeros(len(filters), int)
        doubts.append("The fit is of a bolometric curve, so no colour of this forecast was tested on data.")
    scatter = np.stack([np.broadcast_to(values[points.scatters[n]], len(some)) for n in nearest], -1)
    redshift = (
        redshift_at(float(np.median(values["distance_mpc"]))) if points.redshift is None else points.redshift
    )
    ebv = _reddening(fit, data, ebv_galactic, doubts)
    observer = Observer.of(filters, distance_mpc=None, redshift=redshift, ebv_galactic=ebv)
    shared = (fit.problem.sources, points) if isinstance(points, Systematic) else None
    return Outlook(
        sources, values, observer, scatter * 2.5 / points.per_dex, points.student, fitted=shared
    ), doubts


def _fitted_light(fit: FitResult) -> tuple[Any, Points]:
    """The photometry, or else the bolometric curve, and its dataset."""
    pairs = zip(fitted(fit.data, fit.settings), fit.problem.points, strict=True)
    return max(pairs, key=lambda pair: len(pair[1].bands))


def _reddening(fit: FitResult, data: Any, given: float | None, doubts: list[str]) -> float:
    """The Galaxy's dust that a telescope would look through."""
    if isinstance(data, Photometry) and not data.extinction_corrected:
        if given is not None:
            raise InputError(
                "The fit's data were not corrected for extinction. Give --ebv-galactic to the fit."
            )
        return fit.summary["photometry"]["ebv_galactic"]
    if (ebv := getattr(data, "ebv_galactic", None) if given is None else given) is None:
        doubts.append("The data were free of the Galaxy's dust, and so is this. --ebv-galactic puts it back.")
    return number("--ebv-galactic", ebv or 0, 0, 3)


def _fit_doubts(fit: FitResult) -> Iterator[str]:
    if (count := fit.summary["data"].get("detections", 3)) <= 2:
        yield f"The fit has {count} detection(s), so its forecast rests mostly on the priors."
    if any(fit.summary["parameters"][name]["r_hat"] > GOOD_R_HAT for name in fit.summary["priors"]):
        yield "The fit had not converged, so its forecast is in doubt."
    if min(fit.summary["predictive_check"].values(), default=1) < 0.01:
        yield "The model does not describe the fitted data, so its forecast is in doubt."
