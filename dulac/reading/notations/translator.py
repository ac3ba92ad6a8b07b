"""The values of another program's expressions: formulas, lists of them, and functions.

Nothing is run. A formula's value is its text on paper.
"""

import re
from collections import ChainMap, Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, reduce
from typing import NamedTuple, TypeAlias, cast

from dulac.cas_backend.errors import InputError
from dulac.reading import limits
from dulac.reading.characters import latin_name
from dulac.reading.functions import (
    FUNCTIONS,
    OTHER_KINDS,
    ROOT_VARIABLE,
    WITHOUT_BRACKETS,
    other_kind,
)
from dulac.reading.notations import formulas
from dulac.reading.notations.formulas import ATOM, ForeignFormula
from dulac.reading.notations.languages import (
    ARROW,
    ASSIGN,
    JULIA,
    MAPLE,
    MATHEMATICA,
    MATLAB,
    MAXIMA,
    SYMPY,
    Language,
)
from dulac.reading.notations.tree import SyntaxNode
from dulac.reading.spans import Span, brief
from dulac.reading.tokens import IMAGINARY_UNIT, PI

_DERIVATIVES = ("diff", "Diff", "Derivative", "Differential")
MAKERS = ("symbols", "Symbol", "Function")
"""SymPy's calls that take strings and keywords."""
_AS_TYPED = ("O", "Order", "Lambda")
_LISTS = ("Matrix", "array", "asarray", "SVector", "Tuple")
_RANGES = ("linspace", "arange")
COMPONENT = re.compile(r"⟦(\w+),(\d+)⟧")
_EMPTY = ("zeros", "zeros_like", "empty", "empty_like", "similar", "zero")


class Function(NamedTuple):
    """A function of the user's. The last statement of its body gives its value."""

    arguments: Sequence[str]
    body: Sequence[SyntaxNode]

    def defaults(self) -> set[str]:
        """Return the arguments that may be left out."""
        return {node.text for node in self.body if node.kind == "default"}


class Range(NamedTuple):
    """Such as ``0:0.1:10``. It is read only as a span of time."""

    start: "Value"


Value: TypeAlias = "ForeignFormula | Function | Range | list[Value] | None"


class Translator:
    """Evaluates trees. A name that is not in `values` stands for itself."""

    def __init__(self, source: Span, language: Language) -> None:
        self.source, self.language = source, language
        self.values = ChainMap[str, Value]()
        self.real_roots = language is MAXIMA and not re.search(r"domain\s*:\s*complex", source.text)
        self.built_ins = {"π": PI, "...": "...", **language.constants}
        self.declared: Collection[str] = ()
        """The names on dulac's own lines, which are no constants of the program's."""
        self.names: dict[str, str] = {}
        """The names that stand for themselves, each with how it was typed."""
        self.components: dict[str, dict[int, str]] = {}
        """The name of each u[k]. Until the end, when it is known, formulas hold ⟦u,k⟧."""
        self.times: dict[str, None] = {}
        self.applied: list[tuple[ForeignFormula, SyntaxNode]] = []
        """Each x(t) or x(0) so far."""
        opener = r"\[" if language is MATHEMATICA else r"\("
        self.of_time = set(re.findall(rf"\b(\w+)'*{opener}\s*[^\W\d]", source.text))
        """The names that are applied to a name somewhere, such as an epidemic's I[t]."""

    def error(self, node: SyntaxNode, cause: str) -> InputError:
        """Return a refusal that points at a node."""
        cause = COMPONENT.sub(r"\1\2", cause)
        return self.source.error(cause, node.at - self.source.start)

    @contextmanager
    def blaming(self, node: SyntaxNode) -> Iterator[None]:
        """Give a refusal the place of a node, if it has none."""
        try:
            yield
        except InputError:
            raise
        except ValueError as error:
            raise self.error(node, str(error)) from None
        except IndexError:
            raise self.error(node, "an argument is missing here") from None

    def value(self, root: SyntaxNode) -> Value:
        """Evaluate a tree from its leaves."""
        done: list[Value] = []
        waiting: list[tuple[SyntaxNode, Sequence[SyntaxNode] | None]] = [(root, None)]
        while waiting:
            node, operands = waiting.pop()
            if operands is None and (operands := _operands(node)):
                waiting += [(node, operands), *((part, None) for part in reversed(operands))]
                continue
            first = len(done) - len(operands)
            with self.blaming(node):
                done[first:] = [value := self._join(node, done[first:])]
            size = len(value.text) if isinstance(value, ForeignFormula) else 0
            if size > limits.GROWTH + len(self.source.text):
                cause = limits.past("the length when written out", size, limits.GROWTH)
                raise self.error(node, cause)
        return done[0]

    def formula(self, node: SyntaxNode) -> ForeignFormula:
        """Evaluate what must be one formula."""
        if not isinstance(value := self.value(node), ForeignFormula):
            raise self.error(node, "expected a formula")
        return value

    def invoke(self, function: Function, arguments: Sequence[Value]) -> Value:
        """Return the value of a function of the user's."""
        raise NotImplementedError

    def _join(self, node: SyntaxNode, parts: list[Value]) -> Value:
        if node.kind == "number":
            return formulas.number(node.text)
        if node.kind == "name":
            return self.lookup(node.text)
        if node.kind in ("call", "index"):
            return self._call(node, parts)
        if node.is_chain(ARROW):
            return Function(argument_names(node.parts[0]), body_of(node))
        if node.kind == "list" or node.is_chain(",") or node.is_chain(";"):
            return parts[0] if len(parts) == 1 and self.language is MATLAB else parts
        if node.kind == "group" or (node.kind == "prime" and isinstance(parts[0], list | Range)):
            return parts[0] if node.kind == "group" else _transposed(parts[0])
        if node.kind == "attribute":
            return self._field(_formulas(parts)[0].text, node.text)
        if node.is_chain("union") or node.is_chain(".."):
            return Range(parts[0]) if node.text == ".." else parts
        if node.is_chain("==") and all(isinstance(part, list) for part in parts):
            return _equations(*parts)
        if node.kind not in ("prime", "prefix", "chain") or node.is_chain(ASSIGN):
            raise ValueError(f"unexpected {node.kind.replace('chain', 'assignment')} in a formula")
        return self._operate(node, _formulas(parts))

    def _call(self, node: SyntaxNode, parts: list[Value]) -> Value:
        head = node.parts[0]
        if head.kind == "attribute":
            return self._method(head.text, parts[0], _formulas(parts[1:], flat=True), node)
        if head.kind != "name":
            return self._apply(parts[0], parts[1:], node)
        is_own = head.text in self.values or node.kind == "index"
        known = None if is_own else self.built_in(head.text, parts, node)
        return self._apply(self.lookup(head.text), parts, node) if known is None else known

    def _operate(self, node: SyntaxNode, operands: list[ForeignFormula]) -> Value:
        if node.kind == "prime":
            if self.language is MATLAB:
                raise ValueError("' transposes; write a derivative as diff(x, t), or du(1)")
            return operands[0].differentiated(1)
        if node.kind == "prefix":
            is_not = node.text == "not"
            return (
                ForeignFormula(f"not({operands[0].text})")
                if is_not
                else formulas.negative(*operands)
            )
        joins_equations = node.text == "&" and any("'" in each.text for each in operands)
        if node.text == "$" or (joins_equations and self.language is MATHEMATICA):
            return [*operands]
        return formulas.chain(operands, node.signs, self.language, real_roots=self.real_roots)

    def _field(self, owner: str, word: str) -> ForeignFormula:
        """Call ``p.a`` just a, or p_a if the text has another a."""
        if owner not in self.components:
            raise ValueError(f".{brief(word)} is not read; write out what it gives")
        return self.name(f"{owner}_{word}" if len(self._owners.get(word, ())) > 1 else word)

    @cached_property
    def _owners(self) -> dict[str, set[str]]:
        """For each name, what stands before its dot. ``a = p.a`` makes no second a."""
        aliases = re.findall(r"\b(\w+) *= *\w+\.\1 *(?=[;,\n]|$)", self.source.text)
        assigned = Counter(re.findall(r"(?<![\w.])(\w+) *=(?!=)", self.source.text))
        only_aliases = {name for name, count in Counter(aliases).items() if assigned[name] == count}
        owners: dict[str, set[str]] = {}
        for owner, word in re.findall(r"\b(?:(\w+)\.)?(\w+)", self.source.text):
            if owner or word not in only_aliases:
                owners.setdefault(word, set()).add(owner)
        return owners

    def lookup(self, typed: str) -> Value:
        """Return what a name stands for."""
        if typed in self.values:
            return self.values[typed]
        if typed in self.declared:
            return self.name(typed)
        if constant := self.built_ins.get(typed):
            return self.name(typed) if typed in self.of_time else ForeignFormula(constant)
        if self.language is MATHEMATICA and typed.lower() in WITHOUT_BRACKETS and typed[2:]:
            raise ValueError(
                f"{typed} is only a name to Mathematica here; write {typed.title()}[...] for the "
                f"function, or declare the name with a line 'par {typed}'"
            )
        if re.fullmatch(self.language.foreign, typed):
            raise ValueError(
                f"{typed} means nothing to {self.language.name}; write that program's own word, "
                f"or declare the name with a line 'par {typed}'"
            )
        return self.name(typed)._replace(order=int(typed == "D" and self.language is MAPLE))

    def name(self, typed: str) -> ForeignFormula:
        """Return a name that stands for itself."""
        name = latin_name("λ" if (typed, self.language) == ("lamda", SYMPY) else typed)
        if not name.isidentifier() or (name[0] == "_" and name != ROOT_VARIABLE):
            raise ValueError(f"{brief(typed)} is no name; begin it with a letter")
        if (other := self.names.setdefault(name, typed)) != typed:
            raise ValueError(f"{other} and {typed} would be one name, {name}; rename one")
        return formulas.name(name)

    def component(self, vector: str, index: int) -> ForeignFormula:
        """Return the name of an entry of a vector."""
        if not vector.isidentifier():
            raise ValueError(f"{vector} is one entry, and has no entries of its own")
        self.components.setdefault(vector, {}).setdefault(index, f"{vector}{index}")
        return formulas.name(f"⟦{vector},{index}⟧")

    def built_in(self, word: str, arguments: list[Value], node: SyntaxNode) -> Value:
        """Apply one of the program's own functions, or return None."""
        language = self.language
        if (vector := _vector(word, arguments, is_one_bound=len(node.parts) == 2)) is not None:
            return vector
        if word in _AS_TYPED:
            return ForeignFormula(word + _as_tuple(arguments))
        if word == "Eq" and language is SYMPY:
            return _equations(*arguments)
        if word in ("Piecewise", "piecewise"):
            return _piecewise(_formulas(arguments, flat=True), condition_first=word[0] == "p")
        is_d = language is JULIA or (language is MATHEMATICA and len(arguments) > 1)
        if word in _DERIVATIVES or (word in ("D", "Dt") and is_d):
            return self._derivative(word, arguments)
        if word in ("S", "sym") and len(arguments) == 1 and _formulas(arguments)[0].number:
            return arguments[0]
        if word == "Subs":
            return self._method("subs", arguments[0], _formulas(arguments[1:], flat=True), node)
        if word == "Subscript":
            return self._indexed(*(each.text for each in _formulas(arguments, flat=True)))
        return self._function(word, arguments)

    def _indexed(self, name: str = "", *indices: str) -> ForeignFormula:
        """Return a1 for a[1], and keep it apart from a typed a1."""
        joined = name + "".join(index if index.isdigit() else f"_{index}" for index in indices)
        if (other := self.names.setdefault(joined, f"{name}[...]")) != f"{name}[...]":
            raise ValueError(f"{other} and {name}[...] would be one name, {joined}; rename one")
        return formulas.name(joined)

    def _function(self, word: str, arguments: list[Value]) -> ForeignFormula | None:
        language = self.language
        if template := language.functions.get(f"{word}/{len(arguments)}"):
            return ForeignFormula(
                template.format(*(each.within(ATOM) for each in _formulas(arguments)))
            )
        if language is MATHEMATICA:
            word = word if word == "Rational" else word.lower() * word[0].isupper()
        if word in FUNCTIONS and not re.fullmatch(language.foreign, word):
            return ForeignFormula(word + _as_tuple([*_formulas(arguments)]))
        return None

    def _derivative(self, word: str, arguments: list[Value]) -> Value:
        """Read ``diff(u, t, t)``, with ``t, 2``, ``(t, 2)``, ``t$2`` or, in MATLAB, just ``2``."""
        is_operator = word == "Differential" or (word, self.language) == ("Derivative", MATHEMATICA)
        if not arguments:
            raise ValueError(f"{word} needs an argument")
        counts: list[int] = []
        for each in _formulas(arguments[not is_operator :], flat=True):
            if each.text.isidentifier():
                self.times[each.text] = None
                counts.append(1)
            elif each.number and each.number.denominator == 1:
                counts[-1:] = [int(each.number)]
            else:
                raise ValueError(f"expected a variable or an order in {word}, not {each.text:.40}")
        order = sum(counts) or 1
        if is_operator:
            return ForeignFormula("D", order=order)
        if isinstance(arguments[0], list):
            return [each.differentiated(order) for each in _formulas(arguments[:1], flat=True)]
        return _formulas(arguments[:1])[0].differentiated(order)

    def _method(
        self, word: str, owner: Value, arguments: list[ForeignFormula], node: SyntaxNode
    ) -> Value:
        if word == "diff":
            return self._derivative(word, [owner, *arguments])
        (formula,) = _formulas([owner])
        if word != "subs" or len(arguments) != 2 or arguments[0].text != formula.argument:
            raise ValueError(f"{brief(word)}(...) is not read; write out what it gives")
        return self._apply(formula._replace(argument=""), [arguments[1]], node)

    def _apply(self, head: Value, arguments: list[Value], node: SyntaxNode) -> Value:
        if isinstance(head, Function):
            return self.invoke(head, arguments)
        given = _formulas(arguments)
        if isinstance(head, Range):  # of a span (t[0], t[-1]), only the start counts
            return head.start if given[0].number == self.language.first_index else Range(None)
        if isinstance(head, list):
            is_row = self.language is MATLAB and len(given) == 2 and given[0].number == 1
            is_row = is_row and not isinstance(head[0], list)  # k(1, 2)
            return reduce(self._entry, given[is_row:], cast(Value, head))
        (function,) = _formulas([head])
        if function.order and len(given) == 1:
            return given[0].differentiated(function.order)
        if not function.head or function.head in FUNCTIONS or function.argument or not given:
            raise ValueError(f"unknown function {brief(function.text)}; for a product write *")
        index, *rest = (each.text for each in given)
        if index.isdigit() and (node.kind == "index" or self._is_vector(function.head)):
            if self.language.is_numerical and rest in ([], ["1"]):
                return self.component(function.head, int(index))
            if not rest:
                return self._indexed(function.head, index)
        if node.kind == "index":
            raise ValueError("an index must be one whole number, in figures")
        if kind := OTHER_KINDS.get(function.head.lower()):
            raise ValueError(other_kind(function.head, kind))
        self.applied.append((function.at(", ".join(each.text for each in given)), node))
        return self.applied[-1][0]

    def _is_vector(self, name: str) -> bool:
        """Tell u(1), an entry, from x(1), a value at a time, and from Gamma[1]."""
        if self.language is MATHEMATICA:
            is_word = name.istitle() and len(name) > 1
            return name.isidentifier() and name not in self.of_time and not is_word
        return self.language is MATLAB and name in self.components

    def _entry(self, entries: Value, index: ForeignFormula) -> Value:
        place = -1 if index.number is None else index.number - self.language.first_index
        if not isinstance(entries, list):
            if place == 0:  # the 1 of u(2, 1)
                return entries
        elif 0 <= place < len(entries) and entries[int(place)] is not None:
            return entries[int(place)]
        raise ValueError(f"there is no entry {brief(index.text)}")


def _operands(node: SyntaxNode) -> Sequence[SyntaxNode]:
    """Return the parts whose values a node needs."""
    if node.kind == "call" and node.parts[0].text in MAKERS:
        return ()
    if node.kind == "call" and node.parts[0].text in _RANGES:
        return [part for part in node.parts[1:] if not part.is_chain(ASSIGN)]
    if node.kind in ("call", "index") and node.parts[0].kind in ("name", "attribute"):
        return [*node.parts[0].parts[:1], *node.parts[1:]]
    is_opaque = node.is_chain(ARROW) or node.is_chain(ASSIGN)
    return () if is_opaque else node.parts[:1] if node.kind == "attribute" else node.parts


def argument_names(node: SyntaxNode) -> list[str]:
    """Return the names in ``(u, v)`` or ``u``."""
    parts = node.parts if node.kind in ("list", "group") else [node]
    if not all(part.kind == "name" for part in parts):
        raise ValueError("the arguments of a function must be names")
    return [part.text for part in parts]


def body_of(arrow: SyntaxNode) -> Sequence[SyntaxNode]:
    """Return the statements of ``arguments → body``."""
    return arrow.parts[-1].parts if arrow.parts[-1].kind == "body" else arrow.parts[1:]


def flattened(value: Value) -> list[Value]:
    """Return the entries of nested lists, in order."""
    found, waiting = list[Value](), [value]
    while waiting:
        if isinstance(each := waiting.pop(), list):
            waiting += reversed(each)
        else:
            found.append(each)
        if len(found) > limits.GROWTH // 100:  # a list may hold another many times over
            raise ValueError(limits.past("the length of a list", len(found), limits.GROWTH // 100))
    return found


def _formulas(values: list[Value], *, flat: bool = False) -> list[ForeignFormula]:
    found = [
        each for each in (flattened(values) if flat else values) if isinstance(each, ForeignFormula)
    ]
    if len(found) < len(flattened(values) if flat else values):
        raise ValueError("vectors and matrices are not read in formulas; write out each entry")
    return found


def _vector(word: str, arguments: list[Value], *, is_one_bound: bool) -> Value:
    """Apply a function that makes or measures a vector, or return None."""
    if word in _LISTS:
        return arguments[0] if len(arguments) == 1 else arguments
    if word in _RANGES:
        return Range(ForeignFormula("0") if is_one_bound else arguments[0])
    if word == "transpose":
        return _transposed(arguments[0])
    if word in _EMPTY:  # without a length in figures, the entries that are stored tell it
        sizes = [
            each.number or 0 for each in flattened(arguments) if isinstance(each, ForeignFormula)
        ]
        return [ForeignFormula("0")] * min(int(max(sizes, default=0)), limits.NAMES)
    return [] if word in ("size", "len", "length", "numel", "shape") else None


def _transposed(vector: Value) -> Value:
    """Rows and columns are alike here, but MATLAB's ' also conjugates."""
    for entry in vector if isinstance(vector, list) else ():
        if not isinstance(entry, ForeignFormula) or IMAGINARY_UNIT in entry.text:
            raise ValueError("only a real vector is transposed; write a column, as in [a; b]")
    return vector


def _as_tuple(values: list[Value]) -> str:
    texts = (", ".join(each.text for each in _formulas([v], flat=True)) for v in values)
    inner = (f"({t})" if isinstance(v, list) else t for t, v in zip(texts, values, strict=True))
    return f"({', '.join(inner)})"


def _equations(left: Value = None, right: Value = None, *more: Value) -> Value:
    lefts = _formulas([left], flat=True)
    rights = _formulas([right], flat=True) if right else [ForeignFormula("0")] * len(lefts)
    if more or len(lefts) != len(rights):
        raise ValueError("Eq takes two sides of the same shape")
    pairs: list[Value] = [formulas.equation(*pair) for pair in zip(lefts, rights, strict=True)]
    return pairs if isinstance(left, list) else pairs[0]


def _piecewise(parts: list[ForeignFormula], *, condition_first: bool) -> ForeignFormula:
    """Read values and conditions in turn, and a last value for where none holds."""
    texts = [part.text for part in parts]
    pairs = [*zip(texts[::2], texts[1::2], strict=False)]
    opened = [f"if({a}, {b}, " if condition_first else f"if({b}, {a}, " for a, b in pairs]
    return ForeignFormula(
        f"{''.join(opened)}{texts[-1] if len(texts) % 2 else 0}{')' * len(opened)}"
    )
