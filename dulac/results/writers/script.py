"""What the exports to other systems share: one assignment for each key, in a `Dialect`."""

import json
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import ClassVar

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.spelling import CONSTANTS, fresh_name, spell_name
from dulac.letters import GREEK, in_ascii, plainly, printable
from dulac.results.contents import Contents
from dulac.results.expressions import significant_figures
from dulac.results.formula import Formula
from dulac.results.shapes import Keyed, Plain, StoredName, leaves
from dulac.results.syntax import BRACKETS, DECIMAL, replace_bound, replace_roots, user_names
from dulac.results.writers import layout

_LINE = re.compile(r"(?:.{1,88}(?=$|(?<=[-+,]) )|.+?(?=$|(?<=[-+,]) )) ?")
_STEM = re.compile(r"([A-Za-z]+?)(?:\d+(?:[A-Za-z]\d+)?|_[A-Za-z\d]{1,3})?")


def is_symbolic(name: str) -> bool:
    """Tell a name such as ``mu``, ``k12`` or ``theta_t`` from a word such as ``domain``.

    Systems predefine thousands of words, but few names of this sort: so those few are listed, and
    every word is renamed.
    """
    match = _STEM.fullmatch(name)
    return bool(match and (len(match[1]) <= 5 or match[1] in GREEK))


class Renamer:
    """Gives each of the user's names a spelling of its own that is free in the target."""

    reserved: ClassVar[Collection[str]] = ()

    def __init__(self, names: Collection[str]) -> None:
        self.spellings = {name: name for name in names if name.isascii() and self.is_free(name)}
        self.taken = {*self.spellings, *self.reserved}
        self.renamed = sorted(set(names) - self.spellings.keys())
        for name in self.renamed:
            plain = in_ascii(name)
            self.spellings[name] = self.fresh(plain if self.is_free(plain) else self.freed(plain))

    def is_free(self, name: str) -> bool:
        return is_symbolic(name) and name not in self.reserved

    def freed(self, name: str) -> str:
        """Alter an ASCII name so that it is free, also with digits after it."""
        return name + "_" if name[0].isalpha() else f"u{name}_"

    def fresh(self, name: str) -> str:
        """Take a name that nothing else in the export has."""
        name = fresh_name(name, self.taken)
        self.taken.add(name)
        return name

    def remarks(self) -> Iterator[str]:
        for name in self.renamed:
            yield f"Renamed: {self.spellings[name]} stands for {name}"


class Dialect(Renamer):
    """The one printer for other systems. A target fills in the table of class attributes.

    Formulas are rewritten by a few substitutions, since all targets share SymPy's operators.
    """

    first_line: ClassVar[str] = ""
    comment: ClassVar[str]
    assignment: ClassVar[str]
    brackets: ClassVar[str] = "[]"
    record: ClassVar[str] = "[{}]"
    entry: ClassVar[str] = "{} = {}"
    power: ClassVar[str] = "^"
    call: ClassVar[str] = "{}({})"
    functions: ClassVar[Mapping[str, str]] = {}
    """Those that the target writes otherwise."""
    constants: ClassVar[Mapping[str, str]]
    literals: ClassVar[Mapping[bool | None, str]] = {True: "true", False: "false", None: "false"}
    differential_equation: ClassVar[str]
    equality: ClassVar[str] = "{following} = {right}"
    """That of a map."""

    def __init__(self, result: Contents) -> None:
        self.result = result
        formulas = [leaf for leaf in leaves(result) if isinstance(leaf, Formula)]
        self.field, self.hamiltonian = _system(result)
        self.formulas = [*formulas, *self.field, *filter(None, [self.hamiltonian])]
        super().__init__(result.names.union(*(user_names(f.text) for f in self.formulas)))
        self.bound = self.fresh("z")
        self.roots: dict[tuple[str, int], str] = {}
        self._plain = _Substitution(self.spellings, self.constants)

    # What a target supplies.

    def preamble(self) -> Iterator[str]:
        """Yield the lines that must come before any formula, such as the definitions of roots."""
        raise NotImplementedError

    def variable(self, key: str) -> str:
        """Return the name under which a key is assigned."""
        return key

    def applied(self, name: str, time: str) -> str:
        """Return an unknown as a function of time."""
        return f"{self.spellings[name]}({time})"

    def operators(self, text: str) -> str:
        """Rewrite the functions, powers and numbers of a formula."""
        return self.number(self._with_calls(text)).replace("**", self.power)

    def _with_calls(self, text: str) -> str:
        def rewrite(match: re.Match[str]) -> str:
            return self.call.format(self.functions[match[1]], self._with_calls(match[2][1:-1]))

        if names := [name for name in self.functions if f"{name}(" in text]:
            return re.sub(rf"\b({'|'.join(names)})({BRACKETS})", rewrite, text)
        return text

    def root(self, polynomial: str, index: int) -> str:
        """Return what stands for a root; `preamble` defines it."""
        if (polynomial, index) not in self.roots:
            self.roots[polynomial, index] = self.fresh(f"root{len(self.roots) + 1}")
        return self.roots[polynomial, index]

    def root_sum(self, polynomial: str, summand: str) -> str:
        """Frame the two parts, which are in the variable `bound` and are rewritten afterwards."""
        raise NotImplementedError

    # The export.

    def script(self) -> Iterator[str]:
        stored = dict(self.result.stored)
        if assumed := layout.assumptions(self.result):
            stored["assumptions"] = tuple(assumed)
        variables = {
            key: self.fresh(self.variable(key))
            for key in dict.fromkeys(["kind", "right_sides", "hamiltonian", *stored])
        }
        for formula in self.formulas:
            self._without_roots(formula.text)  # which names them
        remarks = [f"The result of dulac {self.result.kind}."]
        remarks += [*(self.result.readings or ()), *assumed, *self.remarks()]
        yield self.first_line
        yield from (self.comment.format(as_comment(remark)) + "\n" for remark in remarks)
        for line in self.preamble():
            yield line + "\n"
        values: dict[str, object] = {"kind": self.result.kind}
        for key, value in stored.items():
            if key == "equations" and self.field:
                values |= {key: self._equations(), "right_sides": tuple(self.field)}
            elif key != "readings":
                values[key] = value
        if self.hamiltonian:
            values.setdefault("hamiltonian", self.hamiltonian)  # an averaged one comes first
        before, between, after = self.assignment.split("{}")
        for key, value in values.items():
            yield before + variables[key] + between
            yield from self._value(value, "\n")
            yield after + "\n"

    def translate(self, text: str, substitution: "_Substitution | None" = None) -> str:
        return (substitution or self._plain).apply(self.operators(self._without_roots(text)))

    def formula(self, formula: Formula, newline: str) -> str:
        return wrapped(self.translate(formula.text), newline)

    def _without_roots(self, text: str) -> str:
        def root_sum(*parts: str) -> str:
            return self.root_sum(
                *(replace_bound(self._without_roots(p), self.bound) for p in parts)
            )

        return replace_roots(text, self.root, root_sum)

    def _equations(self) -> tuple["_Source", ...]:
        time = self.spellings[self.result.time]
        functions = {name: self.applied(name, time) for name in self.result.unknowns}
        substitution = _Substitution(self.spellings | functions, self.constants)
        return tuple(
            _Source(
                (self.equality if self.result.discrete else self.differential_equation).format(
                    following=self.applied(name, f"{time} + 1"),
                    name=self.spellings[name],
                    function=functions[name],
                    time=time,
                    right=self.translate(right.text, substitution),
                )
            )
            for name, right in zip(self.result.unknowns, self.field, strict=True)
        )

    def _value(self, value: object, newline: str) -> Iterator[str]:
        if isinstance(value, Plain):
            yield self._data(value.data, newline)
            return
        if isinstance(value, Keyed):
            value = value.stored
        inner = newline + "  "
        if isinstance(value, Formula):
            yield self.formula(value, inner)
        elif isinstance(value, _Source):
            yield wrapped(value, inner)
        elif isinstance(value, Mapping):
            before, after = self.record.split("{}")
            yield before
            for k, (key, entry) in enumerate(value.items()):
                yield "," * bool(k) + inner + self.entry.format(_quoted(key), "")
                yield from self._value(entry, inner)
            yield newline * bool(value) + after
        elif not isinstance(value, tuple):
            yield self._scalar(value)
        elif all(isinstance(entry, StoredName | int | float) for entry in value):
            yield wrapped(", ".join(map(self._scalar, value)).join(self.brackets), inner)
        else:
            for k, entry in enumerate(value):
                yield ("," if k else self.brackets[0]) + inner
                yield from self._value(entry, inner)
            yield newline + self.brackets[1]

    def _data(self, data: object, newline: str) -> str:
        """Write plain data, on one line where it fits."""
        inner = newline + "  "
        if isinstance(data, dict):
            before, after = self.record.split("{}")
            parts = [self.entry.format(_quoted(k), self._data(v, inner)) for k, v in data.items()]
        elif isinstance(data, list):
            before, after = self.brackets[0], self.brackets[1]
            parts = [self._data(entry, inner) for entry in data]
        else:
            return self._scalar(data)
        if len(line := before + ", ".join(parts) + after) < 80:
            return line
        return before + inner + f",{inner}".join(parts) + newline + after

    def _scalar(self, value: object) -> str:
        if value is None or isinstance(value, bool):
            return self.literals[value]
        if isinstance(value, str):
            return self.spellings[value] if isinstance(value, StoredName) else _quoted(value)
        return self.number(repr(value))

    def long_decimals(self, text: str, spell: Callable[[str, int], str]) -> str:
        """Rewrite the decimals that a float cannot hold, given how many digits each has."""

        def rewrite(match: re.Match[str]) -> str:
            figures = significant_figures(match[0])
            return spell(match[0], figures) if figures else match[0]

        return DECIMAL.sub(rewrite, text) if self.result.digits else text

    def number(self, text: str) -> str:
        """Rewrite the numbers in a text."""
        return text


class _Source(str):
    """Text that is already in the target's syntax."""

    __slots__ = ()


class _Substitution:
    """Replaces names and constants in one pass, so that none is taken for another."""

    def __init__(self, spellings: Mapping[str, str], constants: Mapping[str, str]) -> None:
        table = {spell_name(name): new for name, new in spellings.items()}
        table |= {name: constants[name] for name in CONSTANTS}
        self._table = {old: new for old, new in table.items() if old != new}
        choices = "|".join(map(re.escape, self._table))
        self._pattern = re.compile(rf"(?<![\w'.])(?:{choices})(?![\w(\[])")

    def apply(self, text: str) -> str:
        if not any(old in text for old in self._table):
            return text
        return self._pattern.sub(lambda match: self._table[match[0]], text)


def _system(result: Contents) -> tuple[Sequence[Formula], Formula | None]:
    """Return the right sides and the Hamiltonian; nothing where they hold a switch such as max."""
    model = result.model
    if model.period > 1:  # the iterate, written out, can be very long
        model = result.read_again(period=None)
    if list(model.unknowns) != result.unknowns:
        return [], None
    try:
        field = [Formula(Formula(right).text) for right in model.right_sides]
        return field, None if model.hamiltonian is None else Formula(
            Formula(model.hamiltonian).text
        )
    except (InputError, RecursionError):
        return [], None


def as_comment(text: str) -> str:
    """Write one line that can neither end a comment nor open another, in any target.

    A backslash continues the line in Maple, and spells any character in Mathematica.
    """
    line = " ".join(printable(text).replace("\\", " ").split())
    return re.sub(r"(?<=[(/])(?=\*)|(?<=\*)(?=[)/])", " ", line)


def _quoted(text: str) -> str:
    """Write a string that every target reads alike. Lines are joined as statements are."""
    lines = (line.partition("#")[0] if "\n" in text else line for line in text.splitlines())
    return json.dumps(" ".join(printable(plainly("; ".join(filter(str.strip, lines)))).split()))


def wrapped(text: str, newline: str) -> str:
    """Break lines after an operator or a comma, where no target takes the statement as ended."""
    if len(text) <= 88:
        return text
    return newline.join(map(str.rstrip, _LINE.findall(text)))
