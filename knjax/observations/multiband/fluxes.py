"""Units of flux density, each held as the AB magnitude of a flux of one."""

import math
import re
from typing import NamedTuple

from knjax.observations.filters import LIGHT_SPEED_ANGSTROM

_PREFIXES = {"": 0, "m": -3, "milli": -3, "n": -9, "nano": -9} | dict.fromkeys(("u", "μ", "mu", "micro"), -6)
_JANSKY = re.compile(r"(?i)(?:(milli|micro|nano|mu|[munμ])[\s-]?)?(?:jy|janskys?)(?![a-z])")
_MAGGIES = re.compile(r"(?i)(n|nano)?(?:maggies|maggy|mgy)")
_FACTOR = re.compile(r"(?i)(?<![\d.])(?:[×x*]\s*)?(?:10\s*(?:\^|\*\*|(?=-))\s*\(?|1e)([+-]?\d\d?)\)?")
_PER = r"(?:[\s./*×()]|\^?-?[12]|per)*"
_SPECTRAL = {"hz": 0, "angstrom": 0, "aa": 0, "å": 0, "a": 0, "nm": -1, "um": -4, "μm": -4, "micron": -4}
_POWER = re.compile(
    rf"(?i)(?<![a-z])(ergs?|w)((?:{_PER}(?:sec|s|cm|{'|'.join(_SPECTRAL)}|m)(?![a-z])){{1,3}})(?:\^?-?[12])?"
)


class FluxUnit(NamedTuple):
    """`zero_point` is NaN for a flux that is no density. If `per_angstrom`, it is that at 1 Å."""

    name: str
    zero_point: float
    per_angstrom: bool = False


def take_flux_unit(text: str) -> tuple[FluxUnit | None, str]:
    """The unit of flux in a plain text, and the rest of the text."""
    per_angstrom = False
    if match := _JANSKY.search(text):
        zero_point = 8.9 - 2.5 * _PREFIXES[(match[1] or "").lower()]
    elif match := _MAGGIES.search(text):
        zero_point = 22.5 if match[1] else 0.0
    elif (match := _POWER.search(text)) and re.search(r"m\^?-?2", match[0]):
        parts = re.findall(r"[a-zåμ]+", match[2].lower())
        spectral = next((part for part in parts if part in _SPECTRAL), None)
        log10_cgs = (
            7 * (match[1].lower() == "w") - 4 * ("m" in parts) + _SPECTRAL.get(spectral or "", math.nan)
        )
        per_angstrom = spectral != "hz"
        zero_point = -48.6 - 2.5 * (log10_cgs - per_angstrom * math.log10(LIGHT_SPEED_ANGSTROM))
    else:
        return None, text
    name, text = match[0], text.replace(match[0], " ")
    if factor := _FACTOR.search(text):
        # "F × 10^17" and "F / 10^-17" mean the same, since nothing is seen at 1e17 of these units.
        exponent = int(factor[1]) if int(factor[1]) < 10 else -int(factor[1])
        name, text = f"1e{exponent} {name}", text.replace(factor[0], " ")
        zero_point -= 2.5 * exponent
    return FluxUnit(name, zero_point, per_angstrom), text
