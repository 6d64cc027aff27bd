"""The reader's flags, shared by every command that takes a light curve."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from knjax.cli.options import together

if TYPE_CHECKING:
    from knjax.observations import LightCurve

_FLAGS = {
    "time_column": ("COLUMN", "Column of times: its name, or its number from 1."),
    "time_unit": ("UNIT", "days, hours, seconds, mjd or jd."),
    "merger_time": ("TIME", "An MJD, a JD or a date; or a phase, on the scale of the time column."),
    "redshift": ("Z", "Divide the observer's times by 1 + z."),
    "luminosity_column": ("COLUMN", "Column of bolometric luminosities."),
    "luminosity_unit": ("UNIT", 'Such as erg/s, "1e41 erg/s", W, Lsun, "log erg/s" or mag.'),
    "error_column": ("COLUMNS", "Column of errors, two as MINUS,PLUS, or none."),
    "error_unit": ("UNIT", "dex, linear, fraction, percent, ln, mag, log-linear, bounds, or a unit."),
    "limit_column": ("COLUMN", "Column that marks upper limits, or none."),
    "table": ("NAME", "Sheet or table to read, if the file has several: its name or number."),
    "encoding": ("NAME", "Encoding of a text file, if it is not recognised."),
    "decimal": ("point|comma", "Decimal mark, if the file leaves it open."),
}

reading_options = together(
    *(
        click.option(
            f"--{name.replace('_', '-')}",
            type=float if name == "redshift" else str,
            metavar=metavar,
            help=help,
        )
        for name, (metavar, help) in _FLAGS.items()
    )
)


def read(source: str, flags: Mapping[str, Any]) -> "LightCurve":
    """Read `source` as the reader's flags say. Other entries of `flags` are left alone."""
    from knjax.observations import read_light_curve

    return read_light_curve(source, **{name: flags.get(name) for name in _FLAGS})
