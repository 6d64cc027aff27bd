"""Filter curves, by name or from a file."""

import os
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from knjax.errors import InputError
from knjax.files import PathLike
from knjax.observations.filter_file import read_curve, split_unit
from knjax.observations.filter_library import load_curve, vega_spectrum
from knjax.observations.filter_names import Match, match_name, why_unknown

AB_ZERO_JY = 10 ** (8.9 / 2.5)
"""The flux density of AB magnitude 0, about 3631 Jy."""
LIGHT_SPEED_ANGSTROM = 2.99792458e18
_SAMPLES = 600


@dataclass(frozen=True, eq=False)
class Filter:
    """A band's response to a photon, linear between its points and zero beyond them."""

    name: str
    """The curve's own name, from which `find_filter` gives it again."""
    wavelength_angstrom: np.ndarray = field(repr=False)
    transmission: np.ndarray = field(repr=False)
    note: str = ""
    """How the curve differs from the band that was asked for. Empty unless it is a stand-in."""

    @cached_property
    def samples(self) -> tuple[np.ndarray, np.ndarray]:
        """Wavelengths in Å, and weights of sum 1 that turn F_ν at them into the band's mean flux density."""
        given = self.wavelength_angstrom
        bins = np.geomspace(given[0], given[-1], _SAMPLES)
        edges = np.union1d(given, bins)
        middle = (edges[1:] + edges[:-1]) / 2
        piece = np.interp(middle, given, self.transmission) * np.diff(edges) / middle
        weight, moment = (np.bincount(bins.searchsorted(middle), x) for x in (piece, piece * middle))
        lit = weight > 0
        return moment[lit] / weight[lit], weight[lit] / weight.sum()

    @cached_property
    def pivot_angstrom(self) -> float:
        """The wavelength at which the band's mean F_ν and F_λ convert exactly."""
        wavelength, weight = self.samples
        return float(np.sqrt(weight @ wavelength**2))

    @cached_property
    def ab_minus_vega_mag(self) -> float:
        """The AB magnitude of Vega, which has Vega magnitude 0 in every band."""
        wavelength, weight = self.samples
        flux_jy = 1e23 * np.interp(wavelength, *vega_spectrum()) * wavelength**2 / LIGHT_SPEED_ANGSTROM
        return float(-2.5 * np.log10(weight @ flux_jy / AB_ZERO_JY))


def find_filter(name_or_path: PathLike) -> Filter:
    """The curve of a known band, or else the one in a file, as `curve.txt` or `curve.txt:nm`.

    A known name is never taken for a file. Write `./g` for a file that is called g.
    """
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"A band is a name such as 'g', or the path of a curve, not {name_or_path!r}.")
    if isinstance(name_or_path, str) and (match := match_name(name_or_path)):
        return _from_library(match)
    given = os.fspath(name_or_path)
    path, unit = split_unit(given)
    if os.path.isfile(path):
        curve, unit = read_curve(path, unit)
        return Filter(f"{path.resolve()}:{unit}", *curve)
    if unit or not isinstance(name_or_path, str) or path.suffix.lower() in (".txt", ".dat", ".csv", ".par"):
        raise InputError(f"There is no file {path} to give a filter curve.")
    raise InputError(f"{why_unknown(given)} The file of your own curve will also do.")


@cache
def _from_library(match: Match) -> Filter:
    curve, note = load_curve(match.curve)
    for shared in curve:
        shared.setflags(write=False)
    return Filter(match.curve, *curve, match.note or note)
