"""From the flags of a fit, laid over any --config, to the library's data and keywords."""

import importlib.util
import sys
from pathlib import Path
from typing import Any

from knjax.cli import kinds
from knjax.errors import InputError, flag
from knjax.parameters.names import PARAMETERS, stem, unknown_parameter
from knjax.sources import GREY, name_of, source_in
from knjax.text import read_pairs


def gather(
    source: str | None, flags: dict[str, Any], defaults: dict[str, Any] | None = None
) -> tuple[Any, dict[str, Any]]:
    """The data, and the checked keywords of `fit`: those of --config, with the flags laid over them.

    A command with `defaults` of its own fits further models, whose parameters are not known here.
    """
    from knjax.bayes.settings import READING, prepare
    from knjax.bayes.storage.config import load_config
    from knjax.bayes.suitability import check_suited

    given = {name: value for name, value in flags.items() if value not in (None, ())}
    stored = load_config(given.pop("config")) if "config" in given else {}
    named = source or stored.get("data")
    if named is None:
        raise InputError(
            "Give a light curve: a file, a built-in name such as at2017gfo, or `data` in --config."
        )
    stored.pop("data", None)
    given = with_waves_and_parameters(given)
    if given.get("verify_packets") and not (given.get("verify") or stored.get("verify")):
        raise InputError("--verify-packets goes with --verify. Add that, or leave it out.")

    keywords = (defaults or {}) | _overlaid(stored, given)
    if ".py" in given.get("model", ""):
        keywords["model"] = [own_source(x) if x.endswith(".py") else x for x in given["model"].split("+")]
    data, settings = prepare(named, keywords)
    if not defaults and all(name_of(entry) in GREY for entry in settings.sources):
        for name in (name for name in (*given["fix"], *given["priors"]) if stem(name) not in PARAMETERS):
            raise unknown_parameter(name, PARAMETERS)
    check_suited(data, settings)
    keywords |= {"extra_data": settings.extra_data} if settings.extra_data else {}
    return data, {name: value for name, value in keywords.items() if name not in READING}


def with_waves_and_parameters(flags: dict[str, Any]) -> dict[str, Any]:
    """With `wave_options` and `parameter_options` as the library takes them."""
    given = dict(flags)
    given |= _gw_samples(given)
    given["fix"] = kinds.named_numbers("--fix", given.get("fix", ()), "beta=0.1", "For a range use --prior.")
    given["priors"] = read_pairs("--prior", given.pop("prior", ()), "'beta=uniform(0.1,0.2)'")
    return given


def own_source(path: str) -> Any:
    """Only this flag runs a file. A stored fit or a TOML file never does."""
    kinds.existing_file.convert(path, None, None)
    spec: Any = importlib.util.spec_from_file_location(f"_knjax_source_{Path(path).stem}", path)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return source_in(module)


def _gw_samples(given: dict[str, Any]) -> dict[str, Any]:
    """Take the flags that describe the samples out of `given`, and read them."""
    from knjax.bayes.gw.samples import GW_OPTIONS, read_gw_samples

    how = {key: given.pop(f"gw_{key}") for key in GW_OPTIONS if f"gw_{key}" in given}
    if "gw_samples" in given:
        return {"gw_samples": read_gw_samples(given["gw_samples"], **how)}
    for key in how:
        raise InputError(f"{flag('gw_' + key)} goes with --gw-samples. Add that, or leave it out.")
    return {}


def _overlaid(stored: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Whatever a flag says of a parameter replaces all that the stored settings say of it."""
    from knjax.bayes.settings import SHORTHANDS

    flagged = {*given["fix"], *given["priors"], *(name for name in SHORTHANDS if name in given)}
    flagged |= {"distance_mpc", "inclination_deg"} if "gw_samples" in given else set()
    flagged |= {"radius_km", "max_mass_msun", "compactness_error"} if "equation_of_state" in given else set()
    flagged |= {"distance_mpc"} if "peculiar_velocity_kms" in given else set()
    flagged |= {"calibration_dex"} if "calibration_error_dex" in given else set()

    for one, other in (("kappa", "kappa_over_beta"), ("kappa_over_beta", "kappa")):
        flagged |= {
            name.replace(one, other) for name in (*given["fix"], *given["priors"]) if stem(name) == one
        }

    def others(table: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in table.items() if not {name, stem(name)} & flagged}

    return (
        others(stored) | given | {key: others(stored.get(key, {})) | given[key] for key in ("fix", "priors")}
    )
