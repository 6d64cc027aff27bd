"""How much to simulate and how long to learn."""

import dataclasses
from dataclasses import dataclass

from knjax.ejecta.parameters import require_count
from knjax.errors import InputError


@dataclass(frozen=True)
class Recipe:
    """Numbers of runs and of packets in each, for training, validation and spectra; steps; network size."""

    runs: int
    packets: int
    validation_runs: int
    validation_packets: int
    colour_runs: int
    colour_packets: int
    steps: int
    width: int = 48

    def __post_init__(self) -> None:
        least = {"runs": 2, "packets": 10_000, "validation_packets": 10_000}
        least |= {"colour_runs": 0, "colour_packets": 10_000}
        for name, value in dataclasses.asdict(self).items():
            object.__setattr__(self, name, require_count(name, value, least.get(name, 1)))

    def for_colours(self) -> "Recipe":
        """The recipe of the spectra, which are smoother than light curves and dearer to simulate."""
        return dataclasses.replace(
            self,
            runs=max(self.colour_runs, 2),
            packets=self.colour_packets,
            validation_runs=min(self.validation_runs, -(-self.colour_runs // 6)),
            validation_packets=5 * self.colour_packets,
            steps=-(-self.steps // 8),
        )


PRESETS = {
    "small": Recipe(32, 1_000_000, 8, 1_000_000, colour_runs=16, colour_packets=200_000, steps=6_000),
    "full": Recipe(256, 1_000_000, 12, 4_000_000, colour_runs=48, colour_packets=300_000, steps=24_000),
}


def make_recipe(preset: str, changes: dict[str, int]) -> Recipe:
    """A preset with some of its numbers changed."""
    if preset not in PRESETS:
        raise InputError(f"Unknown preset {preset!r}. Choose from {', '.join(PRESETS)}.")
    known = dataclasses.asdict(PRESETS[preset])
    for name in changes.keys() - known.keys():
        raise InputError(f"Training has no setting {name!r}. Choose from {', '.join(known)}.")
    return Recipe(**known | changes)
