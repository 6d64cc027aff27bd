"""The `knjax` command. Each command has a module here, and imports the library only when it runs."""

import atexit
import gc
import re
import sys
import warnings
from importlib import import_module
from typing import Any

import click

from knjax import __version__
from knjax.cli.cache import mended
from knjax.errors import InputError, KnjaxWarning, command_line
from knjax.stopping import end_soon, stop_on_signals

COMMANDS = (
    *("fit", "forecast", "classify", "report", "compare", "combine", "calibrate", "inspect", "datasets"),
    *("simulate", "observe", "predict", "train", "reproduce", "info"),
)


class _Commands(click.Group):
    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        """Run as a process of its own. Tests call `main`, and keep their own handling of signals."""
        stop_on_signals()
        # Imports and tracing make many objects that last, and looking for cycles among them takes a second.
        gc.set_threshold(1_000_000)
        atexit.register(gc.freeze)
        try:
            return super().__call__(*arguments, **keywords)
        except BaseException as error:
            # At exit JAX waits five minutes for the other hosts, which are waiting for this one's share.
            status = error.code if isinstance(error, SystemExit) else 1
            if status and (jax := sys.modules.get("jax")) and jax.distributed.is_initialized():
                end_soon(status if isinstance(status, int) else 1)
            raise

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        if name not in COMMANDS:
            return None
        command = import_module(f"knjax.cli.{name}").command
        command.short_help = " ".join(command.help.split("\n\n")[0].split())  # wrapped, and not cut off
        return command

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings(), command_line():
            warnings.simplefilter("always", KnjaxWarning)
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except BrokenPipeError:
                raise
            except (InputError, OSError) as error:
                click.echo(f"Error: {_plain(error)}", err=True)
                sys.exit(2)


def _plain(error: Exception) -> str:
    return re.sub(r"^\[Errno \d+\] ", "", str(error))


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    if not mended(str(message)):
        # Not click.echo, which would go round a progress bar's hold on the stream and tear the bar.
        print(f"Warning: {message}", file=sys.stderr, flush=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="knjax")
def main() -> None:
    """Simulate and fit the light curves of aspherical kilonovae.

    Example: knjax fit at2017gfo
    """
