"""A fit as a TOML file: the settings, and the data or where to find them. Reading one imports no JAX."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from knjax.bayes.gw.samples import GW_OPTIONS, read_gw_samples
from knjax.bayes.settings import FORMAT_VERSION, Data, Settings, columns, kind_of
from knjax.errors import InputError
from knjax.files import PathLike, check_version
from knjax.observations import DATASETS, LightCurve, Photometry
from knjax.observations.filter_names import match_name
from knjax.observations.filters import Filter, find_filter
from knjax.text import read_toml

if TYPE_CHECKING:
    from knjax.bayes.result import FitResult

CONFIG, SUMMARY, POSTERIOR, GW_FILE = "fit.toml", "summary.json", "posterior.nc", "gw_samples.csv"
_FORMAT = "knjax-config"
_KINDS = {"bolometric": LightCurve, "photometry": Photometry}
_CURVE = ("wavelength_angstrom", "transmission")


def load_config(path: PathLike) -> dict[str, Any]:
    """Read the settings of a fit.

    :param path: A TOML file, such as a stored fit's fit.toml. Paths in it count from its folder.
    :returns: The arguments of `fit`.

    ::

        result = knjax.fit(**knjax.load_config("knjax-fit/fit.toml"))
    """
    path = Path(path)
    config = read_toml(path)
    if (found := config.pop("format", _FORMAT)) != _FORMAT:
        raise InputError(f"{path} is a {found!s:.40} file, and not the settings of a fit.")
    check_version(config.pop("format_version", FORMAT_VERSION), FORMAT_VERSION, path)

    def beside(key: str, name: Any) -> str:
        if not isinstance(name, str):
            raise InputError(f"{key} in {path} must be the name of a file, not {name!r:.60}.")
        return str(path.parent / Path(name).expanduser())

    for key in ("data", "extra_data"):
        if isinstance(data := config.get(key), dict):
            config[key] = _data_from(data, path)
        elif data is not None and not (isinstance(data, str) and data in DATASETS):
            config[key] = beside(key, data)
    data = config.pop("data", None)
    if (emulator := config.get("emulator")) is not None:
        config["emulator"] = [
            beside("emulator", name) for name in (emulator if isinstance(emulator, list) else [emulator])
        ]
    if isinstance(table := config.get("equation_of_state"), str):
        config["equation_of_state"] = beside("equation_of_state", table)
    if (gw := config.get("gw_samples")) is not None:
        options = dict(gw) if isinstance(gw, dict) else {"file": gw}
        file, account = beside("gw_samples.file", options.pop("file", None)), options.pop("account", None)
        if options.keys() - set(GW_OPTIONS):
            raise InputError(f"[gw_samples] in {path} takes file, {', '.join(GW_OPTIONS)}, not {options}.")
        samples = read_gw_samples(file, **options)
        config["gw_samples"] = dataclasses.replace(samples, account=tuple(account or samples.account))
    Settings.of(config)
    return config if data is None else {"data": data} | config


def check_saved(folder: Path) -> None:
    """Refuse a folder that lacks one of the files that hold a fit."""
    for name in (CONFIG, SUMMARY, POSTERIOR):
        if not (folder / name).is_file():
            raise InputError(f"{folder} has no {name}. Give a folder that `knjax fit` wrote.")


def write_config(result: "FitResult", folder: Path) -> None:
    """Write what repeats the fit, wherever the folder goes. Priors that were defaults are spelled out."""
    import tomli_w

    settings = result.settings
    config = {"format": _FORMAT, "format_version": FORMAT_VERSION} | vars(settings) | result.summary["model"]
    config |= {
        # These are now among the priors, and the sources of the model.
        **dict.fromkeys(("calibration_error_dex", "peculiar_velocity_kms", "afterglow", "host")),
        "fix": result.summary["fixed"],
        "priors": result.prior_specs,
        "extra_data": settings.extra_data and _data_table(settings.extra_data),
        "data": _data_table(result.data),
    }
    if settings.emulator or "merger" in settings.sources:
        config["emulator"] = _copy_emulators(settings, folder)
    if settings.gw_samples:
        config["gw_samples"] = {"file": GW_FILE, "account": settings.gw_samples.account}
        if position := settings.gw_samples.sky_position_deg:
            config["gw_samples"]["sky_position"] = list(position)
        (folder / GW_FILE).write_text(settings.gw_samples.csv(), "utf-8")
    text = tomli_w.dumps({name: value for name, value in config.items() if value is not None})
    heading = "# Repeat this fit with: knjax fit --config fit.toml --out FOLDER\n"
    (folder / CONFIG).write_text(heading + text, "utf-8", errors="replace")


def _copy_emulators(settings: Settings, folder: Path) -> list[str]:
    """The draws mean nothing under other weights, and a later knjax may ship a better merger model."""
    from knjax.emulator.spectral.model import KilonovaEmulator, kilonova_emulator
    from knjax.emulator.store import save_emulator

    emulators = list(settings.emulator or ())
    if "merger" in settings.sources and not any(isinstance(x, KilonovaEmulator) for x in emulators):
        emulators.append(kilonova_emulator(None))
    names = [f"emulator_{number + 1}.npz" for number in range(len(emulators))]
    for emulator, name in zip(emulators, names, strict=True):
        save: Any = KilonovaEmulator.save if isinstance(emulator, KilonovaEmulator) else save_emulator
        save(emulator, folder / name)
    return names


def _data_table(data: Data) -> dict[str, Any]:
    facts = {key: x for key, x in vars(data).items() if x is not None and not isinstance(x, np.ndarray)}
    if isinstance(data, Photometry):
        facts["filters"] = {band: _filter_table(curve) for band, curve in data.filters.items()}
    return {"kind": kind_of(data)} | facts | {name: x.tolist() for name, x in columns(data).items()}


def _data_from(table: dict[str, Any], path: Path) -> Data:
    try:
        table |= {name: tuple(table[name]) for name in ("account", "warnings") if name in table}
        if "filters" in table:
            table["filters"] = {band: _filter_from(entry) for band, entry in table["filters"].items()}
        return _KINDS[table.pop("kind", "bolometric")](**table)
    except InputError:
        raise
    except (TypeError, ValueError, KeyError, AttributeError) as error:
        raise InputError(f"[data] in {path} is not a light curve as knjax stores one: {error}.") from None


def _filter_table(curve: Filter) -> dict[str, Any]:
    """A curve of the library is stored by its name, and any other whole."""
    known = match_name(curve.name) and find_filter(curve.name)
    whole = not (known and all(np.array_equal(getattr(curve, key), getattr(known, key)) for key in _CURVE))
    points = {key: np.asarray(getattr(curve, key)).tolist() for key in _CURVE if whole}
    return {"name": curve.name, "note": curve.note} | points


def _filter_from(table: dict[str, Any]) -> Filter:
    if _CURVE[0] not in table:
        return dataclasses.replace(find_filter(table["name"]), note=table.get("note", ""))
    wavelength, response = (np.array(table[key], float) for key in _CURVE)
    return Filter(table["name"], wavelength, response, table.get("note", ""))
