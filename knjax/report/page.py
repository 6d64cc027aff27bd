"""report.html: one file, with no script and nothing to fetch."""

import base64
from collections.abc import Mapping

import jinja2

from knjax.bayes.result import FitResult
from knjax.observations.extinction import extinction_mag
from knjax.report.citations import citations
from knjax.report.corner import corner_names
from knjax.report.labels import label, rounded, scatter_bands
from knjax.report.tables import model_name, remarks


def render_page(result: FitResult, pictures: Mapping[str, bytes]) -> str:
    """`pictures` are PNG files by name."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("knjax.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    bands = scatter_bands(result)
    environment.filters["label"] = lambda name: label(name, bands.get(name, ""))
    environment.filters |= {"rounded": rounded, "extinction_mag": extinction_mag}
    gw = result.settings.gw_samples
    return environment.get_template("report.html").render(
        summary=result.summary,
        data=result.data,
        model=model_name(result.summary["model"]),
        remarks=remarks(result.summary),
        account=[*result.data.account, *(gw.account if gw else ())],
        citations=citations(result.summary, result.data),
        in_corner=corner_names(result),
        pictures={name: base64.b64encode(png).decode() for name, png in pictures.items()},
    )
