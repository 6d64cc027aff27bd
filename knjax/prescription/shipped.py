"""The coefficients that come with knjax, as smooth functions of the shape."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

import jax.numpy as jnp
from jax.typing import ArrayLike

from knjax.errors import InputError
from knjax.prescription.formula import Coefficients

FORMAT_VERSION = 1
FORMS = ("simple", "fitted", "refined")
TAU_START = {"paper": 0.01, "merger": None}

Family = dict[str, Any]
"""The record of one geometry, profile and start: "shapes", "polynomials" in ln(shape), and "runs"."""


@cache
def shipped() -> dict[str, Any]:
    """The contents of data/coefficients.json."""
    return json.loads((files("knjax.prescription") / "data" / "coefficients.json").read_text("utf-8"))


def shipped_family(geometry: str, profile: str, tau_start: float | None) -> Family:
    """The shipped record for this model."""
    start = next((name for name, tau in TAU_START.items() if tau == tau_start), None)
    if start is None:
        raise InputError(
            f"The prescription has no tau_start = {tau_start!r}. "
            "Choose None, for heating since the merger, or the paper's 0.01."
        )
    level = shipped()["families"][start]
    for kind, name in (("geometry", geometry), ("profile", profile)):
        if name not in tuple(level):
            raise InputError(f"The prescription has no {kind} {name!r}. Choose from {', '.join(level)}.")
        level = level[name]
    return level


def evaluate(family: Family, shape: ArrayLike, form: str) -> Coefficients:
    """The coefficients that a form uses at this shape, which is not checked against the family's range."""
    if form not in FORMS:
        raise InputError(f"The prescription has no form {form!r}. Choose from {', '.join(FORMS)}.")
    if form == "simple":
        return Coefficients()
    x = jnp.log(shape)
    value = {
        name: sum(c * x**n for n, c in enumerate(terms)) for name, terms in family["polynomials"].items()
    }
    fitted = Coefficients(jnp.exp(value["ln_k_0"]), jnp.exp(value["ln_tau_b"]))
    return (
        fitted
        if form == "fitted"
        else fitted._replace(alpha=value["alpha"], tau_g=jnp.exp(value["ln_tau_g"]))
    )
