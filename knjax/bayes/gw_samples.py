"""Reads distance and viewing angle from the samples of a gravitational-wave posterior."""

import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from knjax.errors import InputError
from knjax.files import PathLike

ANGLE_UNITS = ("rad", "deg", "cos")
DISTANCE_PRIORS = {"volumetric": 0, "uniform": 2, "loguniform": 3}
"""The power of the distance that turns each prior into one uniform in volume."""
FEWEST = 200

# In order of preference, without case or punctuation. θ_JN comes before ι, which precession makes vary.
_DISTANCES = ("luminositydistancempc", "luminositydistance", "distancempc", "distance", "dist", "dl")
_ANGLES = ("thetajn", "viewingangle", "inclination", "iota")
_FORMS = {"cos{}": "cos", "{}deg": "deg", "{}rad": "rad", "{}": None}
_NEEDED = "it needs a distance in Mpc (luminosity_distance) and an angle (theta_jn or cos_theta_jn)"
_WEIGHTS = ("weight", "weights", "logweight", "logweights", "logw")


@dataclass(frozen=True, eq=False)
class GwSamples:
    """Samples under a prior that is isotropic and uniform in volume. Angles above 90° are folded."""

    distance_mpc: np.ndarray
    inclination_deg: np.ndarray
    weight: np.ndarray = None  # type: ignore[assignment]
    account: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        distance, angle = np.asarray(self.distance_mpc, float), np.asarray(self.inclination_deg, float)
        weight = np.ones_like(distance) if self.weight is None else np.asarray(self.weight, float)
        if distance.ndim != 1 or not distance.shape == angle.shape == weight.shape:
            raise InputError("Gravitational-wave distances, angles and weights must be arrays of one length.")
        for name, array, good, allowed in (
            ("distance", distance, distance > 0, "positive"),
            ("angle", angle, (angle >= 0) & (angle <= 180), "from 0 to 180 degrees"),
            ("weight", weight, weight >= 0, "zero or more"),
        ):
            if (bad := ~(good & np.isfinite(array))).any():
                raise InputError(
                    f"Gravitational-wave sample {bad.argmax() + 1} has the {name} {array[bad][0]:g}, which "
                    f"must be {allowed}. Check its unit, or leave out that sample."
                )
        effective = weight.sum() ** 2 / (weight @ weight) if weight.any() else 0
        if effective < FEWEST or len(np.unique(angle)) < FEWEST / 4:
            raise InputError(
                f"{effective:.0f} effective gravitational-wave samples, with {len(np.unique(angle))} "
                f"different angles, are too few to give a density. Give at least {FEWEST}, or a prior on "
                "inclination_deg."
            )
        object.__setattr__(self, "distance_mpc", distance)
        object.__setattr__(self, "inclination_deg", np.minimum(angle, 180 - angle))
        object.__setattr__(self, "weight", weight)

    def csv(self) -> str:
        """The samples as text that `read_gw_samples` reads back exactly."""
        rows = np.column_stack([self.distance_mpc, self.inclination_deg, self.weight]).tolist()
        return "distance_mpc,inclination_deg,weight\n" + "".join(
            "{!r},{!r},{!r}\n".format(*row) for row in rows
        )


def read_gw_samples(
    path: PathLike,
    *,
    angle_unit: str | None = None,
    table: str | None = None,
    distance_prior: str = "volumetric",
) -> GwSamples:
    """Read samples from CSV, whitespace-separated text or HDF5.

    `angle_unit` (rad, deg or cos) is needed unless the column's name gives it, as cos_theta_jn and
    theta_jn_deg do. `table` picks one of several in an HDF5 file. `distance_prior` is the prior under which
    the samples were made; they are reweighted to one that is uniform in volume.
    """
    import h5py

    path = Path(path)
    for name, value, known in (
        ("angle unit", angle_unit or "rad", ANGLE_UNITS),
        ("distance prior", distance_prior, DISTANCE_PRIORS),
    ):
        if value not in known:
            raise InputError(f"Unknown {name} {value!r}. Choose from {', '.join(known)}.")
    if not path.is_file():
        raise InputError(f"There is no file {path} of gravitational-wave samples.")
    where, columns = _from_hdf5(path, table) if h5py.is_hdf5(path) else (path.name, _from_text(path))
    distance_name, angle_name, stated, weight_name = _find(columns)
    assert distance_name and angle_name  # both readers pick a table by them
    distance = np.asarray(columns[distance_name], float)
    unit = _unit(angle_name, stated, angle_unit)
    weight = np.ones_like(distance) if weight_name is None else np.asarray(columns[weight_name], float)
    if weight_name and _plain(weight_name).startswith("log"):
        weight = np.exp(weight - weight.max())
    account = (
        f"{len(distance)} gravitational-wave samples from {where}.",
        f"Distance in Mpc from {distance_name!r}; angle from {angle_name!r} ({unit}), folded to 0° to 90°."
        + (f" Weights from {weight_name!r}." if weight_name else ""),
        f"Their own prior is taken as isotropic, and {distance_prior} in distance"
        + (", and is reweighted to volumetric." if DISTANCE_PRIORS[distance_prior] else "."),
    )
    degrees = _degrees(angle_name, np.asarray(columns[angle_name], float), unit)
    return GwSamples(distance, degrees, weight * distance ** DISTANCE_PRIORS[distance_prior], account)


def _plain(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())


def _find(names: Any) -> tuple[str | None, str | None, str | None, str | None]:
    """The distance's column, the angle's column, the unit that its name states, and the weight's column."""
    plain = {_plain(name): name for name in names}
    angles = ((form.format(angle), unit) for angle in _ANGLES for form, unit in _FORMS.items())
    angle, unit = next(((plain[key], unit) for key, unit in angles if key in plain), (None, None))
    distance, weight = (
        next((plain[key] for key in keys if key in plain), None) for keys in (_DISTANCES, _WEIGHTS)
    )
    return distance, angle, unit, weight


def _unit(column: str, stated: str | None, given: str | None) -> str:
    if stated and given and stated != given:
        raise InputError(
            f"The column {column!r} is read, whose name says {stated}, not {given}. Leave out the unit."
        )
    if (unit := stated or given) is None:
        raise InputError(
            f"The name {column!r} does not say whether it holds radians, degrees or cosines. Give "
            "--gw-angle-unit (angle_unit in Python): rad, deg or cos. bilby and PESummary write radians."
        )
    return unit


def _degrees(column: str, angle: np.ndarray, unit: str) -> np.ndarray:
    low, high = {"rad": (0, np.pi), "deg": (0, 180), "cos": (-1, 1)}[unit]
    outside = np.any((angle < low - 1e-6) | (angle > high + 1e-6))
    if outside or (unit == "deg" and angle.size and angle.max() <= np.pi + 1e-6):
        raise InputError(
            f"{column!r} runs from {angle.min():.3g} to {angle.max():.3g}, which does not look like {unit}. "
            "Check the unit."
        )
    angle = np.clip(angle, low, high)
    return angle if unit == "deg" else np.degrees(np.arccos(angle) if unit == "cos" else angle)


def _from_text(path: Path) -> dict[str, np.ndarray]:
    try:
        lines = [line for line in path.read_text("utf-8-sig").splitlines() if line.strip()]
        if not lines:
            raise ValueError("it is empty")
        # The header is the first line that names an angle: it may be a comment, and may follow comments.
        splits = ((row, _words(line)) for row, line in enumerate(lines[:200]))
        start, names = next(
            (found for found in splits if all(_find(found[1])[:2]) and _fits(lines, *found)), (0, None)
        )
        if names is None:
            raise ValueError(f"{_NEEDED}, in a header just above the rows. It begins {lines[0]!r:.200}")
        wanted = [name for name in _find(names) if name in names]
        body = io.StringIO("\n".join(lines[start + 1 :]))
        delimiter = "," if "," in lines[start] else None
        table = np.loadtxt(body, delimiter=delimiter, usecols=[names.index(name) for name in wanted], ndmin=2)
    except ValueError as error:
        raise InputError(f"Cannot read {path} as CSV or HDF5 samples: {error!s:.400}") from None
    return dict(zip(wanted, table.T, strict=True))


def _words(line: str) -> list[str]:
    line = line.lstrip("# \t")
    return [word.strip().strip('"') for word in (line.split(",") if "," in line else line.split())]


def _fits(lines: list[str], row: int, names: list[str]) -> bool:
    """Whether data follow this line at once, with a value for each of its names."""
    return (
        row + 1 < len(lines)
        and not lines[row + 1].startswith("#")
        and len(_words(lines[row + 1])) == len(names)
    )


def _from_hdf5(path: Path, table: str | None) -> tuple[str, dict[str, np.ndarray]]:
    import h5py

    def names(node: Any) -> list[str]:
        return list(node) if isinstance(node, h5py.Group) else list(node.dtype.names or ())

    with h5py.File(path) as file:
        keys = ["/"]
        file.visit(keys.append)
        tables = [key for key in keys if all(_find(names(file[key]))[:2])]
        # Releases store draws from the prior beside the posterior; those are read only when asked for.
        posteriors = [key for key in tables if "prior" not in key.lower()]
        picked = (
            [key for key in tables if table in (key, key.split("/")[0], f"/{key}")] if table else posteriors
        )
        picked = [key for key in picked if key in posteriors] or picked
        if len(picked) != 1:
            if not tables:
                raise InputError(
                    f"{path} has no table with a distance (luminosity_distance) and an angle (theta_jn)."
                )
            raise InputError(
                f"Choose a table of {path} with --gw-table (table in Python): {', '.join(tables)}."
            )
        node = file[picked[0]]
        wanted = [name for name in _find(names(node)) if name in names(node)]
        return f"{path.name} ({picked[0]})", {name: np.asarray(node[name]) for name in wanted}
