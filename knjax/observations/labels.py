"""What a column's heading says: its quantity, its unit, and whether it is an error or a limit."""

import re
from dataclasses import dataclass
from functools import lru_cache

from knjax.observations.markup import plain
from knjax.observations.units import Unit, take_unit

# Headings are cut into these words, so "lgLbb_uncr", "LOGLBOLERR" and "error in log L" need no entries.
_VOCABULARY = {
    "time": "time times phase phases ph",
    "t": "t",
    "epoch": "epoch age",
    "date": "date datetime timestamp ut utc iso isot",
    "mjd": "mjd",
    "jd": "jd hjd bjd julian",
    "days": "day days",
    "rest": "rest restframe rf comoving",
    "since": "since after from post elapsed merger trigger explosion gw grb",
    "peak": "peak maximum discovery",
    "lum": "l lum lumi lumin luminosity luminosities",
    "bol": "bol bolo bolometric",
    "total": "tot total full",
    "bb": "bb blackbody",
    "observed": "obs observed observer",
    "partial": "pseudo quasi opt optical uv uvoir oir nir ir xray radio nu model",
    "mag": "m mag mags magnitude magnitudes",
    "band": "band bands filter filters filt passband bandpass",
    "flux": "flux fnu flam fluxcal",
    "log": "log lg logarithm logarithmic",
    "dex": "dex",
    "error": "e err errs error errors errorbar unc uncert uncertainty uncertainties sig sigma std stdev stddev sd",
    "delta": "d delta",
    "fraction": "rel relative frac fraction fractional",
    "percent": "percent pct percentage",
    "minus": "minus low lower lo neg negative down dn min left below",
    "plus": "plus up upper upp hi high higher pos positive max right above",
    "limit": "limit limits lim lims ul ulim ulimit uplim islimit nondet nondetection censored",
    "detected": "det detect detected detection",
    "flag": "flag flags",
    "object": "object obj event source target transient name",
    "other": "temp temperature teff radius rad vel velocity distance dist mass kappa exposure exptime redshift "
    "frequency wavelength chi var variance weight snr",
    "": "of in the on at to is per frame unit units value val median mean best fit abs absolute bound bar "
    "stat sys syst and x light curve modified ci",
}
_TAGS = {word: tag for tag, words in _VOCABULARY.items() for word in words.split()}
_REWRITES = (
    (r"(log|lg)[\s_]*10", " log "),
    (r"non[\s_-]*det", "nondet"),
    (r"modified[\s_]julian[\s_]da(te|y)", "mjd"),
    (r"black[\s_-]body", "bb"),
    (r"l\s*\+\s*bb", " l bol "),  # SuperBol's name for the observed flux with its blackbody wings
    (r"(?<![a-z])(t|m?jd|time)[\s_]*-[\s_]*(t|m?jd)[\s_]*(0|c|exp)(?![a-z])", r" \1 since "),
    (r"(?<=[a-z])[\s_]*-[\s_]*(t|m?jd)[\s_]*(max|peak)|(since|from|after|to)[\s_a-z-]*max", " peak "),
    (r"uncl(?![a-z])", " unc minus "),
    (r"uncr(?![a-z])", " unc plus "),
    (r"(?<![\d.])[pq]?(16|15\.9)(th|%)?(?![\d.])", " minus "),
    (r"(?<![\d.])[pq]?(84|84\.1)(th|%)?(?![\d.])", " plus "),
    (r"(?<![\d.])[pq]?(50|68)(th|\s*%)?(?![\d.])|1[\s_-]*(?=sig)|\^[a-z*†]$", " "),
    (r"(?<![\d\s])\s*%|^\s*%", " percent "),
    (r"±", " err "),
    (r"(^|[(\[])\s*\+|\+(?=[\s)\]]*($|[(\[]))", " plus "),
    (r"(^|[(\[])\s*-(?![-\]])|(?<![-\[])-(?=[\s)\]]*($|[(\[]))", " minus "),
)
_SPREAD = frozenset({"error", "delta", "minus", "plus", "dex", "fraction", "percent"})


@dataclass(frozen=True)
class Label:
    """A heading, understood. `tags` are the keys of the vocabulary, and `unknown` the words outside it."""

    tags: frozenset[str]
    unknown: frozenset[str]
    unit: Unit
    offset: float = 0.0
    """What was subtracted from the dates, as in "JD - 2450000"."""

    def has(self, *tags: str) -> bool:
        return not self.tags.isdisjoint(tags)

    @property
    def quantity(self) -> str:
        """One of "time", "luminosity", "photometry" and "other", or empty if the heading does not say."""
        timed = self.has("time", "date", "mjd", "jd", "epoch")
        if self.has("flux", "band") and not self.has("lum"):
            return "photometry"
        if self.unit.kind == "other" or self.has("other"):
            return "other"
        if self.unit.kind:
            return "time" if self.unit.kind == "time" else "luminosity"
        if self.has("lum", "bol") and not (timed or self.has("t")):
            return "luminosity"
        if timed:
            return "time"
        if self.has("t"):  # T_BB and T_phot are temperatures
            return "other" if self.has("bb", "log", "lum") or (self.unknown and not self.has("since")) else "time"
        return "photometry" if self.has("mag") else ""

    @property
    def side(self) -> int:
        """-1 for the lower side of an error or a bound, 1 for the upper, and 0 for both or neither."""
        return self.has("plus") - self.has("minus")

    @property
    def is_spread(self) -> bool:
        """Whether the column is the error or the bound of another."""
        if self.has("error", "minus", "plus"):
            return True
        if self.has("delta"):  # Δt is the time since the merger
            return self.quantity != "time"
        return self.has("dex", "percent") and not self.quantity and not self.subject

    @property
    def subject(self) -> frozenset[str]:
        """The words that a value shares with its error and its limit flag."""
        return (self.tags - _SPREAD - {"limit", "detected", "flag"}) | self.unknown


@lru_cache(maxsize=4096)
def read_label(heading: str) -> Label:
    """Understand a heading such as "log10(L_bol / erg s^-1)"."""
    text = plain(heading[:300])
    offset = re.search(r"(?i)(?<=jd)[\s_]*-[\s_]*(\d{4,7}(?:\.\d+)?)", text)
    if offset:
        text = text.replace(offset[0], " ")
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])|(?<=[a-z])(?=Days|Hours|Sec)", " ", text)
    unit, rest = take_unit(text, lambda inside: all(map(_pieces, re.findall("[a-z]+", inside.lower()))) and inside != "m")
    for pattern, replacement in _REWRITES:
        rest = re.sub(pattern, replacement, rest.strip())
    words = [piece for word in re.findall(r"[^\W\d_]+", rest) for piece in _pieces(word) or _around_err(word)]
    words = _name_last_letter(words, capital=text.endswith(("L", "M")))
    tags = {_TAGS[word] for word in words if _TAGS.get(word)}
    if "days" in tags and not unit.kind:
        unit = Unit("d", "time", unit.scale)
    unknown = frozenset(word for word in words if word not in _TAGS)
    return Label(frozenset(tags - {"days"}), unknown, unit, float(offset[1]) if offset else 0.0)


@lru_cache(maxsize=4096)
def _pieces(word: str) -> tuple[str, ...]:
    """The fewest words of the vocabulary that spell `word`, or nothing."""
    if word in _TAGS:
        return (word,)
    # Small words would spell almost anything: "note" is not no + t + e.
    heads = (word[:n] for n in range(1, min(len(word), 14)) if _TAGS.get(word[:n]) or word[:n] in ("is", "abs"))
    ways = [(head, *tail) for head in heads if (tail := _pieces(word[len(head) :]))]
    return min((way for way in ways if sum(len(piece) == 1 for piece in way) <= 2), key=len, default=())


def _around_err(word: str) -> tuple[str, ...]:
    """Cut "yerr" and "Lerrp", of which the vocabulary knows only a part."""
    parts = filter(None, re.split(r"(error|err)", word))
    return tuple(piece for part in parts for piece in _pieces(part) or (part,))


def _name_last_letter(words: list[str], capital: bool) -> list[str]:
    """Read the last letter of "L_err_p" or "L_err_l" as a side. In "err_L" it is the luminosity."""
    if len(words) < 2 or _TAGS.get(words[-2]) != "error":
        return words
    if words[-1] in ("p", "u"):
        return [*words[:-1], "plus"]
    if words[-1] == "n" or (words[-1] in ("l", "m") and len(words) > 2) or (words[-1] == "m" and not capital):
        return [*words[:-1], "minus"]
    return words
