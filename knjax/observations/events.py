"""The events whose merger time and place knjax knows. One is used only when the user names it."""

from typing import NamedTuple


class Event(NamedTuple):
    name: str
    merger_mjd: float
    redshift: float
    distance_mpc: float
    distance_error_mpc: float
    ebv_galactic: float
    sources: str


_AT2017GFO = Event(
    "AT2017gfo",
    merger_mjd=57982.5285236896,
    redshift=0.009783,
    distance_mpc=41.0,
    distance_error_mpc=3.1,
    ebv_galactic=0.105,
    sources="the redshift and distance are from Hjorth et al. 2017, and E(B-V) from the xkn package",
)

EVENTS = {"at2017gfo": _AT2017GFO, "gw170817": _AT2017GFO}
