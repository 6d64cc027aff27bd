"""`knjax predict --model merger`: a kilonova's table from the emulator, and what a telescope sees of it."""

from pathlib import Path
from typing import Any

import click

from knjax.cli import kinds, options, telescope
from knjax.cli.runtime import start_jax
from knjax.errors import InputError
from knjax.files import check_writable

flags = options.together(
    click.option(
        "--set",
        multiple=True,
        metavar="NAME=VALUE",
        help="A parameter of the merger model. Those left out take the middle of their prior.",
    ),
    click.option("--from-prior", is_flag=True, help="Draw those that are left out from the prior instead."),
    options.seed,
    click.option(
        "--write-kilonova",
        type=click.Path(path_type=Path),
        help="Write the TOML file that gives this model to `knjax simulate --kilonova`.",
    ),
)
OWN = ("set", "from_prior", "seed", "write_kilonova")
_ONE_BODY = ("geometry", "profile", "shape", "beta", "tau_e", "sigma1", "sigma2", "mass", "kappa")


def run(out: Path, own_emulator: Path | None, given: dict[str, Any]) -> None:
    options.refuse_given(
        [*_ONE_BODY, "temperature_floor_k"], "is for one grey body; the merger model takes --set"
    )
    if not given["from_prior"]:
        options.refuse_given(["seed"], "goes with --from-prior")
    values, file = kinds.named_numbers("--set", given["set"], "wind_mass_msun=0.03"), given["write_kilonova"]
    if "inclination_deg" in values:
        options.refuse_given(["inclination"], "is also given by --set")
        given["inclination"] = options.RANGES["inclination_deg"].convert(
            values.pop("inclination_deg"), None, None
        )
    sight = telescope.keywords(given, ["inclination"])
    if file:
        if file.suffix.lower() != ".toml":
            raise InputError(f"--write-kilonova {file} must end in .toml.")
        check_writable(file)
    start_jax()

    import numpy as np

    from knjax.emulator.spectral.model import kilonova_emulator

    emulator = kilonova_emulator(own_emulator)
    drawn = emulator.family.at(np.random.default_rng(given["seed"]).random(len(emulator.family.ranges)))
    values = emulator.member(values, drawn if given["from_prior"] else None)
    click.echo("\n".join(f"{name} = {value:.6g}" for name, value in values.items()))
    view = telescope.direction(given | {"azimuth": None})
    telescope.show(emulator.table(values), view, sight, out, given["plot"])
    if file:
        emulator.family.kilonova(values).save(file)
        click.echo(f"Wrote {click.format_filename(file)}")
