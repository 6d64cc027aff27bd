"""Everything that decides a fit, apart from its data."""

import dataclasses
import difflib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Self

from knjax.bayes.gw_samples import GwSamples
from knjax.bayes.likelihood import LIKELIHOODS
from knjax.ejecta.parameters import require_count
from knjax.errors import InputError

MODELS = ("emulator", "prescription")
SAMPLERS = ("nuts", "smc")


@dataclass(frozen=True)
class Settings:
    """The keywords of `knjax.fit`, which are also the keys of its TOML file. See docs/fitting.md."""

    geometry: str | None = None
    """ellipsoid, sphere, torus or cone; "sphere+torus" is two components. By default the emulator's."""
    profile: str | None = None
    model: str = "emulator"
    emulator: Any = None
    """An Emulator or its file, or a list with one for each component."""
    fix: Mapping[str, float] = field(default_factory=dict)
    priors: Mapping[str, Any] = field(default_factory=dict)
    likelihood: str = "normal"
    calibration_error_dex: float | None = None
    curve_distance_mpc: float | None = None
    gw_samples: GwSamples | None = None
    host_velocity_kms: tuple[float, float] | None = None
    sampler: str = "nuts"
    warmup: int = 400
    draws: int = 1000
    seed: int = 0
    verify: bool = False
    verify_packets: int = 2_000_000

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        known = [entry.name for entry in dataclasses.fields(cls)]
        for name in keywords.keys() - known:
            hint = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, known, 1))
            raise InputError(f"Unknown setting {name!r}.{hint} The settings are {', '.join(known)}.")
        return cls(**keywords)

    def __post_init__(self) -> None:
        for name, known in (("model", MODELS), ("likelihood", LIKELIHOODS), ("sampler", SAMPLERS)):
            if getattr(self, name) not in known:
                raise InputError(f"Unknown {name} {getattr(self, name)!r}. Choose from {', '.join(known)}.")
        for name, kind, example in (
            ("geometry", str | None, "a name such as 'torus' or 'sphere+torus'"),
            ("profile", str | None, "a name such as 'constant'"),
            ("fix", Mapping, "values by name"),
            ("priors", Mapping, "priors by name"),
            ("gw_samples", GwSamples | None, "what read_gw_samples returns"),
            ("verify", bool, "true or false"),
        ):
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"{name} must be {example}, not {getattr(self, name)!r:.60}.")
        counts = {
            "warmup": (100, 10**5),
            "draws": (100, 10**6),
            "seed": (0, 2**31 - 1),
            "verify_packets": (10**4, 10**10),
        }
        for name, limits in counts.items():
            object.__setattr__(self, name, require_count(name, getattr(self, name), *limits))
        for name in ("calibration_error_dex", "curve_distance_mpc"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _positive(name, getattr(self, name)))
        if self.host_velocity_kms is not None:
            object.__setattr__(self, "host_velocity_kms", _velocity(self.host_velocity_kms))


def _positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def _velocity(given: Any) -> tuple[float, float]:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(
            f"host_velocity_kms must be a velocity and its error, such as (3017, 166), not {given!r}."
        )
    velocity, error = (_positive("host_velocity_kms", number) for number in given)
    if not 4 * error < velocity < 30_000:
        raise InputError(
            f"A host velocity of {velocity:g} ± {error:g} km/s cannot give H0 = v / D. It must be over four "
            "times its error, and under 30000 km/s, where that law fails."
        )
    return velocity, error
