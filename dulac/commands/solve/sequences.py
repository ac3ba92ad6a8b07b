"""The solution of a recurrence, written in powers, sines and cosines of the index."""

import re
from collections.abc import Iterator, Sequence
from functools import cache

from dulac.cas_backend.numbers.bridge import to_expr
from dulac.cas_backend.numbers.elementary import power
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.printing import product_text, scalar_text
from dulac.cas_backend.numbers.signs import is_real, known_sign
from dulac.cas_backend.numbers.unit_circle import typed_angle
from dulac.cas_backend.spelling import join_terms
from dulac.cas_backend.symbolic import se
from dulac.commands.solve.formulas import SolutionWriter
from dulac.results import Formula


class SequenceWriter(SolutionWriter):
    """For the modes of `solve_recurrence`."""

    def __init__(self, time: str, initial_time: Scalar, constants: Sequence[str]) -> None:
        super().__init__(time, initial_time, constants)
        self._has_transient, either = False, self._half_gap

        @cache
        def half_gap(quadratic: Polynomial) -> tuple[Scalar, bool]:
            """Its sign is free, and is that of the angle."""
            gap, oscillates = either(quadratic)
            return -gap if scalar_text(gap)[0] == "-" else gap, oscillates

        self._half_gap = half_gap

    def conditions(self) -> tuple[list[str], list[str]]:
        divisors, sentences = super().conditions()
        transient = "The solution holds from the initial index on, with 0^0 = 1."
        return divisors, sentences + [transient] * self._has_transient

    def _terms(self, p: Polynomial, gs: Sequence[Polynomial]) -> Iterator[str]:
        if p[0]:
            yield from super()._terms(p, gs)
            return
        self._has_transient = True
        for k, g in enumerate(gs):
            step = f"(({join_terms([self._elapsed, f'-{k}'])})**2)" if k else self._time
            for value, _ in self._parts(g[0]):
                yield product_text(value, [f"0**{step}"], factored=True)

    def _growth(self, rate: Scalar) -> list[str]:
        self._shown.append(rate)
        return [] if rate == 1 else [self._of_root(scalar_text(rate))]

    def _of_root(self, root: str) -> str:
        return f"{root if re.fullmatch(r'[A-Za-z0-9_]+', root) else f'({root})'}**{self._time}"

    def _oscillation(self, centre: Scalar, gap: Scalar) -> tuple[list[str], list[str]] | None:
        field, square = self._field, centre * centre + gap * gap
        upper = known_sign(gap) if is_real(centre) else None
        modulus = power(square, field(1) / 2) if upper or square == 1 else None
        if modulus is None:
            return None
        if (typed := typed_angle((centre + field.i * gap) / modulus)) is not None:
            angle = to_expr(typed)
        elif upper:
            angle = upper * se.acos(to_expr(centre / modulus))
        else:
            return None
        phase = Formula(angle * Formula(self._elapsed).expression).text
        return [*self._growth(modulus), f"cos({phase})"], [*self._growth(modulus), f"sin({phase})"]
