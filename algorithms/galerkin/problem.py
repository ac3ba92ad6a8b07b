"""An initial value problem in floats: what the operator is built from, and measured against."""

from collections.abc import Mapping, Sequence

import numpy as np

from dulac.algorithms.galerkin.assembly import require_memory
from dulac.algorithms.galerkin.basis import Box, Floats
from dulac.algorithms.galerkin.operator import GalerkinOperator
from dulac.algorithms.galerkin.perturbation import split_field
from dulac.algorithms.galerkin.product_form import product_form, require_elementary
from dulac.algorithms.galerkin.reference import evaluator, fit_box, integrate_numerically
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.symbolic import Expr


class Problem:
    """The system y' = right_sides from y(0) = start, with its numerical solution.

    Attributes:
        samples: that solution in all the operator's variables, at the reference's sample times.
        point: those variables at time 0.
    """

    def __init__(
        self,
        time: Expr,
        unknowns: Sequence[Expr],
        right_sides: Sequence[Expr],
        start: Floats,
        times: Floats,
        *,
        order: int,
        small: Mapping[Expr, Expr],
        expansion: int | None,
    ) -> None:
        self.times, self._count, self._order = times, len(unknowns), order
        self._truncated = expansion is not None
        valued = [f.subs(dict(small)) for f in right_sides]
        for f in (*right_sides, *valued):
            require_elementary(f)
        self._form = product_form(time, unknowns, split_field(right_sides, small, expansion))
        require_memory(self._form.parts, order)
        self.reference = integrate_numerically(time, unknowns, valued, start, times)
        variables = evaluator(time, unknowns, self._form.variables)
        self.samples = variables(self.reference.sample_times, self.reference.samples)
        for variable, row in zip(self._form.variables, self.samples, strict=True):
            if not np.isfinite(row).all():
                raise InputError(
                    f"{variable} is not finite all along the solution; change --init or --times"
                )
        self.point: Floats = self.samples[:, np.searchsorted(self.reference.sample_times, 0)]

    def box(self, scale: float | None) -> Box:
        """Fit a box to the solution. A `scale` fixes it in the unknowns, at |y| ≤ scale."""
        box = fit_box(self.samples)
        if scale is not None:
            box.centre[: self._count], box.width[: self._count] = 0, scale
        return box

    def operator(self, box: Box) -> GalerkinOperator:
        return GalerkinOperator(
            self._form, self._count, box, self._order, truncated=self._truncated
        )

    def first_exit(self, box: Box) -> tuple[int, float] | None:
        """Return the variable that first leaves a box, and the time at which it does."""
        outside = np.abs(self.samples - box.centre[:, None]) > 1.001 * box.width[:, None]
        if not outside.any():
            return None
        times = self.reference.sample_times
        first = np.where(outside.any(axis=0), np.abs(times), np.inf).argmin()
        return int(outside[:, first].argmax()), float(times[first])
