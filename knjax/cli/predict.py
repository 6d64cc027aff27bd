"""`knjax predict`: the transport's table, from a fast model."""

from pathlib import Path
from typing import Any

import click

from knjax.cli import options
from knjax.cli.runtime import start_jax


@click.command("predict")
@options.ejecta
@click.option(
    "--model",
    type=click.Choice(["emulator", "prescription"]),
    default="emulator",
    show_default=True,
    help="The prescription is the paper's projected-area formula on the sphere's curve.",
)
@click.option("--emulator", type=click.Path(path_type=Path), help="Your own emulator, from `knjax train`.")
@options.physical
@options.table_out
def command(out: Path, model: str, emulator: Path | None, **flags: Any) -> None:
    """Write the luminosity by time and angle from a fast model, for heating since the merger.

    With --mass, --kappa and --inclination it writes one light curve in days and erg/s instead.

    Example: knjax predict --shape 4 --beta 0.2 --out oblate.csv
    """
    options.check_table_out(out)
    view = options.view_from(flags)
    start_jax()

    from knjax.emulator.prediction import predict, predict_curve
    from knjax.transport import save_table

    ejecta, heating = options.model_from(flags)
    if view:
        table = predict_curve(ejecta, heating, model=model, emulator=emulator, **view)
    else:
        table = predict(ejecta, heating, model=model, emulator=emulator)
    save_table(table, out)
    click.echo(f"Wrote {click.format_filename(out)}")
