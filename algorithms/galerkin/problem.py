"""An initial value problem in floats: what the operator is built from, and measured against."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from dulac.algorithms.galerkin.assembly import require_memory
from dulac.algorithms.galerkin.basis import Box, Floats, Integers
from dulac.algorithms.galerkin.operator import GalerkinOperator
from dulac.algorithms.galerkin.perturbation import series_equations, split_field
from dulac.algorithms.galerkin.product_form import product_form, require_elementary
from dulac.algorithms.galerkin.reference import (
    InitialValueProblem,
    fit_box,
    integrate_numerically,
)
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.principal import shown, substitute
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr

_ROUNDING = 1e-15
"""A few units in the last place."""
_MARGIN = 1.001
"""A solution that touches the box, to the accuracy of the samples, has not left it."""


class GalerkinProblem:
    """Equations whose `small` parameters are still symbols, with their numerical solution.

    Attributes:
        elapsed: the `times`, counted from the initial time.
        given: their places among the reference's times.
    """

    def __init__(
        self,
        equations: InitialValueProblem,
        times: Floats,
        *,
        order: int,
        small: Mapping[Expr, Expr],
        expansion: int | None,
    ) -> None:
        self.times, self.initial_time = times, equations.initial_time
        self.elapsed = times - self.initial_time
        self._literal, self._small, self._expansion = equations, small, expansion
        self._count, self._order = len(equations.unknowns), order
        valued = [substitute(f, small) for f in equations.right_sides]
        require_elementary([*equations.right_sides, *valued])
        parts = split_field(equations.right_sides, small, expansion)
        self.equations = replace(equations, right_sides=valued)
        self.reference = integrate_numerically(self.equations, self.elapsed)
        self.given: Integers = np.searchsorted(self.reference.times, self.elapsed)
        self._form = product_form(equations.time, equations.unknowns, parts, self._largest)
        require_memory(self._form.parts, order)

    def _largest(self, expression: Expr) -> float:
        return float(self.equations.evaluate([expression], self.reference).max())

    def _samples(self, variables: tuple[Expr, ...]) -> Floats:
        samples = self.equations.evaluate(variables, self.reference)
        for variable, row in zip(variables, samples, strict=True):
            if not np.isfinite(row).all():
                raise InputError(
                    f"{abridged(shown(variable))} is not finite all along the solution; "
                    "change the initial values or the times"
                )
        return samples

    def point(self, operator: GalerkinOperator) -> Floats:
        """Return an operator's variables at the initial time."""
        return self._samples(operator.variables)[:, np.searchsorted(self.reference.times, 0)]

    def box(self, scale: float | None) -> Box:
        """Fit a box to the solution. A `scale` fixes it in the unknowns, at |y| ≤ scale."""
        samples, reference = self._samples(self._form.variables), self.reference
        noise = np.zeros(len(samples))
        noise[: self._count] = np.minimum(reference.accuracy, _ROUNDING * reference.sizes.max())
        box = fit_box(samples, noise)
        if scale is not None:
            box.centre[: self._count], box.width[: self._count] = 0, scale
        return box

    @property
    def variables(self) -> tuple[Expr, ...]:
        """The unknowns, then the functions that are added to them."""
        return self._form.variables

    def operator(self, box: Box) -> GalerkinOperator:
        truncated = self._expansion is not None
        return GalerkinOperator(self._form, self._count, box, self._order, truncated=truncated)

    def first_exit(self, operator: GalerkinOperator) -> tuple[int, float] | None:
        """Return the variable that first leaves the box, and the time at which it does."""
        box, times = operator.box, self.reference.times
        distances = np.abs(self._samples(operator.variables) - box.centre[:, None])
        outside = distances > _MARGIN * box.width[:, None]
        if not outside.any():
            return None
        first = np.where(outside.any(axis=0), np.abs(times), np.inf).argmin()
        return int(outside[:, first].argmax()), self.initial_time + float(times[first])

    @cached_property
    def vanishing(self) -> list[int]:
        """The unknowns that stay at 0 exactly: they start there, and so do their derivatives."""
        equations = self._literal
        found = [k for k, size in enumerate(self.reference.sizes) if not size]
        while True:
            zeros = {equations.unknowns[k]: 0 for k in found}
            kept = [k for k in found if substitute(equations.right_sides[k], zeros) == 0]
            if kept == found:
                return found
            found = kept

    def truncated_series(self) -> Floats | None:
        """Return the true expansion at the reference's times; None if it is too long to write."""
        equations, times = self._literal, self.reference.times
        series = series_equations(
            equations.unknowns, equations.right_sides, self._small, self._expansion or 0
        )
        if series is None:
            return None
        unknowns, right_sides = series
        start = np.pad(equations.start, (0, len(unknowns) - self._count))
        stacked = replace(equations, unknowns=unknowns, right_sides=right_sides, start=start)
        found = integrate_numerically(stacked, times)
        terms = found.samples[:, np.searchsorted(found.times, times)]
        return np.asarray(terms.reshape(-1, self._count, len(times)).sum(axis=0))
