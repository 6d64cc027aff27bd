"""Everything that decides a fit. Nothing here imports JAX, so that a mistake is refused at once."""

import dataclasses
import difflib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Self

import numpy as np

from knjax.bayes.gw_samples import GwSamples
from knjax.bayes.words import read_spec
from knjax.errors import InputError
from knjax.observations import LightCurve, Photometry, read_light_curve
from knjax.observations.options import Options

FORMAT_VERSION = 1
"""Of all that a fit, a comparison and a calibration store."""
MODELS = ("emulator", "prescription")
LIKELIHOODS = ("normal", "student-t")
SAMPLERS = ("nuts", "smc")
READING = tuple(entry.name for entry in dataclasses.fields(Options))
"""Keywords that go to the reader."""
SHORTHANDS = ("distance_mpc", "ebv_host", "temperature_floor_k")
"""Keywords that fix the parameter of their name."""

Data = LightCurve | Photometry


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
    scatter_by_band: bool = False
    ebv_galactic: float | None = None
    calibration_error_dex: float | None = None
    curve_distance_mpc: float | None = None
    gw_samples: GwSamples | None = None
    host_velocity_kms: tuple[float, float] | None = None
    sampler: str | None = None
    warmup: int = 400
    draws: int = 1000
    seed: int = 0
    verify: bool = False
    verify_packets: int = 2_000_000

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """The settings among the keywords of `fit`. Those for the reader are passed over."""
        own = [entry.name for entry in dataclasses.fields(cls)]
        known = [*own, *SHORTHANDS, *READING]
        for name in keywords.keys() - known:
            hint = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, known, 1))
            raise InputError(f"Unknown setting {name!r}.{hint} The settings are {', '.join(known)}.")
        settings = cls(**{name: keywords[name] for name in own if name in keywords})
        held = {name: keywords[name] for name in SHORTHANDS if keywords.get(name) is not None}
        for name in held.keys() & settings.fix.keys():
            raise InputError(f"{name} is given twice, as {held[name]} and {settings.fix[name]}. Keep one.")
        return dataclasses.replace(settings, fix={**settings.fix, **held})

    def __post_init__(self) -> None:
        for name, known in (("model", MODELS), ("likelihood", LIKELIHOODS), ("sampler", SAMPLERS)):
            if getattr(self, name) not in (*known, getattr(Settings, name)):
                raise InputError(f"Unknown {name} {getattr(self, name)!r}. Choose from {', '.join(known)}.")
        for name, kind, example in (
            ("geometry", str | None, "a name such as 'torus' or 'sphere+torus'"),
            ("profile", str | None, "a name such as 'constant'"),
            ("fix", Mapping, "values by name"),
            ("priors", Mapping, "priors by name"),
            ("gw_samples", GwSamples | None, "what read_gw_samples returns"),
            ("scatter_by_band", bool, "true or false"),
            ("verify", bool, "true or false"),
        ):
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"{name} must be {example}, not {getattr(self, name)!r:.60}.")
        for name, spec in self.priors.items():
            if isinstance(spec, str):
                read_spec(name, spec)
        counts = {
            "warmup": (100, 10**5),
            "draws": (100, 10**6),
            "seed": (0, 2**31 - 1),
            "verify_packets": (10**4, 10**10),
        }
        for name, limits in counts.items():
            object.__setattr__(self, name, require_count(name, getattr(self, name), *limits))
        if self.ebv_galactic is not None:
            object.__setattr__(self, "ebv_galactic", _reddening(self.ebv_galactic))
        for name in ("calibration_error_dex", "curve_distance_mpc"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _positive(name, getattr(self, name)))
        if self.host_velocity_kms is not None:
            object.__setattr__(self, "host_velocity_kms", _velocity(self.host_velocity_kms))


def prepare(source: Any, keywords: Mapping[str, Any]) -> tuple[Data, Settings]:
    """The data and the settings that the arguments of `fit` give."""
    settings = Settings.of(keywords)
    return read_light_curve(
        source, **{name: keywords[name] for name in READING if name in keywords}
    ), settings


def states_distance(settings: Settings) -> bool:
    return bool(settings.gw_samples) or "distance_mpc" in (*settings.fix, *settings.priors)


def check_suited(data: Data, settings: Settings) -> None:
    """Refuse settings that these data cannot take, or cannot do without."""
    if data.upper_limit.all():
        raise InputError(f"{data.name} holds only upper limits. A fit needs at least one detection.")
    if isinstance(data, LightCurve):
        if settings.scatter_by_band or settings.ebv_galactic is not None:
            name = "scatter_by_band" if settings.scatter_by_band else "ebv_galactic"
            raise InputError(
                f"{name} is for photometry, and {data.name} is a bolometric curve. Leave it out."
            )
        if states_distance(settings) and not (settings.curve_distance_mpc or data.distance_mpc):
            raise InputError(
                "To move the source, the fit must know the distance that the curve's luminosities assume. "
                "Give it with --curve-distance-mpc."
            )
        if settings.curve_distance_mpc and not states_distance(settings):
            raise InputError(
                "The curve's distance matters only beside another. Give a prior on distance_mpc too."
            )
    elif settings.curve_distance_mpc:
        raise InputError("Magnitudes assume no distance. Give --distance-mpc in place of curve_distance_mpc.")
    elif not (states_distance(settings) or data.distance_mpc):
        raise InputError(
            f"A fit of photometry needs a distance, and {data.name} gives none. Give --distance-mpc 40, "
            "--prior 'distance_mpc=normal(40,3)' or --gw-samples; for AT2017gfo, --event at2017gfo."
        )
    elif data.extinction_corrected and settings.ebv_galactic:
        raise InputError(
            f"{data.name} is already corrected for the Galaxy's extinction, and ebv_galactic = "
            f"{settings.ebv_galactic:g} would correct it twice. Leave it out."
        )


def kind_of(data: Data) -> str:
    return "photometry" if isinstance(data, Photometry) else "bolometric"


def columns(data: Data) -> dict[str, np.ndarray]:
    """The points by column, without the columns that are empty."""
    arrays = {name: x for name, x in vars(data).items() if isinstance(x, np.ndarray)}
    return {name: x for name, x in arrays.items() if x.dtype != float or np.isfinite(x).any()}


def require_count(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high or value % 1:
        raise InputError(
            f"{name} = {value!r} is not allowed: it must be a whole number from {low} to {high}."
        )
    return int(float(value))


def _reddening(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 3:
        raise InputError(f"ebv_galactic must be E(B-V) in magnitudes, from 0 to 3, not {value!r}.")
    return float(value)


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
