"""knjax calibrate"""

from pathlib import Path
from typing import Any

import click

from knjax.cli import options
from knjax.cli.fit import fit_options, gather
from knjax.cli.runtime import progress_bar, start_jax


@click.command()
@click.argument("source", required=False)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="knjax-calibration",
    show_default=True,
    help="Folder for the mocks and the results.",
)
@click.option("--mocks", type=options.Count(), default=200, show_default=True, help="Draws from the prior.")
@click.option("--packets", type=options.Count(), default=500_000, show_default=True, help="For each mock.")
@fit_options
def command(source: str | None, out: Path, mocks: int, packets: int, **flags: Any) -> None:
    """Check that a fit's intervals hold the truth as often as they say.

    Mocks are drawn from the prior and made by the transport, with the times and errors of SOURCE; its
    luminosities are not used. The other flags are those of `knjax fit`. Run it again to resume.

    Example: knjax calibrate at2017gfo --mocks 50
    """
    start_jax()
    from knjax.bayes import calibrate
    from knjax.report import save_calibration
    from knjax.report.tables import calibration_text

    curve, settings = gather(source, flags)
    with progress_bar("Calibrating") as progress:
        study = calibrate(curve, out, mocks=mocks, packets=packets, progress=progress, **settings)
    click.echo(calibration_text(study))
    save_calibration(study, out)
    click.echo(f"The rank plots are {out / 'ranks.png'}")
