"""A finished fit. Nothing here imports JAX until the model is asked for, so drawing it needs none."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from knjax.bayes.settings import Data, Settings, fitted_bands
from knjax.errors import InputError
from knjax.sources import OWN

if TYPE_CHECKING:
    import xarray as xr

    from knjax.bayes.model.problem import Problem
    from knjax.sources.base import Source

WARNING_LEVELS = ("critical", "serious", "check", "minor")
_VALUE = " = {median:.3g} ({q05:.3g} to {q95:.3g})"
_STATED = {
    "measured": _VALUE,
    "rests on prior": _VALUE + ", which rests on a prior",
    "upper limit": " < {q95:.3g} (95%)",
    "lower limit": " > {q05:.3g} (95%)",
    "weak": " is weakly constrained ({q05:.3g} to {q95:.3g})",
    "waves": " is from the gravitational waves alone ({q05:.3g} to {q95:.3g})",
    "prior": " is only its prior",
}


@dataclass(frozen=True, repr=False)
class FitResult:
    """What `knjax.fit` and `knjax.load_fit` return; `knjax.save_fit` writes it out, with a report."""

    data: Data
    """The light curve or the photometry that was given, with any points outside the window in time."""
    settings: Settings
    tree: "xr.DataTree"
    """The content of posterior.nc."""
    summary: dict[str, Any]
    """The content of summary.json."""

    def __post_init__(self) -> None:
        """Add what an earlier version did not store. What it did store stays as it is."""
        if "labels" in self.summary or "format" not in self.summary:
            return
        from knjax.bayes.diagnostics.explaining import explain, stored_level

        try:
            sources = self.sources
        except InputError:  # its settings were edited, and its draws must open all the same
            sources = []
        posterior, prior = (
            {str(name): x.values.ravel() for name, x in self.tree[group].dataset.items()}
            for group in ("posterior", "prior")
        )
        explain(self.summary, posterior, prior, sources)
        self.summary["warning_levels"] = list(map(stored_level, self.warnings))

    @cached_property
    def problem(self) -> "Problem":
        """The probability model, as `knjax.make_problem` gives it."""
        from knjax.bayes.model.assembly import assemble

        return assemble(self.data, self.settings)[0]

    @property
    def lacks_code(self) -> bool:
        """Whether it was opened without a source of the user's own."""
        return any(isinstance(entry, str) and entry.startswith(OWN) for entry in self.settings.sources)

    @cached_property
    def sources(self) -> "list[Source]":
        """Those whose code is at hand."""
        from knjax.bayes.model.assembly import make_sources

        known = [x for x in self.settings.sources if not (isinstance(x, str) and x.startswith(OWN))]
        return make_sources(fitted_bands(self.data, self.settings), self.settings, known)

    @property
    def prior_specs(self) -> dict[str, Any]:
        """Every prior as a fit.toml holds it. A stored fit's settings spell them out already."""
        if self.lacks_code:
            return dict(self.settings.priors)
        return {name: prior.spec for name, prior in self.problem.priors.items()}

    @property
    def posterior(self) -> "xr.Dataset":
        """The draws of every free and derived parameter, by chain and draw."""
        return self.tree["posterior"].to_dataset()

    @property
    def warnings(self) -> list[str]:
        """What a reader should know before using the result, the gravest first."""
        return self.summary["warnings"]

    def to_arviz(self) -> Any:
        """`tree` in the container of the installed ArviZ."""
        from knjax.bayes.diagnostics.arviz_bridge import to_arviz

        return to_arviz(self.tree)

    def __repr__(self) -> str:
        if found := self.summary.get("ruled_out"):
            limit = f"{found['parameter']} < {found['upper_limit']:.3g} for 90% of the posterior"
            return f"Fit of {self.data.name}, in which nothing is detected: {limit}, under its priors."
        rows = self.summary["parameters"].items()
        lines = (name + _STATED[row["constraint"]].format(**row) for name, row in rows)
        return "\n  ".join([f"Fit of {self.data.name}, with medians and 90% intervals:", *lines])
