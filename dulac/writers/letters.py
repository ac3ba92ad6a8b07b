"""Letters beyond ASCII, for targets that have none."""

import unicodedata


def greek_name(character: str) -> str | None:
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
        character if character.isascii() else greek_name(character) or f"u{ord(character):04x}"
        for character in unicodedata.normalize("NFKD", text)
        if not unicodedata.combining(character)
    )
