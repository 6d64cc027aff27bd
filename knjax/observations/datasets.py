"""The light curves that ship with knjax."""

from pathlib import Path
from typing import NamedTuple


class Dataset(NamedTuple):
    """A built-in light curve."""

    name: str
    description: str
    citation: str
    caveat: str
    distance_mpc: float

    @property
    def path(self) -> Path:
        return Path(__file__).parent / "data" / f"{self.name}.csv"


_SECOND_HAND = (
    "The figures are those of the artistools package, and were not checked against the printed paper."
)

DATASETS = {
    dataset.name: dataset
    for dataset in (
        Dataset(
            "at2017gfo",
            "AT2017gfo (GW170817) at 40 Mpc: 14 points from 0.6 to 13.3 days.",
            "Smartt et al. 2017, Nature 551, 75",
            f"The times appear to be in the rest frame. {_SECOND_HAND}",
            distance_mpc=40.0,
        ),
        Dataset(
            "at2017gfo-waxman",
            "AT2017gfo (GW170817) at 40 Mpc: 21 points from 0.5 to 16.5 days.",
            "Waxman et al. 2018, MNRAS 481, 3423",
            "Its errors cannot be taken at face value at 1.2, 1.5, 15.5 and 16.5 days. It rests on the same "
            "photometry as at2017gfo and differs from it by a factor of 2 to 3 after 9 days: never join the "
            f"two. {_SECOND_HAND}",
            distance_mpc=40.0,
        ),
    )
}
