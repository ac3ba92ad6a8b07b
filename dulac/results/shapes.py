"""Records: frozen JSON objects whose keys and shapes are the annotations of their class."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from types import MappingProxyType, NoneType, UnionType
from typing import (
    Annotated,
    Any,
    ClassVar,
    Literal,
    Self,
    TypeAlias,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.principal import for_users
from dulac.cas_backend.symbolic import Expr
from dulac.results.formula import Formula
from dulac.results.syntax import is_name


@dataclass(frozen=True)
class Per:
    """Marks a list that is as long as another key of the result."""

    key: str


Expression: TypeAlias = Annotated[Expr, "expression"]
"""Given as anything that makes a `Formula`, and read as a SymEngine expression."""
Name: TypeAlias = Annotated[str, "name"]
"""A name that formulas may hold. `Result.to_sympy` makes it a symbol."""
Data: TypeAlias = Any
"""Plain JSON data of any shape."""
PerUnknown: TypeAlias = Annotated[list[Expression], Per("unknowns")]
PerVariable: TypeAlias = Annotated[list[Expression], Per("variables")]


class StoredName(str):
    """A string that was declared a `Name`."""

    __slots__ = ()


@dataclass(frozen=True)
class Plain:
    """Stored `Data`, in which writers look for no formulas."""

    data: Data


class Keyed:
    """What records and results share. ``stored`` holds the keys that are present.

    There an expression is a `Formula`, a list is a tuple, and a record is a `Record`.
    """

    stored: ClassVar[Mapping[str, Any]]
    nullable: ClassVar[tuple[str, ...]] = ()
    """The keys that stay, as null, where they have no value."""
    _shapes: ClassVar[Mapping[str, Any]]

    def __init__(self, **keys: object) -> None:
        self._fill(keys, Conformer(keys), "")

    def _fill(self, keys: Mapping[str, object], conformer: "Conformer", path: str) -> Self:
        shapes = self._shapes
        if not conformer.loading and (extra := keys.keys() - shapes.keys()):
            raise TypeError(f"{type(self).__name__} declares no key {min(extra)!r}")
        stored = {
            key: conformer.conform(keys.get(key), shape, path + key)
            for key, shape in shapes.items()
        }
        self.__setstate__({k: v for k, v in stored.items() if v is not None or k in self.nullable})
        return self

    def __getstate__(self) -> dict[str, Any]:
        return dict(self.stored)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        vars(self)["stored"] = MappingProxyType(stored)

    def __init_subclass__(cls) -> None:
        cls._shapes = {
            key: shape
            for key, shape in get_type_hints(cls, include_extras=True).items()
            if get_origin(shape) is not ClassVar and not key.startswith("_")
        }
        for key in cls._shapes:
            setattr(cls, key, _attribute(key))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.stored == other.stored

    def __hash__(self) -> int:
        return hash((type(self), *self.stored))


def unpacked(value: object, leaf: Callable[[object], object]) -> object:
    """Return what is stored as fresh lists and dicts, so that no caller can change a result."""
    if isinstance(value, tuple):
        floats = value and type(value[0]) is float
        return list(value) if floats else [unpacked(entry, leaf) for entry in value]
    if isinstance(value, dict):
        return {str(key): unpacked(entry, leaf) for key, entry in value.items()}
    return deepcopy(value.data) if isinstance(value, Plain) else leaf(value)


def _in_symengine(value: object) -> object:
    if isinstance(value, Formula):
        return for_users(value.expression)
    return str(value) if isinstance(value, StoredName) else value


def _attribute(key: str) -> property:
    return property(lambda self: unpacked(self.stored.get(key), _in_symengine))


class Record(Keyed, Mapping[str, Any]):
    """A part of a result, such as ``polar``: both ``polar.radial`` and ``polar["radial"]`` work."""

    def __getitem__(self, key: str) -> Any:
        return unpacked(self.stored[key], _in_symengine)

    def __iter__(self) -> Iterator[str]:
        return iter(self.stored)

    def __len__(self) -> int:
        return len(self.stored)

    def __repr__(self) -> str:
        entries = ", ".join(f"{key}={value!r}" for key, value in self.stored.items())
        return f"{type(self).__name__}({entries})"


def leaves(value: object) -> Iterator[Any]:
    """Yield the formulas, names and other single values in what is stored."""
    if isinstance(value, Keyed):
        value = value.stored
    if isinstance(value, Mapping):
        value = tuple(value.values())
    if isinstance(value, tuple):
        for entry in value:
            yield from leaves(entry)
    else:
        yield value


def formulas_at(result: Keyed, attribute: str) -> object:
    """Return the formula, or the nested tuples of them, at a path such as ``polar.radial``."""
    value: object = result
    for key in str(attribute).split("."):
        if isinstance(value, Keyed):
            value = value.stored
        if isinstance(value, tuple):
            value = {str(k): entry for k, entry in enumerate(value)}
        value = value.get(key) if isinstance(value, Mapping) else None
    if not _holds_formulas(value):
        keys = [key for key, entry in result.stored.items() if entry and _holds_formulas(entry)]
        raise InputError(
            f"{attribute!r} is not an expression or a list of them in this result; choose from "
            f"{', '.join(keys) or 'none'}, or name a part, as in 'polar.radial'"
        )
    return value


def _holds_formulas(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_holds_formulas, value))
    return isinstance(value, Formula)


class Conformer:
    """Checks values against shapes, and gives them the form in which they are stored.

    With `read`, the values come from a file: formulas are strings that `read` checks, and keys
    that are not declared, which a later version may have added, are passed over.
    """

    def __init__(
        self, top: Mapping[str, object], read: Callable[[str], Formula] | None = None
    ) -> None:
        self._top, self._read = top, read
        self.loading = read is not None

    def conform(self, value: Any, shape: Any, path: str) -> Any:
        origin, arguments = get_origin(shape), get_args(shape)
        if origin in (Union, UnionType) and NoneType in arguments:
            (present,) = set(arguments) - {NoneType}
            return None if value is None else self.conform(value, present, path)
        if value is None:
            raise self._fault(path, "is missing")
        if origin is Annotated:
            return self._annotated(value, arguments[0], arguments[1], path)
        if origin is list:
            return self._list(value, arguments[0], path)
        if origin is dict:
            self._require(isinstance(value, Mapping), path, "an object")
            if arguments[1] is Any:
                return self.conform(dict(value), Any, path)
            return {
                self.conform(key, arguments[0], path): self.conform(entry, arguments[1], path)
                for key, entry in value.items()
            }
        if origin is Literal:
            self._require(value in arguments, path, " or ".join(map(repr, arguments)))
            return value
        if shape is Any:
            try:
                return Plain(json.loads(json.dumps(value, allow_nan=False)))
            except ValueError:
                raise self._fault(path, "holds a number that is not finite") from None
        if issubclass(shape, Record):
            self._require(isinstance(value, Mapping), path, "an object")
            if isinstance(value, shape):
                return value
            return object.__new__(shape)._fill(value, self, f"{path}.")
        return self._scalar(value, shape, path)

    def _annotated(self, value: Any, shape: Any, mark: object, path: str) -> Any:
        if isinstance(mark, Per):
            entries, other = self.conform(value, shape, path), self._top.get(mark.key)
            if isinstance(other, list | tuple) and len(other) != len(entries):
                raise self._fault(path, f'is not as long as "{mark.key}"')
            return entries
        if mark == "name":
            self._require(isinstance(value, str) and is_name(value), path, "a name")
            return StoredName(value)
        if self._read is None:
            return value if isinstance(value, Formula) else Formula(value)
        self._require(isinstance(value, str), path, "a formula in quotes")
        return self._read(value)

    def _list(self, value: Any, shape: Any, path: str) -> tuple[Any, ...]:
        iterable = hasattr(value, "__iter__") and not isinstance(value, str | Mapping)
        self._require(iterable, path, "a list")
        if shape is float:
            return tuple(self._scalar(entry, float, path) for entry in value)
        return tuple(self.conform(entry, shape, f"{path}[{k}]") for k, entry in enumerate(value))

    def _scalar(self, value: Any, shape: type, path: str) -> Any:
        if shape is float:
            number = isinstance(value, float) or (type(value) is int and abs(value) < 1e308)
            self._require(number and math.isfinite(value), path, "a finite number")
            return float(value)
        kind = {int: "a whole number", bool: "true or false", str: "a string"}[shape]
        self._require(isinstance(value, str) if shape is str else type(value) is shape, path, kind)
        return shape(value)

    def _require(self, condition: bool, path: str, what: str) -> None:
        if not condition:
            raise self._fault(path, f"is not {what}")

    def _fault(self, path: str, what: str) -> Exception:
        return (InputError if self.loading else TypeError)(f'"{path}" {what}')
