"""`knjax datasets`: the built-in light curves."""

import click


@click.command("datasets")
def command() -> None:
    """List the built-in light curves.

    Their names stand for a file in `knjax fit` and `knjax inspect`.

    Example: knjax datasets
    """
    from knjax.observations import DATASETS

    for dataset in DATASETS.values():
        click.echo(dataset.name)
        for text in (dataset.description, f"Cite: {dataset.citation}.", f"Caveat: {dataset.caveat}"):
            click.echo(click.wrap_text(text, initial_indent="  ", subsequent_indent="  "))
