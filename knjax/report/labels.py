"""How parameters and numbers are written."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from knjax.bayes.settings import stem


class _Label(NamedTuple):
    text: str
    latex: str
    unit: str = ""
    log: bool = False


_LABELS = {
    "mass_msun": _Label("mass", "M", "M☉", log=True),
    "total_mass_msun": _Label("total mass", r"\sum M", "M☉", log=True),
    "kappa_over_beta": _Label("κ/β", r"(\kappa/\beta)", "cm²/g", log=True),
    "kappa": _Label("κ", r"\kappa", "cm²/g", log=True),
    "shape": _Label("shape", r"\mathrm{shape}", log=True),
    "beta": _Label("β", r"\beta"),
    "tau_e": _Label("τₑ", r"{\tau_e}", log=True),
    "inclination_deg": _Label("inclination", r"\theta", "deg"),
    "half_angle_deg": _Label("half-opening", r"\theta_c", "deg"),
    "sigma1": _Label("σ₁", r"\sigma_1"),
    "sigma2": _Label("σ₂", r"\sigma_2"),
    "scatter_dex": _Label("scatter", r"\mathrm{scatter}", "dex"),
    "scatter_mag": _Label("scatter", r"\mathrm{scatter}", "mag"),
    "temperature_floor_k": _Label("T floor", r"{T_\mathrm{floor}}", "K", log=True),
    "ebv_host": _Label("host E(B−V)", r"E(B-V)_\mathrm{host}", "mag"),
    "calibration_dex": _Label("calibration", r"\mathrm{calibration}", "dex"),
    "distance_mpc": _Label("distance", "D", "Mpc"),
    "diffusion_time_days": _Label("diffusion time", "{t_d}", "days", log=True),
    "h0_kms_mpc": _Label("H₀", "H_0", "km/s/Mpc"),
}
_LATEX_UNITS = {"M☉": r"$M_\odot$", "cm²/g": r"cm$^2$\,g$^{-1}$", "km/s/Mpc": r"km\,s$^{-1}$\,Mpc$^{-1}$"}
_LATEX_ESCAPES = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def _split(name: str) -> tuple[_Label, str]:
    """A parameter's label, and its component or band. One of a user's own heating law keeps its name."""
    known = _LABELS.get(stem(name))
    return (
        (known, name[len(stem(name)) + 1 :]) if known else (_Label(name, rf"\mbox{{{latex_text(name)}}}"), "")
    )


def label(name: str) -> str:
    found, component = _split(name)
    return " ".join(word for word in (found.text, component, found.unit and f"({found.unit})") if word)


def latex_label(name: str) -> str:
    found, component = _split(name)
    index = rf"_{{\mbox{{\scriptsize {latex_text(component)}}}}}"
    symbol = found.latex + index if component else found.latex.strip("()")
    return f"${symbol}$" + (f" ({_LATEX_UNITS.get(found.unit, found.unit)})" if found.unit else "")


def is_logarithmic(name: str) -> bool:
    return _split(name)[0].log


def latex_text(text: str) -> str:
    """Any text as one line that LaTeX prints as it is."""
    return "".join(_LATEX_ESCAPES.get(character, character) for character in one_line(text))


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def decimals(size: float, digits: int = 2) -> int:
    """The decimal places that show this many digits of a number of this size."""
    return min(8, max(0, digits - 1 - math.floor(math.log10(max(size, 1e-8)))))


def rounded(row: Mapping[str, float]) -> tuple[str, ...]:
    """The median and the interval's ends, to two digits of the interval, or of each if they lie far apart."""
    median, low, high = numbers = row["median"], row["q05"], row["q95"]
    if 0 < 3 * low < high:
        return tuple(f"{number:.{decimals(number)}f}" for number in numbers)
    return tuple(f"{number:.{decimals(min(median - low, high - median))}f}" for number in numbers)
