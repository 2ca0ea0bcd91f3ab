"""Any text as ASCII that LaTeX sets without a package, and a safe estimate of the room that it takes."""

import math
import re
import unicodedata
from functools import lru_cache

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau upsilon "
    "varphi chi psi omega"
)
_CAPITALS = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P - Sigma T Upsilon Phi X Psi Omega"


def _pairs(codes: str, names: str) -> dict[str, str]:
    """Each character, given by its Unicode number in hexadecimal, with its command."""
    return {chr(int(code, 16)): f"\\{name}" for code, name in zip(codes.split(), names.split(), strict=True)}


_MATHS = {
    **{
        chr(first + place): f"\\{name}" if name[1:] else f"\\mathrm{{{name}}}"
        for first, names in ((0x3B1, _GREEK), (0x391, _CAPITALS))
        for place, name in enumerate(names.split())
    },
    **_pairs("3f5 3d1 3d5 3f1 2206 2202 2207 221e 2113", "epsilon vartheta phi varrho Delta partial nabla infty ell"),
    **_pairs("d7 f7 b1 b7 22c5 2022 2217 221a 2211 220f", "times div pm cdot cdot bullet ast surd Sigma Pi"),
    **_pairs("2264 2265 2260 2248 2261 223c 221d 2208 ac", "leq geq neq approx equiv sim propto in neg"),
    **_pairs("2190 2191 2192 2193 21d2", "leftarrow uparrow rightarrow downarrow Rightarrow"),
    "\u2212": "-",
    "\u2032": "{}'",
    "\u00b0": r"{}^\circ",
}
_T1 = _pairs(
    "22 f0 d0 fe de 111 110 ab bb 201e", "textquotedbl dh DH th TH dj DJ guillemotleft guillemotright quotedblbase"
)
"""Letters that the default font encoding lacks."""
_WORDS = {
    **_pairs("5c 7e 5e 3c", "textbackslash textasciitilde textasciicircum textless"),
    **_pairs("3e 7c 60 2013 2014 2026", "textgreater textbar textasciigrave textendash textemdash ldots"),
    **_pairs("2018 2019 201c 201d", "textquoteleft textquoteright textquotedblleft textquotedblright"),
    **_pairs("a3 20ac a5 a2 a7 b6 a9 ae", "pounds texteuro textyen textcent S P copyright textregistered"),
    **_pairs("2020 2021 2030 df e6 c6 153 152 f8 d8 142 141 131", "dag ddag textperthousand ss ae AE oe OE o O l L i"),
}
_TEXT = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*"},
    **{mark: f"{command}{{}}" for mark, command in _WORDS.items()},
    **{mark: rf"{{\fontencoding{{T1}}\selectfont{command}}}" for mark, command in _T1.items()},
    **dict.fromkeys("\u2010\u2011", "-"),
    "\u2044": "/",
}
_ACCENTS = _pairs(
    "300 301 302 303 304 306 307 308 30a 30b 30c 323 326 327", "` ' ^ ~ = u . \" r H v d textcommabelow c"
)
_MATHS_ACCENTS = _pairs("300 301 302 303 304 305 307 308", "grave acute hat tilde bar bar dot ddot")
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}
_LETTER = re.compile(r"(?s).[\u0300-\u036f]?")
_WIDTHS = {
    **dict.fromkeys("abcdefghknopqrsuvxyz", 0.56),
    **dict.fromkeys("0123456789-_/*$aceogrsz", 0.5),
    **dict.fromkeys(" ijl.,:;'![]", 0.34),
    **dict.fromkeys("ft()", 0.39),
    **dict.fromkeys("ABCDEFGHIJKLNOPQRSTUVXYZmw&%#+=<>", 0.84),
}
"""Upper bounds in ems, for Computer Modern."""


def letters(text: str) -> list[str]:
    """The characters of ``text``, each with its accent. Invisible ones, such as a soft hyphen, are dropped."""
    return _LETTER.findall("".join(c for c in text if unicodedata.category(c) not in ("Cf", "Cc")))


def escape(text: str) -> str:
    """``text`` as LaTeX. A character that its standard fonts lack is written as its number, like ``[U+4E2D]``."""
    return re.sub("-(?=-)", "-{}", "".join(map(_escape, letters(" ".join(text.split())))))


@lru_cache(maxsize=4096)
def _escape(letter: str) -> str:
    base, *accents = list(letter if letter in _MATHS else unicodedata.normalize("NFD", letter))
    if base in _MATHS and all(accent in _MATHS_ACCENTS for accent in accents):
        maths = _MATHS[base]
        for accent in accents:
            maths = f"{_MATHS_ACCENTS[accent]}{{{maths}}}"
        return rf"\ensuremath{{{maths}}}"
    if not accents and (base in _TEXT or base.isascii()):
        return _TEXT.get(base, base)
    if base.isascii() and base.isalpha() and len(accents) == 1:
        if accents[0] in _ACCENTS:
            return f"{_ACCENTS[accents[0]]}{{{base}}}"
        if accents[0] == "\u0328":  # the Polish ogonek
            return rf"{{\fontencoding{{T1}}\selectfont\k{{{base}}}}}"
    if len(letter) == 1 and (tag := unicodedata.decomposition(letter).partition(" ")[0]).startswith("<"):
        plain = escape(unicodedata.normalize("NFKC", letter))
        if "U+" not in plain:
            return f"{_SCRIPTS[tag]}{{{plain}}}" if tag in _SCRIPTS else plain
    return r"\allowbreak{}".join(_escape(c) if c.isascii() else f"{{[}}U+{ord(c):04X}{{]}}" for c in letter)


def width(text: str) -> float:
    """An upper bound on the width of ``text``, in ems."""
    return sum(map(_width, letters(text)))


@lru_cache(maxsize=4096)
def _width(letter: str) -> float:
    if codes := _escape(letter).count("U+"):
        return 5.5 * codes + 1.05
    plain = unicodedata.normalize("NFKD", letter)
    return sum(_WIDTHS.get(c, 1.05) for c in plain if not unicodedata.combining(c)) + 0.2 * (letter in "\u2026\u2030")


def wrap(text: str, room: float) -> list[str]:
    """``text`` as LaTeX, in lines that each fit ``room`` ems. LaTeX needs no more lines for the joined text."""
    lines, used = [""], 0.0
    for word in text.split():
        pieces = _cut(word, room)
        for number, piece in enumerate(pieces, 1):
            if used and used + width(piece) > room:
                lines.append("")
                used = 0.0
            lines[-1] += escape(piece) + (" " if number == len(pieces) else r"\allowbreak{}")
            used += width(piece) + _WIDTHS[" "]
    return [*lines[:-1], lines[-1].rstrip()]


def _cut(word: str, room: float) -> list[str]:
    """Split a word that is wider than the line into pieces that fit, at punctuation where possible."""
    if width(word) <= room:
        return [word]
    pieces = []
    for part in filter(None, re.split(r"(?<=[_:/.,*])|(?=\[)", word)):
        each = letters(part)
        size = len(each) if width(part) <= room else math.floor(room / max(map(_width, each)))
        pieces += ["".join(each[start : start + max(size, 1)]) for start in range(0, len(each), max(size, 1))]
    return pieces
