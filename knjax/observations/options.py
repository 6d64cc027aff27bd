"""What a user may say about a source, where it does not say so itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from knjax.errors import InputError

DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ",", None: None}


@dataclass(frozen=True)
class Options:
    """The keywords of `read_light_curve`, and the flags of the same names."""

    time_column: str | int | None = None
    time_unit: str | None = None
    merger_time: Any = None
    redshift: float | None = None
    luminosity_column: str | int | None = None
    luminosity_unit: str | None = None
    error_column: str | int | Sequence[str | int] | None = None
    error_unit: str | None = None
    limit_column: str | int | None = None
    table: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.redshift is not None and not (
            isinstance(self.redshift, Real) and 0 <= float(self.redshift) <= 10
        ):
            raise InputError(f"--redshift {self.redshift} must be a number from 0 to 10.")
        if self.decimal not in DECIMAL_MARKS:
            raise InputError(f"--decimal {self.decimal} must be point or comma.")
        for name in ("time_unit", "luminosity_unit", "error_unit"):
            if getattr(self, name) is not None:  # astropy's units are welcome
                object.__setattr__(self, name, str(getattr(self, name)))
