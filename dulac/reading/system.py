"""The public, parsed form of a set of equations."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

from dulac.cas_backend.symbolic import Expr, names_in
from dulac.reading.doubts import UnnamedTime
from dulac.reading.evaluation import Evaluator
from dulac.reading.options import single_name
from dulac.reading.parsing import Input, Parsed, Reading, announce, check_notation
from dulac.reading.spans import listing


class System(Reading):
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

    __slots__ = ()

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
