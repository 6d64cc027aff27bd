"""Turns the LaTeX and the typography of a cell or a heading into plain text."""

import re
import unicodedata

_SYMBOLS = {
    "pm": "±",
    "times": "×",
    "cdot": "×",
    "odot": "sun",
    "dagger": "†",
    "ddagger": "†",
    "ast": "*",
    "star": "*",
    "per": "/",
    "log": " log ",
    "sigma": " sigma ",
    "tablenotemark": "^",
    "tnote": "^",
    "textsuperscript": "^",
    "tablefootmark": "^",
    "footnotemark": "^",
    **dict.fromkeys(("lt", "le", "leq", "leqslant", "lesssim", "la", "textless"), "<"),
    **dict.fromkeys(("gt", "ge", "geq", "geqslant", "gtrsim", "ga", "textgreater"), ">"),
    **dict.fromkeys(("nodata", "ldots", "cdots", "dots", "textemdash", "textendash"), "..."),
    **dict.fromkeys(("sim", "approx", "simeq", "quad", "qquad"), " "),
    **dict.fromkeys(("caption", "tablecaption", "tablecomments", "tablefoot"), " "),
}
_STYLE = re.compile(
    r"(math|text)(rm|bf|it|sf|tt|sc|normal)?|rm|bf|it|emph|mbox|ensuremath|left|right|(d|no)?colhead|ph[nsdm]"
    r"|num|si|SI|unit|boldmath|boldsymbol|small|footnotesize|scriptsize|makecell|shortstack|thead"
)
_UNSEEN = re.compile(
    r"\\(?:[hv]?phantom|phm|[hv]space\*?|label|cite[a-z]*|rule(?:\[[^]]*\])?\{[^}]*\})\{[^}]*\}"
)
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+|[ᵃᵇᶜᵈᵉ]")
_LOOKALIKES = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("≤≲⩽", "<")
    | dict.fromkeys("≥≳⩾", ">")
    | dict.fromkeys("·⋅", "×")
    | dict.fromkeys("☉⊙", "sun")
    | dict.fromkeys("~∼≈", " ")
    | dict.fromkeys("${}\u200b\ufeff", "")
    | dict.fromkeys("Δ∆δ", " delta ")
    | {"σ": " sigma ", "‡": "†"}
)
PLUS_MINUS = r"\+/-|\+-|\+or-|±"


def plain(text: str) -> str:
    r"""`$1.2 \pm 0.3 \times 10^{41}$` as `1.2 ± 0.3 × 10^41`."""
    if "\\" in text:
        text = re.sub(r"\\([a-zA-Z]+|.)", _command, _UNSEEN.sub("", text))
    if not text.isascii():
        text = unicodedata.normalize("NFKC", _SUPERSCRIPT.sub(r"^\g<0>", text))
    text = re.sub(r"<sup>(.*?)</sup>|</?(?:sub|i|b)>", lambda tag: f"^{tag[1]}" if tag[1] else "", text)
    return " ".join(re.sub(PLUS_MINUS, "±", text.translate(_LOOKALIKES)).split())


def printable(text: str, longest: int = 80) -> str:
    """A user's text, short and safe enough to stand in a message."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:longest])
    return shown + "…" * (len(text) > longest)


def _command(match: re.Match[str]) -> str:
    name = match[1]
    if name in ",;:! \\":
        return " "
    # An author's own macro, such as \Lbol or \ergs, usually spells its meaning.
    return _SYMBOLS.get(name, "" if _STYLE.fullmatch(name) else name)
