"""report.html: one file, with no script and nothing to fetch."""

import base64
import re
from collections.abc import Mapping
from itertools import chain, repeat
from typing import Any

import jinja2
from markupsafe import Markup, escape

from knjax.bayes.result import WARNING_LEVELS, FitResult
from knjax.bayes.settings import all_data
from knjax.observations.extinction import WAVELENGTH_RANGE_ANGSTROM, extinction_mag
from knjax.parameters.labels import in_words, label_of, listed, words
from knjax.report.citations import citations
from knjax.report.findings import finding, opening
from knjax.report.labels import corner_names, label, rounded
from knjax.report.methods import Methods
from knjax.report.tables import model_name, remarks, ruled_out_rows, sampler_remark


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("knjax.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"label": label, "words": words, "in_words": in_words, "listed": listed}
    environment.filters |= {"rounded": rounded, "finding": finding, "with_code": _with_code}
    environment.filters["meaning"] = lambda name, summary: label_of(name, summary)[0].meaning
    environment.filters["extinction_mag"] = _extinction_mag
    environment.filters["base64"] = lambda png: base64.b64encode(png).decode()
    return environment.get_template(template).render(values)


def render_page(result: FitResult, pictures: Mapping[str, bytes], methods: Methods) -> str:
    """`pictures` are PNG files by name."""
    summary, tables = result.summary, all_data(result.data, result.settings)
    # An earlier version's warnings are in no order, and name parameters as the code does.
    of_reader = {x for table in tables for x in table.warnings}
    texts = (x if x in of_reader else in_words(x, summary) for x in result.warnings)
    levels = chain(summary["warning_levels"], repeat("check"))  # a caller may have added one
    ranked = sorted(zip(levels, texts, strict=False), key=lambda x: WARNING_LEVELS.index(x[0]))
    found = summary.get("ruled_out")
    return render(
        "report.html",
        summary=summary,
        data=result.data,
        model=model_name(summary["model"]),
        opening=opening(summary),
        warnings=ranked,
        remarks=remarks(summary),
        sampler=sampler_remark(summary),
        account=[x for part in (*tables, result.settings.gw_samples) if part for x in part.account],
        methods=methods,
        citations=citations(summary, *tables),
        ruled_out=found and ruled_out_rows(found, label(found["parameter"], summary)),
        in_corner=corner_names(result),
        pictures=pictures,
    )


def _with_code(text: str) -> Markup:
    """With flags and keywords set as code."""
    pattern = r"`([^`]+)`|(?<=[ (])(--[a-z][a-z-]*)"
    return Markup(re.sub(pattern, lambda found: f"<code>{found[1] or found[2]}</code>", escape(text)))


def _extinction_mag(angstrom: float, ebv: float) -> float:
    shortest, longest = WAVELENGTH_RANGE_ANGSTROM
    return float(extinction_mag(angstrom, ebv)) if shortest <= angstrom <= longest else 0.0
