"""The reader's flags, shared by every command that takes a light curve."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from knjax.cli.options import together

if TYPE_CHECKING:
    from knjax.observations import LightCurve

reading_options = together(click.option("--redshift", type=float, help="Divide the times by 1 + z."))


def read(source: str, flags: Mapping[str, Any]) -> "LightCurve":
    """Read `source` as the reader's flags say. Other entries of `flags` are left alone."""
    from knjax.observations import read_light_curve

    return read_light_curve(source, redshift=flags.get("redshift"))
