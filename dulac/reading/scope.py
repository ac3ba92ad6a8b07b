"""What each name means: unknown, parameter, function, constant or independent variable."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise

from dulac.reading.characters import GREEK_NAMES, lookalike
from dulac.reading.functions import FUNCTIONS, WITHOUT_BRACKETS
from dulac.reading.spans import brief
from dulac.reading.tokens import IMAGINARY_UNIT, PI, Typed, is_number, word_of

CONSTANTS = {"I": IMAGINARY_UNIT, "i": IMAGINARY_UNIT, "pi": PI}
YIELDING = frozenset({*CONSTANTS, "e"})
"""The names that are constants only until the user takes them."""
_LONGEST_PRODUCT = 40
"""A longer name is no product typed without signs, and is not searched for factors."""
_RECENT = 50
"""A notice is compared with so many earlier ones, which keeps a long file linear."""
RESERVED = {
    **dict.fromkeys(("and", "or"), "write & or | between conditions, and one equation a line"),
    **dict.fromkeys(("then", "else"), "write if(...)then(...)else(...)"),
    **dict.fromkeys(("where", "with", "for"), "put each definition on a line of its own"),
    **dict.fromkeys(
        ("inf", "Inf", "infinity", "Infinity", "oo", "zoo", "nan", "NaN"), "values must be finite"
    ),
}
"""Words that would pass for parameters in a product, and what to do about each."""


@dataclass
class Scope:
    """The names of one text, and of the texts that it builds on."""

    time: str = ""
    unknowns: dict[str, None] = field(default_factory=dict)
    declared: set[str] = field(default_factory=set)
    functions: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The user's own, with the names of their arguments."""
    ignores_case: bool = False
    """As the options and claims for an XPPAUT file do."""
    notation: str | None = None
    """The one that the equations were read in."""
    is_settled: bool = False
    """Whether the text was written by dulac, so that nothing in it is doubtful."""
    defined: set[str] = field(default_factory=set)
    """The declared names that are no parameters."""
    used: dict[str, None] = field(default_factory=dict)
    """The names that were parsed so far."""
    notices: list[str] = field(default_factory=list)
    factors: set[str] = field(default_factory=set)
    """Names that stand somewhere without a bracket after them, and so are no functions."""
    constants: dict[str, str] = field(default_factory=dict)
    e_is_euler: bool = False
    _looks: dict[str, list[str]] = field(default_factory=dict)
    _bare: set[str] = field(default_factory=set)
    _glued: set[str] = field(default_factory=set)
    _folded: dict[str, str] = field(default_factory=dict)

    def extended(self) -> "Scope":
        """Return a scope for a further text, in which all names so far are declared."""
        return replace(
            self,
            unknowns=dict(self.unknowns),
            declared={*self.declared, *self.used},
            functions=dict(self.functions),
            defined=set(self.defined),
            used={},
            notices=[],
            factors=set(),
        )

    def survey(self, texts: Collection[Typed], own: Collection[str] = ()) -> None:
        """Settle the readings that depend on a whole text. It declares the names `own`."""
        distinct = {token for text in texts for token in text.tokens}
        words = [word for word in map(word_of, distinct) if word]
        quoted = {word.name for word in words if word.quoted}
        self.factors |= {word.name for word in words if not word.opens}
        self._bare = {word.name for word in words} - quoted
        taken = {*self.declared, *self.unknowns, *self.functions, self.time}
        # Our results write a clashing name as Symbol('I'), and the constant bare.
        self.constants = {
            name: constant
            for name, constant in CONSTANTS.items()
            if name not in taken or (name in quoted and name not in own)
        }
        self._looks = {}
        for name in sorted({*taken, *self.factors, "pi"}):
            self._looks.setdefault(lookalike(name), []).append(name)
        if self.ignores_case:
            self._folded = {name.lower(): name for name in ("pi", *sorted(taken, reverse=True))}
        self.e_is_euler = False
        if "e" in self.factors and self.resolve("e") not in taken | quoted:
            uses = [use for text in texts for use in exponential_uses(text.tokens)]
            self.e_is_euler = all(uses) and "e(" not in distinct
            if self.e_is_euler:
                self.notice("e^... is read as exp(...); a line 'par e' makes e a parameter")
            elif any(uses) and not self.is_settled:
                text = next(text for text in texts if any(exponential_uses(text.tokens)))
                raise text.error(
                    "e^... is ambiguous, as e is also a parameter here; write exp(...) for the "
                    "exponential, or declare the parameter with a line 'par e'",
                    text.tokens.index("e"),
                )
        if doubtful := {token for token in distinct if re.fullmatch("[dD][0-9]*", token)}:
            pairs = (pair for text in texts for pair in pairwise(["", *text.tokens]))
            self._glued = doubtful - {name for before, name in pairs if not is_number(before)}

    def typed_units(self) -> list[str]:
        """Return which of I and i were typed, and stand for the imaginary unit."""
        return [name for name in ("I", "i") if name in self._bare and name in self.constants]

    def is_only_glued(self, name: str) -> bool:
        """Tell whether a name such as the D0 of 1.5D0 stands nowhere but behind a number."""
        return name in self._glued and not self.is_declared(name)

    def other_reading(self, number: str) -> str | None:
        """Return what 2e1 or 3e+6 may mean, where e1 or e is a name. Nobody writes 1e for e."""
        found = re.fullmatch(r"([0-9.]+)([eE])([-+]?)([1-9][0-9]*|0)", number)
        if not found or (found[1] == "1" and found[3]):
            return None
        name = found[2] if found[3] else found[2] + found[4]
        is_name = self.is_declared(name) or name in self.factors or name in self.used
        if not is_name or (name == "e" and self.e_is_euler):
            return None
        return f"{found[1]}*{name}" + f" {found[3]} {found[4]}" * bool(found[3])

    def notice(self, text: str) -> None:
        """Note a reading that involved a choice."""
        if text not in self.notices[-_RECENT:]:
            self.notices.append(text)

    def is_declared(self, name: str) -> bool:
        """Tell whether the text says what a name is."""
        return name in self.declared or name in self.unknowns or name == self.time

    def resolve(self, name: str) -> str:
        """Return the declared name that a typed one stands for, or else the typed one."""
        if not self.ignores_case or self.is_declared(name) or name in self.functions:
            return name
        meant = self._folded.get(name.lower(), name)
        if meant != name:
            self.notice(f"{name} is read as {meant}: this is an XPPAUT file, which ignores case")
        return meant

    def as_product(self, name: str, of: Iterable[str] | None = None) -> list[str]:
        """Split a name wholly into unknowns, if that can be done."""
        if name in self.unknowns:
            return [name]
        if name in GREEK_NAMES or len(name) > _LONGEST_PRODUCT:
            return []
        parts = self.unknowns if of is None else set(of) - {name}
        splits: dict[int, list[str]] = {0: []}
        for end in range(1, len(name) + 1):
            for start in list(splits):
                if name[start:end] in parts:
                    splits.setdefault(end, [*splits[start], name[start:end]])
        return splits.get(len(name), [])

    def doubt(self, name: str) -> str | None:
        """Return the product, call or other name that an undeclared name looks like."""
        plain = lookalike(name)
        if others := [other for other in self._looks.get(plain, ()) if other != name]:
            return others[0]
        if plain.isascii() and not name.isascii():
            return "*".join(self.as_product(plain)) or self.doubt(plain)
        if name in GREEK_NAMES or len(name) > _LONGEST_PRODUCT:
            return None
        if name == "PI":
            return "pi"
        for k in range(1, len(name)):
            head, tail = name[:k], name[k:]
            letter = head.rstrip("0123456789")
            if len(letter) > 1 and letter not in GREEK_NAMES and head not in WITHOUT_BRACKETS:
                continue
            if product := "*".join([tail] if tail == self.time else self.as_product(tail)):
                return f"{head}({product})" if head in WITHOUT_BRACKETS else f"{head}*{product}"
        return None

    def needs_declaring(self, name: str) -> bool:
        """Tell whether a parameter could be taken for something else."""
        return (
            name in YIELDING
            or name in RESERVED
            or name.lower() in WITHOUT_BRACKETS
            or name in FUNCTIONS
            or bool(self.as_product(name) or self.doubt(name))
        )


def ambiguous_name(name: str, factors: list[str]) -> str:
    """Say that a name may be a product, or another name."""
    return (
        f"{brief(name)} is ambiguous: {'*'.join(factors)}, or one parameter; "
        f"write {'*'.join(factors)}, or declare it with a line 'par {name}'"
        + " (the letters are of two alphabets)"
        * (not "".join([name, *factors]).isascii())
    )


def ambiguous_unit(name: str) -> str:
    """Say that I or i may be a name."""
    return (
        f"{name} is ambiguous: the imaginary unit, or a name such as a current, an inertia or an "
        f"angle; write sqrt(-1), or declare it with a line 'par {name}'"
    )


def exponential_uses(tokens: list[str]) -> Iterable[bool]:
    """Tell for each e whether it is the base of an exponent that holds a name."""
    for k, token in enumerate(tokens):
        if token != "e":
            continue
        holds_name = False
        if tokens[k + 1 : k + 2] in (["^"], ["**"]):
            depth = 0
            for after in tokens[k + 2 : k + 200]:
                depth += (after[-1] in "({[") - (after in ")}]")
                holds_name = bool(word_of(after)) or after[0] == "%"
                if holds_name or (depth <= 0 and (is_number(after) or after in ")}]")):
                    break
        yield holds_name
