"""Letters and signs beyond ASCII, for targets that have none."""

import re
import unicodedata

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
"""Control characters other than tab and newline, and those that reorder a line."""

_GREEK_WORDS = """
alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon
phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
"""
GREEK = frozenset(_GREEK_WORDS.split())
"""The letters for which TeX has a command."""

_SIGNS = {
    "–": ("-", r"\text{--}"),
    "—": ("-", r"\text{---}"),
    "−": ("-", "-"),
    "·": ("*", r"\cdot"),
    "×": ("x", r"\times"),
    "′": ("'", "{}'"),
    "’": ("'", "{}'"),
    "≈": ("~", r"\approx"),
    "≠": ("!=", r"\neq"),
    "≤": ("<=", r"\leq"),
    "≥": (">=", r"\geq"),
    "±": ("+-", r"\pm"),
    "∓": ("-+", r"\mp"),
    "→": ("->", r"\to"),
    "∞": ("inf", r"\infty"),
    "∂": ("d", r"\partial"),
    "√": ("sqrt", r"\surd"),
    "…": ("...", r"\ldots"),
    "⟨": ("<", r"\langle"),
    "⟩": (">", r"\rangle"),
    "²": ("^2", "{}^2"),
    "³": ("^3", "{}^3"),
    "\N{COMBINING MACRON}": ("bar", r"{}^{*}"),
}
"""The signs of our own sentences, in ASCII and in TeX's mathematics."""


def _greek_name(character: str) -> str | None:
    """Return "beta" for β and "Omega" for Ω, and None for what is no Greek letter."""
    words = unicodedata.name(unicodedata.normalize("NFKC", character)[0], "").split()
    if words[:1] != ["GREEK"] or len(words) != 4 or words[2] != "LETTER":
        return None
    name = words[3].lower().replace("lamda", "lambda")
    return name.capitalize() if words[1] == "CAPITAL" else name


def in_ascii(text: str) -> str:
    """Spell Greek letters, drop accents, and give the code of anything else.

    >>> in_ascii("β₁é中")
    'beta1eu4e2d'
    """
    return "".join(
        character if character.isascii() else _greek_name(character) or f"u{ord(character):04x}"
        for character in unicodedata.normalize("NFKD", text)
        if not unicodedata.combining(character)
    )


def plainly(text: str) -> str:
    """Write a sentence in ASCII."""
    return "".join(_SIGNS[sign][0] if sign in _SIGNS else in_ascii(sign) for sign in text)


def printable(text: str) -> str:
    """Put a space for each character that a terminal or a program would take as a command."""
    return _CONTROL.sub(" ", text)


def in_tex_math(character: str) -> str:
    """Write a character that TeX does not take in text."""
    if character in _SIGNS:
        return _SIGNS[character][1]
    if character in "#$%&_{}":
        return "\\" + character
    if character.isascii():
        special = {"\\": r"\backslash", "^": r"\hat{\ }", "~": r"\sim", "'": "{}'", '"': "{}''"}
        return special.get(character, character if character.isprintable() else r"\ ")
    spelt = in_ascii(character)
    if spelt in GREEK:
        return "\\" + spelt
    script = {"<sub>": "{}_", "<super>": "{}^"}.get(
        unicodedata.decomposition(character).split(" ")[0]
    )
    return (script or "") + rf"{{\mathrm{{{''.join(filter(str.isalnum, spelt))}}}}}"
