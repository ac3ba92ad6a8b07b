"""Results about an equilibrium, which hand out their formulas as Poisson series."""

from functools import cached_property
from typing import Any, NamedTuple, cast

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.poisson.harmonics import find_frequencies
from dulac.cas_backend.term_error import TermError
from dulac.commands.shared.local import base_point, field_of
from dulac.commands.shared.rays import Rays
from dulac.poisson.ring import PoissonRing, Space
from dulac.poisson.series import PoissonSeries
from dulac.results import Expression, Formula, Name, Result
from dulac.results.decimals import in_fractions
from dulac.results.shapes import formulas_at, leaves


class Truncation(NamedTuple):
    """Where an attribute lives, and through which degree it is known; None if it is exact."""

    space: Space
    order: int | None = None


class LocalResult(Result):
    """A result with `series`. A kind may override `_space`, `_truncation` and `_field`."""

    point: dict[Name, Expression] | None
    """The equilibrium, and the value of each unfolded parameter there."""

    def _witness_decimals(self) -> None:
        stored, space = self.stored, self._space()
        mapping, flow, inverse = (
            stored.get(a, stored.get(b))
            for a, b in (
                ("transformation", "embedding"),
                ("normal_form", "reduced"),
                ("inverse", "coordinates"),
            )
        )
        rays = Rays(self.model, space.variables, space.order or 0, self.digits)
        rays.require_conjugacy(mapping, flow, inverse)
        if self.discrete and "polar" in stored:
            rays.require_polar_map(stored["polar"], flow)

    def _space(self) -> Space:
        """Return the variables and the order of the result's main ring."""
        return Space(self.stored.get("variables", ()), self.stored.get("order"))

    def _truncation(self, attribute: str) -> Truncation:
        main, stored = self._space(), self.stored
        order = main.order or 0
        match attribute.split("."):
            case ["transformation" | "normal_form" | "embedding" | "reduced", *_]:
                return Truncation(main, order)
            case ["inverse", *_] if not any(base_point(field_of(self.model), self.model)):
                return Truncation(Space(stored["unknowns"], order), order)
            case ["inverse" | "coordinates", *_]:  # a ring cannot cut by powers of x − 1
                return Truncation(Space(stored["unknowns"]))
            case ["in_actions"]:
                return Truncation(Space(stored["actions"], order // 2), order // 2)
            case ["polar", key, *_]:
                polar = stored["polar"].stored
                others = (y for y in main.variables if not any(y in p for p in polar["pairs"]))
                space = Space((*polar["radii"], *others), order, polar["angles"])
                return Truncation(space, order - (key == "angular"))
        return Truncation(main)

    def _field(self) -> Field:
        """Return a new field that knows the signs which the result rests on."""
        return field_of(self.model)

    def series(self, attribute: str) -> list[PoissonSeries]:
        formulas = [*map(self._exactly, leaves(formulas_at(self, attribute)))]
        with self._blaming_the_file():
            space, order = self._truncation(attribute)
            ring = self._rings.get(space) or self._rings.setdefault(space, self._new_ring(space))
            try:
                return [PoissonSeries(ring, f.in_ring(ring).parts, order) for f in formulas]
            except TermError:
                raise InputError(
                    f"{attribute} is no Poisson series: it holds a negative or fractional power of "
                    f"{' or '.join(space.variables)}; use the attribute itself, or to_sympy()"
                ) from None

    def _exactly(self, formula: Any) -> Formula:
        return in_fractions(formula) if self.digits else cast(Formula, formula)

    @cached_property
    def _rings(self) -> dict[Space, PoissonRing]:
        return {}

    def _new_ring(self, space: Space) -> PoissonRing:
        """Its field is new, since a user's work in the ring must not change the result."""
        model, field = self.model, self._field()
        for divisor in self.stored["nonzero"]:
            to_scalar(field, self._exactly(divisor).expression).inverse()  # which records it
        frequencies = find_frequencies(field, model.right_sides, model.time, model.unknowns)
        modulus = self.stored.get("modulus")
        return PoissonRing.of(field, space, model.time, frequencies, modulus, self._caller_symbols)
