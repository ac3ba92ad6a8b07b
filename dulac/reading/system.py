"""The public, parsed form of a set of equations."""

import logging
import os
from collections.abc import Callable, Collection, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.symbolic import Expr, names_in
from dulac.reading.doubts import UnnamedTime, names_to_avoid, refuse_doubts
from dulac.reading.evaluation import Evaluator
from dulac.reading.first_order import FirstOrder, first_order
from dulac.reading.notations import NOTATIONS, in_any_notation
from dulac.reading.objects import Speller, properties_of, spell_equations, spell_pairs
from dulac.reading.options import single_name
from dulac.reading.program import Program, read_program
from dulac.reading.scope import YIELDING, Scope
from dulac.reading.sources import fetch, whole_span
from dulac.reading.spans import Span, listing


class Input(NamedTuple):
    """Equations as text, and the caller's symbols if they came as objects."""

    text: str
    origin: str
    symbols: dict[str, Any]
    names: tuple[str, ...] = ()
    """The names that came as symbols, and so need no interpreting."""
    notation: str | None = None
    is_saved: bool = False
    """Whether it is a result's ``equations``, which keep the reading that they were given."""

    @classmethod
    def of(cls, source: object, pairs: object = None, notation: object = None) -> "Input":
        """Fetch or write the text of any source."""
        notation = None if notation is None else str(notation).lower()
        if notation not in (None, *NOTATIONS):
            raise InputError(
                f"the notation must be one of {', '.join(NOTATIONS)}, not {notation:.40}"
            )
        speller = Speller()
        if isinstance(source, str | bytes | os.PathLike):
            text, origin = fetch(source)
        else:
            text, origin = spell_equations(source, speller, pairs=pairs), ""
            notation = "paper" if speller.names else notation
        if pairs is not None:
            text = f"{spell_pairs(pairs, speller)}{text}"
        return cls(text, origin, speller.symbols, tuple(speller.names), notation)


class Parsed(NamedTuple):
    """Equations that were read and reduced with all their parameters literal."""

    input: Input
    program: Program
    reduced: FirstOrder

    @classmethod
    def of(
        cls, given: Input, time: str | None, default_time: str, claimed: Collection[str] = ()
    ) -> "Parsed":
        """Read a text."""

        def read(plain: Span, notation: str, notices: list[str]) -> Parsed:
            scope = Scope(notation=notation, is_settled=given.is_saved, notices=notices)
            program = read_program(
                plain,
                scope,
                time=time,
                default_time=default_time,
                claimed=claimed,
                symbols={name: properties_of(given.symbols.get(name)) for name in given.names},
            )
            Evaluator(scope, program.definitions)  # refuses a circle among the values too
            literal = {k: v for k, v in program.definitions.items() if k not in program.parameters}
            reduced = first_order(program, Evaluator(scope, literal))
            program.resembles_xppaut &= notation == "paper" and not given.notation
            if not given.is_saved:
                refuse_doubts(program, time_is_given=bool(time))
            program.avoided, scope.ignores_case = names_to_avoid(program), notation == "xppaut"
            return cls(given, program, reduced)

        source, known = whole_span(given.text, given.origin), [time or default_time, *claimed]
        return in_any_notation(source, read, cls._meaning, known, given.notation, is_whole=True)

    def _meaning(self) -> object:
        """Return what two readings of a text must share."""
        program = self.program
        evaluator = Evaluator(program.scope, program.definitions)
        codes = {**program.initial, **{f"{name}(": c for name, c in program.initial_times.items()}}
        values = {name: evaluator.evaluate(code) for name, code in codes.items()}
        values |= {name: evaluator.value_of(name) for name in program.parameters}
        return self.reduced, program.is_map, program.scope.time, values


def announce(notices: Collection[str]) -> None:
    """Tell the user of the readings that involved a choice."""
    distinct = list(dict.fromkeys(notices))
    for notice in distinct[:20]:
        logging.getLogger("dulac").warning(notice)
    if len(distinct) > 20:
        logging.getLogger("dulac").warning("and %d more readings like these", len(distinct) - 20)


class System:
    """Differential equations or a map, parsed once, with every parameter still literal.

    `source` is equation text; a path, or ``-`` for standard input; one or several SymPy
    equations; or a dict from symbols to right-hand sides, in SymPy or SymEngine. `time` names the
    independent variable where the equations do not. With `pairs`, such as ``[(q, p)]``, the source
    is a Hamiltonian. `notation` names that of a text, such as ``"xppaut"`` or ``"maple"``.

    >>> pendulum = System("x'' + w^2*sin(x) = 0")
    >>> pendulum
    <System in t: unknowns x, x_t; parameters w>
    >>> pendulum.right_sides
    (x_t, -w**2*sin(x))
    """

    __slots__ = ("_parsed", "_time")
    _parsed: Parsed
    _time: str | None

    def __init__(
        self, source: object, *, time: object = None, pairs: object = None, notation: object = None
    ) -> None:
        check_notation(source, notation)
        if isinstance(source, System):
            given, time = source._parsed.input, source._time if time is None else time
        else:
            given = Input.of(source, pairs, notation)
        self.__setstate__((given, single_name(time, "`time=`")))
        announce(self._parsed.program.scope.notices)

    def __getstate__(self) -> tuple[Input, str | None]:
        return self._parsed.input, self._time

    def __setstate__(self, state: tuple[Input, str | None]) -> None:
        object.__setattr__(self, "_time", state[1])
        try:
            read = Parsed.of(*state, default_time="t")
        except UnnamedTime as doubt:  # a command decides, as `formal` has x by default
            read = Parsed.of(*state, default_time="x")
            if "x" not in read.program.scope.used:
                raise doubt from None
            read.program.scope.notice("x is read as the independent variable")
        object.__setattr__(self, "_parsed", read)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a System cannot be changed")

    @property
    def time(self) -> str:
        """The independent variable."""
        return self._parsed.program.scope.time

    @property
    def unknowns(self) -> tuple[str, ...]:
        """The first-order states: an unknown x of order 2 gives x and x_t."""
        return tuple(self._parsed.reduced.states.values())

    @property
    def discrete(self) -> bool:
        """Whether this is a map, with `time` as its index."""
        return self._parsed.program.is_map

    @property
    def right_sides(self) -> tuple[Expr, ...]:
        """The derivative or next iterate of each state, in SymEngine, with definitions put in."""
        return self._parsed.reduced.right_sides

    @property
    def parameters(self) -> tuple[str, ...]:
        """The parameters in alphabetical order, those with a value on a ``par`` line included."""
        program = self._parsed.program
        sides = self.right_sides or [self._parsed.reduced.hamiltonian]
        names = {name for side in sides for name in names_in(side)} | program.parameters.keys()
        return tuple(sorted(names - {self.time, *self.unknowns, *program.elements}))

    @property
    def values(self) -> Mapping[str, Expr]:
        """The values on ``par`` lines, which a command puts in unless it is told otherwise."""
        program = self._parsed.program
        evaluator = Evaluator(program.scope, program.definitions)
        valued = (name for name in program.parameters if name in program.definitions)
        return MappingProxyType({name: evaluator.value_of(name) for name in valued})

    @property
    def equations(self) -> str:
        """The equations in plain notation."""
        return self._parsed.program.spelled()

    def lambdify(self, values: Mapping[Any, Any] | None = None) -> Callable[..., Any]:
        """Return the right-hand side as ``f(t, y)``, which SciPy's ``solve_ivp`` takes.

        `values` gives numbers to the parameters, over those on ``par`` lines. `y` lists the
        `unknowns` along its first axis.

        >>> System("x'' + k*x = t").lambdify({"k": 4})(1, [2, 3]).tolist()
        [3.0, -7.0]
        """
        from dulac.reading.numeric import right_side

        return right_side(self, values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, System) and self.equations == other.equations

    def __hash__(self) -> int:
        return hash(self.equations)

    def __repr__(self) -> str:
        parameters = f"; parameters {listing(self.parameters)}" if self.parameters else ""
        kind = "System, a map" if self.discrete else "System"
        return f"<{kind} in {self.time}: unknowns {listing(self.unknowns)}{parameters}>"


def check_notation(source: object, notation: object) -> None:
    """Refuse a notation for a System that was read in another."""
    if isinstance(source, System) and notation is not None:
        own = source._parsed.program.scope.notation
        if str(notation).lower() != own:
            raise InputError(f"this System was read as {own}; give notation= with its text")


def parsed(
    source: System | Input, time: str | None, default_time: str, claimed: Collection[str]
) -> tuple[Parsed, list[str]]:
    """Read equations, and return them with their new notices. A System is reread if need be."""
    if isinstance(source, Input):
        fresh = Parsed.of(source, time, default_time, claimed)
        return fresh, fresh.program.scope.notices
    program, time = source._parsed.program, time or source._time
    same_time = source.time == (time or default_time) or (program.names_time and not time)
    if same_time and program.names().issuperset(YIELDING.intersection(claimed)):
        return source._parsed, []
    fresh = Parsed.of(source._parsed.input, time, default_time, claimed)
    return fresh, [n for n in fresh.program.scope.notices if n not in program.scope.notices]
