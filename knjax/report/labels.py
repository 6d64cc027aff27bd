"""How parameters and numbers are written."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from knjax.bayes.words import stem

if TYPE_CHECKING:
    from knjax.bayes.result import FitResult


class _Label(NamedTuple):
    text: str
    latex: str
    """A symbol, with any index after an underscore. Empty if the text is to be used."""
    unit: str = ""
    log: bool = False


_LABELS = {
    "mass_msun": _Label("mass", "M", "M☉", log=True),
    "total_mass_msun": _Label("total mass", r"M_\mathrm{total}", "M☉", log=True),
    "kappa_over_beta": _Label("κ/β", r"(\kappa/\beta)", "cm²/g", log=True),
    "kappa": _Label("κ", r"\kappa", "cm²/g", log=True),
    "shape": _Label("shape", "", log=True),
    "beta": _Label("β", r"\beta"),
    "tau_e": _Label("τₑ", r"\tau_e", log=True),
    "inclination_deg": _Label("inclination", r"\theta", "deg"),
    "half_angle_deg": _Label("half-opening", r"\theta_c", "deg"),
    "sigma1": _Label("σ₁", r"\sigma_1"),
    "sigma2": _Label("σ₂", r"\sigma_2"),
    "scatter_dex": _Label("scatter", "", "dex"),
    "scatter_mag": _Label("scatter", "", "mag"),
    "temperature_floor_k": _Label("T floor", r"T_\mathrm{floor}", "K", log=True),
    "ebv_host": _Label("host E(B−V)", r"E(B-V)_\mathrm{host}", "mag"),
    "calibration_dex": _Label("calibration", "", "dex"),
    "distance_mpc": _Label("distance", "D", "Mpc"),
    "diffusion_time_days": _Label("diffusion time", "t_d", "days", log=True),
    "h0_kms_mpc": _Label("H₀", "H_0", "km/s/Mpc"),
}


def split_label(name: str, band: str = "") -> tuple[_Label, str]:
    """A parameter's label, and its component or band. One of a user's own heating law keeps its name."""
    known = _LABELS.get(stem(name))
    return (known, band or name[len(stem(name)) + 1 :]) if known else (_Label(name, ""), "")


def scatter_bands(result: "FitResult") -> dict[str, str]:
    """The band of each scatter that has one. A parameter's name holds only some of its characters."""
    if not result.settings.scatter_by_band:
        return {}
    return dict(zip(result.problem.scatters, result.summary["photometry"]["bands"], strict=True))


def label(name: str, band: str = "") -> str:
    found, which = split_label(name, band)
    return " ".join(word for word in (found.text, which, found.unit and f"({found.unit})") if word)


def is_logarithmic(name: str) -> bool:
    return split_label(name)[0].log


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def shortened(text: str, most: int) -> str:
    """One line of at most this many characters. Both ends stay, to tell names apart."""
    text, half = one_line(text), (most - 1) // 2
    return text if len(text) <= most else f"{text[:half]}…{text[-half:]}"


def decimals(size: float, digits: int = 2) -> int:
    """The decimal places that show this many digits of a number of this size."""
    return min(8, max(0, digits - 1 - math.floor(math.log10(max(size, 1e-8)))))


def rounded(row: Mapping[str, float]) -> tuple[str, ...]:
    """The median and the interval's ends, to two digits of the interval, or of each if they lie far apart."""
    median, low, high = numbers = row["median"], row["q05"], row["q95"]
    if 0 < 3 * low < high:
        return tuple(f"{number:.{decimals(number)}f}" for number in numbers)
    return tuple(f"{number:.{decimals(min(median - low, high - median))}f}" for number in numbers)
