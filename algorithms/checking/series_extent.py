"""How far one line of a series goes: the powers that are written, and those that are left open."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from dulac.cas_backend.fractional.laurent import Laurent
from dulac.cas_backend.fractional.log_power import PLAIN, Front, LogPowerAlgebra, Shape
from dulac.cas_backend.principal import multiply_out, substitute
from dulac.cas_backend.symbolic import Expr, names_in, se

_Place = tuple[int, int]
"""A power in the ring's steps, and minus a power of the logarithm: later places are smaller."""


class SeriesRemainder(NamedTuple):
    """O(size), or with `is_ellipsis` all that follows the last written multiple of `size`."""

    size: Expr
    is_ellipsis: bool = False


class Extent:
    """Terms with different fronts, such as t^ν and t^−ν, end independently.

    A front without a remainder of its own has the line's plain one, but never before its last
    written term.
    """

    def __init__(
        self,
        algebra: LogPowerAlgebra,
        time: str,
        point: Expr,
        variable: Laurent,
        formula: Expr,
        remainders: Sequence[SeriesRemainder],
    ) -> None:
        self._algebra, self._time = algebra, time
        self._centre = se.Integer(0) if point == se.oo else point
        self._variable = variable - algebra.expand([self._centre], {})[0].get(
            PLAIN, algebra.ring.zero
        )
        self._formula, self.is_bounded = formula, bool(remainders)
        self._ends: dict[Front, _Place] = {}
        for size, is_ellipsis in remainders:
            for front, steps, logs in self._leading([self._shifted(size)]):
                end = (
                    (self._last_written(front, steps - 1) + 1, 0) if is_ellipsis else (steps, -logs)
                )
                self._ends[front] = min(end, self._ends.get(front, end))

    def _shifted(self, expression: Expr) -> Expr:
        time = se.Symbol(self._time)
        return substitute(expression, {time: time + self._centre})

    def _leading(self, expressions: Sequence[Expr]) -> Iterator[Shape]:
        for expansion in self._algebra.expand(expressions, {self._time: {PLAIN: self._variable}}):
            for front, series in expansion.items():
                if not series:
                    raise self._algebra.ring.lacking(1)
                steps, logs, _ = series.first_term()
                yield front, steps, logs

    @cached_property
    def written(self) -> list[Shape]:
        """The leading shape of each term of the formula."""
        terms = se.Add.make_args(multiply_out(self._shifted(self._formula)))
        factors = (se.Mul.make_args(term) for term in terms if term != 0)
        moving = {se.Mul(*(f for f in row if self._time in names_in(f))) for row in factors}
        return list(self._leading([*moving]))

    def _last_written(self, front: Front, otherwise: int) -> int:
        own = [steps for other, steps, _ in self.written if other == front]
        return max(own or [steps for _, steps, _ in self.written], default=otherwise)

    def end(self, front: Front) -> _Place | None:
        """Return the first place of a front that is open."""
        if front in self._ends or PLAIN not in self._ends:
            return self._ends.get(front)
        past = ((steps + 1, 0) for other, steps, _ in self.written if other == front)
        return max([self._ends[PLAIN], *past])

    def leaves_open(self, shape: Shape) -> bool:
        end = self.end(shape[0])
        return end is not None and (shape[1], -shape[2]) >= end

    def hidden(self) -> Iterator[Shape]:
        """Yield the written terms that a remainder covers."""
        return filter(self.leaves_open, self.written if self.is_bounded else ())

    def last_powers(self) -> Iterator[int]:
        """Yield the powers, in steps, that a comparison of all that is written must reach."""
        yield from (steps - 1 for steps, _ in self._ends.values())
        yield from (shape[1] for shape in self.written if not self.leaves_open(shape))
