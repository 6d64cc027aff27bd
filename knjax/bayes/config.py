"""A fit as a TOML file: the settings, and the data or where to find them."""

import dataclasses
import tomllib
from pathlib import Path
from typing import Any

from knjax.bayes.gw_samples import read_gw_samples
from knjax.bayes.result import FORMAT_VERSION, FitResult
from knjax.bayes.settings import Settings
from knjax.emulator.store import save_emulator
from knjax.errors import InputError
from knjax.files import PathLike
from knjax.observations import DATASETS, LightCurve

CONFIG, GW_FILE = "fit.toml", "gw_samples.csv"


def read_config(path: PathLike) -> tuple[LightCurve | str | None, dict[str, Any]]:
    """The light curve or its source, and the keywords of `fit`. Paths count from the file's folder."""
    path = Path(path)
    try:
        config = tomllib.loads(path.read_text("utf-8-sig"))
    except FileNotFoundError:
        raise InputError(f"There is no file {path}.") from None
    except ValueError as error:
        raise InputError(f"{path} is not a TOML file: {error}.") from None
    if (found := config.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {found}, and this knjax reads {FORMAT_VERSION}. Upgrade knjax."
        )

    def beside(key: str, name: Any) -> str:
        if not isinstance(name, str):
            raise InputError(f"{key} in {path} must be the name of a file, not {name!r:.60}.")
        return str(path.parent / Path(name).expanduser())

    data = config.pop("data", None)
    if isinstance(data, dict):
        data = _light_curve(data, path)
    elif data is not None and not (isinstance(data, str) and data in DATASETS):
        data = beside("data", data)
    if "prior" in config and "priors" not in config:  # as the flag is spelled
        config["priors"] = config.pop("prior")
    if (emulator := config.get("emulator")) is not None:
        config["emulator"] = [
            beside("emulator", name) for name in (emulator if isinstance(emulator, list) else [emulator])
        ]
    if (gw := config.get("gw_samples")) is not None:
        options = dict(gw) if isinstance(gw, dict) else {"file": gw}
        file, account = beside("gw_samples.file", options.pop("file", None)), options.pop("account", None)
        if options.keys() - {"angle_unit", "table", "distance_prior"}:
            raise InputError(
                f"[gw_samples] in {path} takes file, angle_unit, table and distance_prior, not {options}."
            )
        samples = read_gw_samples(file, **options)
        config["gw_samples"] = dataclasses.replace(samples, account=tuple(account or samples.account))
    Settings.of(config)
    return data, config


def _light_curve(table: dict[str, Any], path: Path) -> LightCurve:
    try:
        texts: dict[str, Any] = {
            name: tuple(table[name]) for name in ("account", "warnings") if name in table
        }
        return LightCurve(**(table | texts))
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"[data] in {path} is not a light curve as knjax stores one: {error}.") from None


def write_config(result: FitResult, folder: Path) -> None:
    """Write what repeats the fit, wherever the folder goes. Priors that were defaults are spelled out."""
    import tomli_w

    settings, problem = result.settings, result.problem
    config = {"format_version": FORMAT_VERSION} | vars(settings) | result.summary["model"]
    config |= {
        "calibration_error_dex": None,  # it is among the priors
        "fix": problem.fixed,
        "priors": {name: prior.spec for name, prior in problem.priors.items()},
        "data": {
            name: value.tolist() if hasattr(value, "tolist") else value
            for name, value in vars(result.curve).items()
            if value is not None
        },
    }
    if settings.emulator:
        config["emulator"] = [f"emulator_{number + 1}.npz" for number in range(len(settings.emulator))]
        for emulator, name in zip(settings.emulator, config["emulator"], strict=True):
            save_emulator(emulator, folder / name)
    if settings.gw_samples:
        config["gw_samples"] = {"file": GW_FILE, "account": settings.gw_samples.account}
        (folder / GW_FILE).write_text(settings.gw_samples.csv(), "utf-8")
    text = tomli_w.dumps({name: value for name, value in config.items() if value is not None})
    heading = f"# Repeat this fit with: knjax fit --config {CONFIG} --out FOLDER\n"
    (folder / CONFIG).write_text(heading + text, "utf-8", errors="replace")
