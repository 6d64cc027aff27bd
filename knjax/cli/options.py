"""Flags that several commands share."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from knjax.errors import InputError
from knjax.files import check_writable

if TYPE_CHECKING:
    from knjax.ejecta import Ejecta, RProcessHeating

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Count(click.ParamType):
    """A positive whole number, which may be written as 1e6."""

    name = "count"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        number = click.FLOAT.convert(value, param, ctx)
        if not (math.isfinite(number) and number >= 1 and number.is_integer()):
            self.fail(f"{value} is not a positive whole number, such as 1e6.", param, ctx)
        return int(number)


class Number(click.FloatRange):
    """A number in a range, which unlike click's own lets no nan or inf through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        if not math.isfinite(click.FLOAT.convert(value, param, ctx)):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return super().convert(value, param, ctx)

    def _describe_range(self) -> str:
        return "" if self.min is None and self.max is None else super()._describe_range()


positive = Number(0, min_open=True)
existing_file = click.Path(exists=True, dir_okay=False, path_type=Path)


def together(*options: Decorator) -> Decorator:
    """One decorator that adds all these options, in this order."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def _choice(flag: str, choices: list[str], help: str) -> Decorator:
    return click.option(flag, type=click.Choice(choices), default=choices[0], show_default=True, help=help)


def _number(flag: str, kind: Number, default: float | None, help: str) -> Decorator:
    return click.option(flag, type=kind, default=default, show_default=True, help=help)


geometry = _choice("--geometry", ["ellipsoid", "sphere", "torus"], "Form of the ejecta.")
profile = _choice("--profile", ["broken-power-law", "constant"], "Density profile.")
seed = click.option(
    "--seed", type=click.IntRange(0, 2**31 - 1), default=0, show_default=True, help="Random seed."
)
ejecta = together(
    geometry,
    profile,
    _number(
        "--shape",
        positive,
        None,
        "Axial ratio R of the ellipsoid (default 1) or radius ratio K of the torus.",
    ),
    _number("--beta", Number(0, 1, min_open=True, max_open=True), 0.1, "Mass-weighted rms speed, in c."),
    _number("--tau-e", positive, 10.0, "Thermalisation time, in diffusion times."),
    _number("--sigma1", Number(), -1.3, "Exponent of the radioactive power."),
    _number("--sigma2", Number(), -1.2, "Exponent of the thermalisation efficiency."),
)
physical = together(
    _number("--mass", positive, None, "Ejecta mass in solar masses, for one curve in days and erg/s."),
    _number("--kappa", positive, None, "Grey opacity in cm²/g; goes with --mass."),
    _number(
        "--inclination", Number(0, 180), None, "Viewing angle in degrees, 0 being pole-on; goes with --mass."
    ),
)
table_out = click.option(
    "--out", type=click.Path(path_type=Path), required=True, help="File to write: .csv, or .nc for NetCDF."
)


def model_from(flags: dict[str, Any]) -> tuple["Ejecta", "RProcessHeating"]:
    """The ejecta and the heating that the `ejecta` flags describe."""
    from knjax.ejecta import RProcessHeating, make_ejecta

    return (
        make_ejecta(flags["geometry"], flags["shape"], flags["beta"], flags["profile"]),
        RProcessHeating(flags["tau_e"], flags["sigma1"], flags["sigma2"]),
    )


def view_from(flags: dict[str, Any]) -> dict[str, float] | None:
    """The `physical` flags as the arguments of `physical_curve`, or None if none was given."""
    names = {"mass": "mass_msun", "kappa": "kappa", "inclination": "inclination_deg"}
    missing = [f"--{flag}" for flag in names if flags[flag] is None]
    if len(missing) == len(names):
        return None
    if missing:
        raise InputError(f"--mass, --kappa and --inclination go together. Add {' and '.join(missing)}.")

    from knjax.transport.physical import check_view

    view = {name: flags[flag] for flag, name in names.items()}
    check_view(**view)
    return view


def check_table_out(path: Path) -> None:
    """Refuse an --out that is not a writable .csv or .nc file."""
    if path.suffix.lower() not in (".csv", ".nc"):
        raise InputError(f"--out {path} must end in .csv or .nc.")
    check_writable(path)
