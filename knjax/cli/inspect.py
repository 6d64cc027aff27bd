"""`knjax inspect`: how a light curve is understood."""

from pathlib import Path
from typing import Any

import click

from knjax.cli.reading import read, reading_options

_ROWS_SHOWN = 200


@click.command("inspect")
@click.argument("source")
@click.option("--csv", "as_csv", is_flag=True, help="Print only the points, as CSV.")
@click.option(
    "--plot", type=click.Path(path_type=Path), help="Draw the points into a .png, .pdf or .svg file."
)
@reading_options
def command(source: str, as_csv: bool, plot: Path | None, **flags: Any) -> None:
    """Show how a light curve is understood.

    SOURCE is a file, or a name from `knjax datasets`. `knjax fit` reads it in the same way, with the same
    flags. They are needed only where the file leaves something open.

    Example: knjax inspect lbol.txt --merger-time 57982.5285 --plot lbol.png
    """
    curve = read(source, flags)
    if plot:
        from knjax.observations.plot import save_plot

        save_plot(curve, plot)
    if as_csv:
        click.echo(curve.csv(), nl=False)
        return

    click.echo(f"{curve.name} ({curve.citation})" if curve.citation else curve.name)
    for line in curve.account:
        click.echo(f"  {line}")
    click.echo(f"\n{'days':>10}  {'log10 L':>8}  {'-dex':>7}  {'+dex':>7}")
    for i in range(min(len(curve), _ROWS_SHOWN)):
        errors = f"{curve.err_minus_dex[i]:7.3f}  {curve.err_plus_dex[i]:7.3f}"
        click.echo(
            f"{curve.time_days[i]:10.5g}  {curve.log10_luminosity[i]:8.3f}  "
            + ("upper limit".rjust(16) if curve.upper_limit[i] else errors)
        )
    if len(curve) > _ROWS_SHOWN:
        click.echo(f"… and {len(curve) - _ROWS_SHOWN} more; --csv prints them all.")
