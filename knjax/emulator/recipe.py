"""How much to simulate and how long to learn."""

import dataclasses
from dataclasses import dataclass

from knjax.ejecta.parameters import require_count
from knjax.errors import InputError


@dataclass(frozen=True)
class Recipe:
    """Numbers of runs and of packets in each, for training and validation; steps and size of the network."""

    runs: int
    packets: int
    validation_runs: int
    validation_packets: int
    steps: int
    width: int = 48

    def __post_init__(self) -> None:
        least = {"runs": 2, "packets": 10_000, "validation_packets": 10_000}
        for name, value in dataclasses.asdict(self).items():
            object.__setattr__(self, name, require_count(name, value, least.get(name, 1)))


PRESETS = {
    "small": Recipe(runs=32, packets=1_000_000, validation_runs=8, validation_packets=1_000_000, steps=6_000),
    "full": Recipe(
        runs=192, packets=1_000_000, validation_runs=12, validation_packets=4_000_000, steps=24_000
    ),
}


def make_recipe(preset: str, changes: dict[str, int]) -> Recipe:
    """A preset with some of its numbers changed."""
    if preset not in PRESETS:
        raise InputError(f"Unknown preset {preset!r}. Choose from {', '.join(PRESETS)}.")
    known = dataclasses.asdict(PRESETS[preset])
    for name in changes.keys() - known.keys():
        raise InputError(f"Training has no setting {name!r}. Choose from {', '.join(known)}.")
    return Recipe(**known | changes)
