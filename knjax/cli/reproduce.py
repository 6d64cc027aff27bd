"""`knjax reproduce`: the results of the paper, from this transport."""

from collections import Counter
from pathlib import Path
from typing import Any

import click

from knjax.cli import kinds, options
from knjax.cli.output import folder_option, results_folder
from knjax.cli.runtime import progress_bar, start_jax


@click.command("reproduce")
@folder_option("knjax-paper")
@click.option("--quick", is_flag=True, help="Few shapes and few packets: a trial, too noisy to quote.")
@click.option(
    "--both-starts",
    is_flag=True,
    help="Also run every model heated since the merger, and write the prescription's coefficients.",
)
@click.option(
    "--packets", type=kinds.Count(200_000), help="Packets in an ordinary run.  [default: 3e6; quick: 2e5]"
)
@options.seed
def command(out: Path | None, **flags: Any) -> None:
    """Remake the figures and numbers of Darbha & Kasen (2020).

    Runs the paper's models and writes one page, paper.html. If it is stopped, the same command goes on
    from the last finished model.

    Example: knjax reproduce --out knjax-paper
    """
    with results_folder(out, "knjax-paper", finished="paper.html") as folder:
        start_jax()
        from knjax.paper.reproduction import reproduce
        from knjax.paper.verdicts import DIFFERS, written

        with progress_bar("Reproducing the paper") as progress:
            rows = reproduce(folder, progress=progress, **flags)

    topic, quick = None, flags["quick"]
    for row in (row for row in rows if row.verdict == DIFFERS and not quick):
        if row.topic != topic:
            click.echo(topic := row.topic)
        click.echo(f"  {row.quantity}: {written(row.ours)}, where the paper has {row.paper.text}")
    counts = ", ".join(f"{verdict}: {n}" for verdict, n in Counter(row.verdict for row in rows).most_common())
    click.echo(f"{len(rows)} numbers{', too noisy to quote' * quick} ({counts}).")
    click.echo(f"Wrote {folder / 'paper.html'}")
