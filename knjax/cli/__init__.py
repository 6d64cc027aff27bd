"""The `knjax` command. Each module here holds one command, and imports the library only when it runs."""

import sys
import warnings
from importlib import import_module
from typing import Any

import click

from knjax import __version__
from knjax.errors import InputError, KnjaxWarning

COMMANDS = ("fit", "compare", "calibrate", "inspect", "datasets", "simulate", "predict", "train", "reproduce")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        return import_module(f"knjax.cli.{name}").command if name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("always", KnjaxWarning)
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except BrokenPipeError:
                raise
            except (InputError, OSError) as error:
                click.echo(f"Error: {error}", err=True)
                sys.exit(2)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="knjax")
def main() -> None:
    """Simulate and fit the light curves of aspherical kilonovae.

    Example: knjax fit at2017gfo
    """
