"""From bytes, and from what PDFs and word processors make of formulas, to plain characters."""

import codecs
import re
import unicodedata
from collections.abc import Collection

from dulac.cas_backend.errors import InputError

_LETTERS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma sigma tau upsilon phi chi psi omega"
)
_SMALL = {chr(ord("α") + k): name for k, name in enumerate(_LETTERS.split())}
_GREEK = _SMALL | {letter.upper(): name.capitalize() for letter, name in _SMALL.items()}
GREEK_NAMES = frozenset(_GREEK.values())

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f\ud800-\udfff]")
_LOOKALIKES = {
    "−–—‐‑‒﹣": "-",
    "·⋅×∗∙•\u2062": "*",
    "’′‘´ʹʼ": "'",
    "″ʺ": "''",
    "‴": "'''",
    "⁗": "''''",
    "“”": '"',
    "÷∕": "/",
    "ˆ": "^",
    "∂ⅆ": "d",
    "≤⩽": "<=",
    "≥⩾": ">=",
    "≠": "!=",
    "≔": "=",
    "∞": "inf",
    "√": " sqrt ",
    "∆": "Δ",
    "𝒪": "O",
    "⋯": "...",
    "\u200b\u200c\u200d\u200e\u200f\u2060\u2061\ufeff\xad": "",
}
_PLAIN = {ord(c): plain for group, plain in _LOOKALIKES.items() for c in group}
_DOTS = {"\u0307": 1, "\u0308": 2, "\u20db": 3, "\u20dc": 4, "˙": 1, "¨": 2}
_RAISED = "[⁰¹²³⁴-⁹⁺⁻⁽⁾ⁿⁱ\u02b0-\u02b8\u02e1-\u02e3\u1d2c-\u1d61\u1d9c-\u1dbf]+"
_LOWERED = "[\u2090-\u209c\u1d62-\u1d6a\u2c7c]+"


def decode(data: bytes) -> str:
    """Decode a file: by its byte-order mark, else as UTF-8, else as Windows-1252 or Latin-1."""
    marked = [encoding for mark, encoding in _MARKS if data.startswith(mark)]
    for encoding in (*marked[:1], "utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def plain_lines(text: str, origin: str) -> str:
    """Unify the line ends, and refuse what is not text."""
    text = text.removeprefix("\ufeff").removesuffix("\x1a").replace("\r\n", "\n")
    for end in "\r\v\f\x85\u2028\u2029":
        text = text.replace(end, "\n")
    if control := _CONTROL.search(text):
        raise InputError(
            f"{origin or 'the input'} is not a text file: it holds the control character "
            f"{ord(control[0]):#04x}; save the equations as plain text, in UTF-8"
        )
    return text


def plain_characters(text: str) -> str:
    """Spell typographic signs, raised and lowered characters and dots in ASCII.

    >>> plain_characters("ẍ₁ − ½·x₁³")
    "x1'' - (1/2)*x1^3"
    """
    if not text.isascii():
        # NFKC comes last: it would turn u³ into the name u3.
        text = re.sub(f"({_RAISED})(?=(\\w?))", _power, text.translate(_PLAIN))
        text = re.sub(_LOWERED, lambda found: f"_{found[0]}", text)
        text = re.sub("(?<![0-9])(?<![0-9] )[¼-¾⅐-⅞]", _fraction, text)
        dots = "".join(_DOTS)
        text = re.sub(
            f"(\\w?)(\\w)([{dots}])([0-9₀-₉]*(?:_\\w+)?)",
            _dotted,
            unicodedata.normalize("NFD", text),
        )
        text = re.sub(r"(?<=[₀-₉])(?=[^\W\d_₀-₉])", " ", text)  # an index ends a name: a₁x₁
        text = unicodedata.normalize("NFKC", text).translate(_PLAIN)
    return re.sub(r'(?<=\w)"(?!\))', "''", text) if '"' in text else text


def _power(found: re.Match[str]) -> str:
    exponent = unicodedata.normalize("NFKC", found[1]).replace("−", "-")
    exponent = exponent if exponent.isdigit() else f"({exponent})"
    return f"^{exponent}{' ' if found[2] else ''}"


def _fraction(found: re.Match[str]) -> str:
    return f"({unicodedata.normalize('NFKC', found[0]).replace('⁄', '/')})"


def _dotted(found: re.Match[str]) -> str:
    before, letter, dots, index = found.groups()
    return (before if before in ("", "Δ") else f"{before} ") + letter + index + "'" * _DOTS[dots]


def latin_name(name: str) -> str:
    """Spell the Greek letters in a name.

    >>> latin_name("ω0")
    'omega0'
    """
    return "".join(_GREEK.get(letter, letter) for letter in name)


def spell_greek(text: str, known: Collection[str], notices: list[str]) -> str:
    """Spell Greek letters in Latin ones. ``μx`` is a product if x is `known` or stands alone.

    >>> spell_greek("dθ/dτ = μθ + cos(ωτ) + τm", {"cos"}, [])
    'dtheta/dtau = mu theta + cos(omega tau) + taum'
    """
    if text.isascii():
        return text
    word = re.compile(r"[^\W\d]\w*")
    words = set(word.findall(text))
    alone = {*words, *known, *re.findall(r"\bd(\w+)\s*/\s*d", text)}
    declared = set(re.findall(r"(?m)(?:^|[,;]|\bpar\w*)[ \t]*(\w+)[ \t]*=", text))
    spelled = {}
    for name in sorted(name for name in words if not name.isascii()):
        spelled[name] = latin_name(name)
        if name in declared or spelled[name] in known or name[0] == "Δ":
            continue
        factors = re.findall(r"[Α-ω][0-9]*(?:_\w+)?|[^Α-ω]+", name)
        differential = factors[0] == "d" and re.search(
            rf"/\s*{name}|{name}(\(\w+\))?\s*/\s*d", text
        )
        if len(factors) == 1 or differential:
            continue
        factors = [part for f in factors for part in ([f] if f in alone or f[0] in _GREEK else f)]
        if all(factor[0] in _GREEK or factor in alone for factor in factors):
            spelled[name] = " ".join(map(latin_name, factors))
            notices.append(f"{name} is read as the product {spelled[name].replace(' ', '*')}")
        else:
            notices.append(f"{name} is read as one name, {spelled[name]}; write * for a product")
    return word.sub(lambda found: spelled.get(found[0], found[0]), text)
