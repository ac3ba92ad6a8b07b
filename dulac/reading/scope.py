"""What each name means: unknown, parameter, function, constant or independent variable."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

from dulac.reading.characters import GREEK_NAMES
from dulac.reading.functions import FUNCTIONS, WITHOUT_BRACKETS
from dulac.reading.spans import brief
from dulac.reading.tokens import IMAGINARY_UNIT, PI, Typed, is_number, word_of

CONSTANTS = {"I": IMAGINARY_UNIT, "i": IMAGINARY_UNIT, "pi": PI}
YIELDING = frozenset({*CONSTANTS, "e"})
"""The names that are constants only until the user takes them."""
_LONGEST_PRODUCT = 40
_RECENT = 50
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
    """As XPPAUT does."""
    used: dict[str, None] = field(default_factory=dict)
    """The names that were parsed so far."""
    notices: list[str] = field(default_factory=list)
    factors: set[str] = field(default_factory=set)
    """Names that stand somewhere without a bracket after them, and so are no functions."""
    constants: dict[str, str] = field(default_factory=dict)
    e_is_euler: bool = False
    _folded: dict[str, str] = field(default_factory=dict)

    def extended(self) -> "Scope":
        """Return a scope for a further text, in which all names so far are declared."""
        return replace(
            self,
            unknowns=dict(self.unknowns),
            declared={*self.declared, *self.used},
            functions=dict(self.functions),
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
        taken = {*self.declared, *self.unknowns, *self.functions, self.time}
        # Our results write a clashing name as Symbol('I'), and the constant bare.
        self.constants = {
            name: constant
            for name, constant in CONSTANTS.items()
            if name not in taken or (name in quoted and name not in own)
        }
        if self.ignores_case:
            self._folded = {name.lower(): name for name in ("pi", *sorted(taken, reverse=True))}
        self.e_is_euler = False
        if "e" in self.factors and self.resolve("e") not in taken | quoted:
            uses = [use for text in texts for use in _exponential_uses(text.tokens)]
            self.e_is_euler = all(uses) and "e(" not in distinct
            if self.e_is_euler:
                self.notice("e^... is read as exp(...); a line 'par e' makes e a parameter")
            elif any(uses):
                self.notice("e is read as a parameter, also in e^...; write exp(...) for that")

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
        """Return the product, call or constant that an undeclared name looks like."""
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
    """Say that a name may be a product."""
    return (
        f"{brief(name)} is ambiguous: the product {'*'.join(factors)}, or a parameter; "
        f"write {'*'.join(factors)}, or declare it with a line 'par {name}'"
    )


def _exponential_uses(tokens: list[str]) -> Iterable[bool]:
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
