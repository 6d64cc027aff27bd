"""Finds the unit and the scale factor in a heading, however they are spelled."""

import math
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

_PER_SECOND = r"[\s_./*×]*(?:per[\s_]*|p)?s(?:ec(?:ond)?)?(?:[\s^(_]*-\s*1|_?1\b)?"
_SPELLINGS = {
    "erg/s": rf"ergs?{_PER_SECOND}|cgs",
    "W": rf"(?<=.)w|watts?|j(?:oules?)?{_PER_SECOND}",
    "solLum": r"l[\s_]*(?:sun|sol|solar)|sol ?lum|solar(?:[\s_]luminosit(?:y|ies))?",
    # A letter alone may be a filter or the d of "d L", so it must follow something.
    "d": r"days?|(?<=.)d(?![\s_]*[a-z])",
    "h": r"(?<=.)h|hrs?|hours?",
    "min": r"minutes?|mins|(?<=[(\[])min(?=[)\]])",
    "s": r"(?<=.)s|secs?|seconds?",
    "ks": r"(?<=.)ks|ksec",
    "wk": r"weeks?",
    "yr": r"yrs?|years?",
}
_UNITS = {unit: re.compile(rf"(?<![a-z])(?:{text})(?![a-z\d])") for unit, text in _SPELLINGS.items()}
_SCALE = re.compile(
    r"""(?:(?<![\d.])(?P<factor>\d+(?:\.\d*)?)\s*[×x*]\s*|(?<![a-z])x\s*)?(?<!log)(?<![\d.])10\s*(?:\^|\*\*)\s*\(?(?P<a>[+-]?\d\d?)
    | (?:(?<![\d.])(?P<mantissa>\d+(?:\.\d*)?)|(?<![a-z\d]))e(?P<b>[+-]?\d\d|(?<=\de)[+-]?\d)(?!\d)
    | (?<![a-z\d.])10(?P<c>[+-]\d\d?|[34]\d(?=\s*(?:erg|w)))(?![\d.])  # CDS's 10+34, or a lost superscript
    | (?<=[lm_,])(?P<d>3[6-9]|4[0-5])(?![a-z\d.])  # L_41
    """,
    re.VERBOSE,
)
_PER_SOMETHING = re.compile(
    r"(?<![a-z])(?:c?m\^?-?2|cm|hz|aa|å|angstrom|nm|um|sr|kev|mpc)(?![a-z])|/\s*[ag]\b"
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]{1,40})[)\]]")


@dataclass(frozen=True)
class Unit:
    """What a heading says of its unit. `name` is one that astropy knows, and `scale` multiplies it."""

    name: str = ""
    kind: str = ""  # "time", "power", "other", or empty where no unit is given
    scale: float = 1.0

    def __bool__(self) -> bool:
        return bool(self.kind) or self.scale != 1

    def __str__(self) -> str:
        name = {"d": "days", "h": "hours", "s": "seconds", "solLum": "L_sun"}.get(self.name, self.name)
        return name if self.scale == 1 else f"{self.scale:g} {name}"

    @property
    def days(self) -> float:
        return self.scale * _convert(self.name or "d", "d")

    @property
    def log10_erg_s(self) -> float:
        return math.log10(self.scale * _convert(self.name or "erg/s", "erg/s"))


DAYS = Unit("d", "time")
SECONDS = Unit("s", "time")
ERG_S = Unit("erg/s", "power")
WATTS = Unit("W", "power")
SOLAR = Unit("solLum", "power")


def take_unit(heading: str, is_name: Callable[[str], bool]) -> tuple[Unit, str]:
    """The unit in a plain heading, and the rest in lower case.

    `is_name` tells whether a text in brackets is a name, as in log(L), so that it is not read as litres.
    """
    text, scale = heading.lower(), 1.0
    if match := _SCALE.search(text):
        exponent = int(match["a"] or match["b"] or match["c"] or match["d"])
        mantissa = float(match["factor"] or match["mantissa"] or 1)
        if not 0 < mantissa < 10:  # 10e41 is written for 1e41 as often as for 1e42
            return Unit(match[0], "other"), text
        # "L × 10^-41" and "L / 10^41" mean the same, since nothing shines with 1e-41 erg/s.
        scale = mantissa * 10.0 ** (abs(exponent) if exponent < -20 else exponent)
        text = _cut(text, match)
    if match := _PER_SOMETHING.search(text):
        return Unit(match[0], "other", scale), text
    for name, spelling in _UNITS.items():
        if (match := spelling.search(text)) and not _in_compound(text, match):
            return Unit(name, "power" if name in ("erg/s", "W", "solLum") else "time", scale), _cut(
                text, match
            )
    for inside in _BRACKETS.findall(heading):
        name = _SCALE.sub("", inside).strip()
        if (name in ("K", "m") or (len(name) > 1 and not is_name(name))) and (kind := _kind(name)):
            return Unit(name, kind, scale), text.replace(name.lower(), " ")
    return Unit(scale=scale), text


def _cut(text: str, match: re.Match[str]) -> str:
    return f"{text[: match.start()]} {text[match.end() :]}"


def _in_compound(text: str, match: re.Match[str]) -> bool:
    """Whether the match is the s of km/s or of km s^-1, or the like."""
    divides = re.search(r"(?:k?m|erg|foe|mag|sun)\s*/\s*$", text[: match.start()])
    return bool(divides or re.match(r"\s*\^?-\d(?![\d.])", text[match.end() :]))


@cache
def _kind(name: str) -> str:
    from astropy import units

    try:
        with warnings.catch_warnings(action="ignore"):
            unit = units.Unit(name)
            kinds = {"time": "s", "power": "W", "": ""}
            return next((kind for kind, example in kinds.items() if unit.is_equivalent(example)), "other")
    except (ValueError, TypeError, ArithmeticError):
        return ""


@cache
def _convert(name: str, to: str) -> float:
    if name == to:  # the usual case, which need not wait for astropy to load
        return 1.0
    from astropy import units

    with warnings.catch_warnings(action="ignore"):
        return float(units.Unit(name).to(to))
