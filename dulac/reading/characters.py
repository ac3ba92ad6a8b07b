"""From bytes, and from what PDFs and word processors make of formulas, to plain characters."""

import json
import re
import unicodedata

from dulac.cas_backend.errors import InputError
from dulac.reading.spans import Span

_LETTERS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma sigma tau upsilon phi chi psi omega"
)
_SMALL = {chr(ord("α") + k): name for k, name in enumerate(_LETTERS.split())}
_GREEK = _SMALL | {letter.upper(): name.capitalize() for letter, name in _SMALL.items()}
_GREEK["ϖ"] = "varpi"
GREEK_NAMES = frozenset(_GREEK.values())

_CYRILLIC = str.maketrans("АВЕКМНОРСТХаеорсухіјѕк", "ABEKMHOPCTXaeopcyxijsk")
_CAPITALS = {
    _GREEK[greek]: latin for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)
}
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
_DOTTED = re.compile(f"(\\w?)(\\w)([{''.join(_DOTS)}])([0-9₀-₉]*(?:_\\w+)?)(?=([a-zß]{{2,3}})?)")
_FUNCTIONS = ("sin", "cos", "tan", "exp")
_VARIANT = re.compile("SYMBOL|SCRIPT|FRAKTUR|BLACK-LETTER|DOUBLE-STRUCK|BOLD")
"""In the Unicode name of a letter that NFKC makes plain, although it often means another thing."""
_RAISED = "[⁰¹²³⁴-⁹⁺⁻⁽⁾ⁿⁱ\u02b0-\u02b8\u02e1-\u02e3\u1d2c-\u1d61\u1d9c-\u1dbf]+"
_LOWERED = "[\u2090-\u209c\u1d62-\u1d6a\u2c7c]+"


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32. Any other byte is refused later, unless in a comment."""
    return data.decode(json.detect_encoding(data), "replace")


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


def plain_signs(text: str) -> str:
    """Spell typographic signs in ASCII."""
    return text if text.isascii() else text.translate(_PLAIN)


def plain_characters(span: Span) -> str:
    """Spell typographic signs, raised and lowered characters and dots in ASCII.

    >>> plain_characters(Span.of("ẍ₁ − ½·x₁³", ""))
    "x1'' - (1/2)*x1^3"
    """
    text = span.text
    if not text.isascii():
        _refuse_doubtful_characters(span)
        # NFKC comes last: it would turn u³ into the name u3.
        text = re.sub(f"({_RAISED})(?=(\\w?))", _power, text.translate(_PLAIN))
        text = re.sub(
            f"{_LOWERED}[₊₋][₀-₉]+", lambda f: f"[{unicodedata.normalize('NFKC', f[0])}]", text
        )
        text = re.sub(_LOWERED, lambda found: f"_{found[0]}", text)
        text = re.sub("(?<![0-9])(?<![0-9] )[¼-¾⅐-⅞]", _fraction, text)
        text = _DOTTED.sub(_dotted, unicodedata.normalize("NFD", text))
        text = re.sub(r"(?<=[₀-₉])(?=[^\W\d_₀-₉])", " ", text)  # an index ends a name: a₁x₁
        text = "ϖ".join(unicodedata.normalize("NFKC", part) for part in text.split("ϖ"))
        text = text.translate(_PLAIN)
    return re.sub(r'(?<=\w)"(?![),])', "''", text) if '"' in text else text


def _refuse_doubtful_characters(span: Span) -> None:
    text = span.text
    if "\ufffd" in text:
        raise span.error("this character is not Unicode; save it as UTF-8", text.index("\ufffd"))
    if point := re.search(r"(?<![\w.^])(\d+)[·⋅∙](?!10[\^*⁰¹²³⁴-⁹⁻])([0-9]+)", text):
        raise span.error(
            f"{point[0]} is ambiguous: a raised decimal point, or a product; "
            f"write {point[1]}.{point[2]} or {point[1]}*{point[2]}",
            point.start(),
        )
    if power := re.search(r"(?<=\d) ?[×·⋅] ?10[−–](\d+)", text):  # a PDF's 10⁻³, pasted
        cause = f"10−{power[1]} is ambiguous: a power of ten, or a difference"
        raise span.error(f"{cause}; write 10^-{power[1]} or 10 - {power[1]}", power.start())
    if word := re.search(r"(?<=[a-zA-Z])[äöü](?=[a-z](?![a-z]))", text):
        cause = f"{word[0]} is ambiguous: a letter of a name, or a second derivative; write * or ''"
        raise span.error(cause, word.start())
    letters = {
        c
        for c in set(text)
        if c.isalpha() and unicodedata.decomposition(c)[:4] not in ("<sub", "<sup")
    }
    variants = {c for c in letters if _VARIANT.search(unicodedata.name(c, "")) and c != "ϖ"}
    for variant in sorted(variants):
        plain = unicodedata.normalize("NFKC", variant)
        for other in sorted(letters - {variant}):
            alone = re.search(f"(?<![a-zA-Z\\\\]){other}(?![a-zA-Z])", text)
            if unicodedata.normalize("NFKC", other) == plain and alone:
                raise span.error(
                    f"{variant} and {other} are ambiguous: one name or two; "
                    "write one of them throughout, or rename one",
                    text.index(variant),
                )


def _power(found: re.Match[str]) -> str:
    exponent = unicodedata.normalize("NFKC", found[1]).replace("−", "-")
    if re.fullmatch(r"\([0-9]{1,3}\)", exponent):  # y⁽⁴⁾
        return "'" * int(exponent[1:-1]) + " " * bool(found[2]) or "^(0)"
    exponent = exponent if exponent.isdigit() else f"({exponent})"
    return f"^{exponent}{' ' if found[2] else ''}"


def _fraction(found: re.Match[str]) -> str:
    return f"({unicodedata.normalize('NFKC', found[0]).replace('⁄', '/')})"


def _dotted(found: re.Match[str]) -> str:
    before, letter, dots, index, after = found.groups()
    if dots == "\u0308" and letter in "aeiouAOU" and after and not after.startswith(_FUNCTIONS):
        return found[0]  # a word with an umlaut
    return (before if before in ("", "Δ") else f"{before} ") + letter + index + "'" * _DOTS[dots]


def lookalike(name: str) -> str:
    """Return the plain name that a name looks like.

    >>> lookalike("х_1")
    'x1'
    """
    return re.sub(r"(?<=[^\W\d])_(?=\d+$)", "", _CAPITALS.get(name, name).translate(_CYRILLIC))


def latin_name(name: str) -> str:
    """Spell the Greek letters in a name.

    >>> latin_name("ω0")
    'omega0'
    """
    return "".join(_GREEK.get(letter, letter) for letter in name)
