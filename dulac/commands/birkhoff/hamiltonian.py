"""A model's Hamiltonian near its point."""

from collections.abc import Sequence
from functools import cached_property

from dulac.algorithms.hamiltonian.modes import CanonicalPair, normal_modes
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.matrix import Matrix
from dulac.cas_backend.numbers.signs import is_real
from dulac.cas_backend.poisson.expansion import expand_series
from dulac.cas_backend.poisson.series import Series, SeriesRing, settled
from dulac.cas_backend.symbolic import names_in
from dulac.commands.shared.local import base_point, field_of, no_equilibrium
from dulac.commands.shared.substitution import mean_jacobian
from dulac.reading import Model
from dulac.rewriting.coordinates import Shift


class Hamiltonian:
    """H as a function of series, over a field of its own."""

    def __init__(self, model: Model, field: Field | None = None) -> None:
        if model.time in names_in(model.hamiltonian):
            raise InputError(
                f"H depends on the time {model.time}, and birkhoff needs a constant Hamiltonian; "
                "use dulac normal-form, or, if "
                f"{model.time} is a parameter, name another time with `time=`"
            )
        self.model, self.field = model, field or field_of(model)
        self.point = base_point(self.field, model)

    def of(self, coordinates: Sequence[Series]) -> Series:
        """Put series in place of q₁, p₁, q₂, p₂, …"""
        bindings = dict(zip(self.model.unknowns, coordinates, strict=True))
        return expand_series(coordinates[0].ring, [self.model.hamiltonian], bindings)[0]

    def modes(self) -> list[CanonicalPair]:
        """Return the normal modes, where the unfolded parameters are 0."""
        size = len(self.model.states)
        return normal_modes([row[:size] for row in self.hessian[:size]])

    @cached_property
    def hessian(self) -> Matrix:
        """Return the second derivatives at the point, which must be an equilibrium."""
        model = self.model
        ring = SeriesRing(self.field, model.unknowns, order=2, time=model.time, flat=False)
        with model.quoting_terms():
            series = self.of(Shift(self.point).pull_back(ring.generators()))
        gradient = [series.derivative(name) for name in model.unknowns]
        rates = {
            name: (-gradient[k - 1] if k % 2 else gradient[k + 1]).homogeneous(0)
            for k, name in enumerate(model.states)
        }
        moving = {name: rate for name, rate in rates.items() if rate}
        if moving and self.field.is_exact:  # decimals start from a proved equilibrium
            raise InputError(f"H has a linear term: {no_equilibrium(model, moving)}")
        hessian = mean_jacobian(settled(g.homogeneous(1) for g in gradient))
        if any(is_real(entry) is False for row in hessian for entry in row):
            raise InputError(
                "the quadratic part of H is not real; write H in real pairs q, p, with real "
                "parameters"
            )
        return hessian
