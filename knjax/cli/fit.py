"""knjax fit"""

import threading
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from knjax.cli import options
from knjax.cli.reading import read, reading_options
from knjax.cli.runtime import progress_bar, start_jax
from knjax.errors import InputError

_FILE = click.Path(path_type=Path)

# Flags that are left out stay None, so that they do not override a --config.
fit_options = options.together(
    click.option(
        "--config", type=_FILE, help="Settings as TOML, such as an earlier fit's fit.toml. Flags override it."
    ),
    click.option(
        "--geometry", help="ellipsoid (default), sphere, torus or cone; sphere+torus is two components."
    ),
    click.option("--profile", help="broken-power-law (default) or constant; join with + for each component."),
    click.option(
        "--model", type=click.Choice(["emulator", "prescription"]), help="The fast model (default emulator)."
    ),
    click.option(
        "--emulator",
        type=_FILE,
        multiple=True,
        help="A file from `knjax train`; one, or one for each component.",
    ),
    click.option("--fix", metavar="NAME=VALUE", multiple=True, help="Hold a parameter at a value."),
    click.option(
        "--prior",
        metavar="NAME=SPEC",
        multiple=True,
        help="uniform(a,b), loguniform(a,b) or normal(mean,sd).",
    ),
    click.option(
        "--likelihood", type=click.Choice(["normal", "student-t"]), help="student-t forgives outliers."
    ),
    click.option(
        "--calibration-error",
        "calibration_error_dex",
        type=float,
        metavar="DEX",
        help="An error common to all points.",
    ),
    click.option(
        "--gw-samples", type=_FILE, help="CSV or HDF5 samples of distance and θ_JN, as the prior on both."
    ),
    click.option(
        "--gw-angle-unit",
        type=click.Choice(["rad", "deg", "cos"]),
        help="Needed unless the column's name says it.",
    ),
    click.option("--gw-table", metavar="NAME", help="Which samples of an HDF5 file to read."),
    click.option(
        "--gw-distance-prior",
        type=click.Choice(["volumetric", "uniform", "log-uniform"]),
        help="The prior under which the samples were made (default volumetric).",
    ),
    click.option(
        "--curve-distance",
        "curve_distance_mpc",
        type=float,
        metavar="MPC",
        help="The distance that the curve's luminosities assume.",
    ),
    click.option(
        "--host-velocity",
        "host_velocity_kms",
        type=float,
        nargs=2,
        metavar="KMS ERROR",
        help="Hubble-flow velocity of the host, for H0.",
    ),
    click.option(
        "--sampler", type=click.Choice(["nuts", "smc"]), help="smc is slower, and weighs separate modes."
    ),
    click.option("--warmup", type=options.Count(), help="Warm-up steps of each chain."),
    click.option(
        "--draws", type=options.Count(), help="Least draws of each chain, or particles of each SMC run."
    ),
    click.option("--seed", type=int, help="Random seed (default 0)."),
    reading_options,
)


@click.command()
@click.argument("source", required=False)
@click.option("--out", type=_FILE, default="knjax-fit", show_default=True, help="Folder for the results.")
@click.option(
    "--verify", is_flag=True, default=None, help="Check the fast model by the transport at posterior draws."
)
@click.option("--verify-packets", type=options.Count(), help="Packets for each of those runs (default 2e6).")
@fit_options
def command(source: str | None, out: Path, **flags: Any) -> None:
    """Fit a bolometric light curve: a file, or a built-in name such as at2017gfo.

    The parameters are mass_msun, kappa_over_beta, shape, beta, tau_e, inclination_deg, sigma1, sigma2 and
    scatter_dex. With several components, those of each end in _1, _2, or in _blue and _red for the cone.

    \b
    Examples:
      knjax fit at2017gfo
      knjax fit curve.csv --geometry torus --fix beta=0.2 --prior "inclination_deg=normal(22,3)"
    """
    start_jax()
    from knjax.bayes import fit
    from knjax.report.folder import check_fit_folder, save_fit
    from knjax.report.tables import fit_text

    check_fit_folder(out)
    curve, settings = gather(source, flags)
    # matplotlib takes a second or two to load, and a core is idle while the sampler compiles.
    threading.Thread(target=import_module, args=["knjax.report.corner"]).start()
    with progress_bar("Fitting") as progress:
        result = fit(curve, progress=progress, **settings)
    click.echo(fit_text(result.summary))
    save_fit(result, out)
    click.echo(f"The report is {out / 'report.html'}")


def gather(source: str | None, flags: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The light curve, and the keywords of `fit`: those of --config, with the flags laid over them."""
    from knjax.bayes import read_gw_samples
    from knjax.bayes.config import read_config
    from knjax.bayes.settings import Settings

    data, settings = read_config(flags["config"]) if flags["config"] else (None, {})
    given = {name: value for name, value in flags.items() if value not in (None, ())}
    fix = {name: _number(name, text) for name, text in _pairs("--fix", given.pop("fix", ())).items()}
    priors = _pairs("--prior", given.pop("prior", ()))
    gw = {
        name: given.pop(f"gw_{name}")
        for name in ("angle_unit", "table", "distance_prior")
        if f"gw_{name}" in given
    }
    if "gw_samples" in given:
        given["gw_samples"] = read_gw_samples(given["gw_samples"], **gw)
    elif gw:
        raise InputError(
            f"--gw-{next(iter(gw)).replace('_', '-')} goes with --gw-samples. Add that, or leave it out."
        )
    if given.get("verify_packets") and not (given.get("verify") or settings.get("verify")):
        raise InputError("--verify-packets goes with --verify. Add that, or leave it out.")
    settings |= {name: value for name, value in given.items() if name in Settings.__annotations__}
    for key, own in (("fix", fix), ("priors", priors)):
        settings[key] = _without(settings.get(key, {}), fix | priors) | own

    named: Any = source or data
    if named is None:
        raise InputError(
            "Give a light curve: a file, a built-in name such as at2017gfo, or `data` in --config."
        )
    return read(named, flags), settings


def _without(stored: dict[str, Any], flagged: dict[str, Any]) -> dict[str, Any]:
    from knjax.bayes.parameters import stem

    return {
        name: value for name, value in stored.items() if name not in flagged and stem(name) not in flagged
    }


def _pairs(flag: str, words: tuple[str, ...]) -> dict[str, str]:
    found: dict[str, str] = {}
    for word in words:
        name, _, value = (part.strip() for part in word.partition("="))
        if not (name and value):
            example = "beta=0.1" if flag == "--fix" else "'beta=uniform(0.1,0.2)'"
            raise InputError(f"Cannot read {flag} {word!r}. Write it as {flag} {example}.")
        if found.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} twice, as {found[name]} and {value}. Keep one.")
    return found


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--fix {name} needs a number, not {text!r}. For a range use --prior.") from None
