"""Choosing among a family of manifolds one that meets no obstruction at a higher degree.

An outer resonance that no term excites leaves a coefficient free. A later resonance may then be
excited for some of its values only. So the recursion is run once with a letter for each free
coefficient, which turns every obstruction into a polynomial in those letters, and a common zero
of these is sought.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from dataclasses import field as default

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.field import Field, Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.roots import list_roots
from dulac.cas_backend.numbers.signs import is_real

_GUESSES = (0, 1, -1)
"""Tried for one letter of a condition that is linear in none, and holds several."""


@dataclass
class FreeCoefficients:
    """The free coefficients in the order in which they are met: letters, until they have values."""

    field: Field
    values: list[Scalar] | None = None
    letters: list[Generator] = default(default_factory=list)
    conditions: list[Scalar] = default(default_factory=list)
    """What must vanish, by increasing degree."""
    is_exhaustive: bool = True
    """Whether `solve` has left out no solution."""

    def take(self) -> Scalar:
        """Return the next coefficient."""
        if self.values is not None:
            return self.values.pop(0)
        letter = self.field.parameter(f"free coefficient {len(self.letters)}")
        self.letters += letter.generators()
        return letter

    def solve(self) -> list[Scalar] | None:
        """Return values that meet every condition: real ones if possible, and 0 where any do."""
        first = None
        for solution in self._solutions(self.conditions):
            values = [solution.get(letter, self.field.zero) for letter in self.letters]
            if all(map(is_real, values)):
                return values
            first = first or values
        return first

    def _solutions(self, conditions: Sequence[Scalar]) -> Iterator[dict[Generator, Scalar]]:
        conditions = [condition for condition in conditions if condition]
        if not conditions:
            yield {}
        elif all(map(self._letters_in, conditions)):
            for letter, value in self._eliminations(conditions):
                for rest in self._solutions([_in(c, letter)(value) for c in conditions]):
                    own = value
                    for other in self._letters_in(value):
                        own = _in(own, other)(rest.get(other, self.field.zero))
                    yield rest | {letter: own}

    def _letters_in(self, value: Scalar) -> list[Generator]:
        held = value.generators()
        return [letter for letter in self.letters if letter in held]

    def _eliminations(self, conditions: Sequence[Scalar]) -> Iterator[tuple[Generator, Scalar]]:
        """Yield the possible values of one letter, which may hold other letters."""
        views = [(g, _in(c, g)) for c in conditions for g in reversed(self._letters_in(c))]
        for letter, polynomial in views:
            if polynomial.degree == 1 and not self._letters_in(polynomial[1]):
                yield letter, -polynomial[0] / polynomial[1]
                return
        for letter, polynomial in views:
            if not any(map(self._letters_in, polynomial.coefficients)):
                for root in list_roots(polynomial.monic()):
                    try:
                        yield letter, root.value
                    except InputError:  # it has no closed form
                        self.is_exhaustive = False
                return
        self.is_exhaustive = False
        yield from ((views[0][0], self.field(guess)) for guess in _GUESSES)


def _in(value: Scalar, letter: Generator) -> Polynomial:
    """Return an element as a polynomial in a letter that its denominator does not hold."""
    field = value.field
    numerators = field.coefficients_in(value.numerator, letter)
    return Polynomial(field, [Scalar(field, n, value.denominator).cancelled() for n in numerators])
