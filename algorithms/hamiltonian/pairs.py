"""Monomials in canonical pairs: their divisors, and the change from X, Y to z, z̄.

An elliptic pair has z = X + iY, and a hyperbolic one z = X and z̄ = Y. In both cases
{H₂, zᵃz̄ᵇ} = i⟨ν, a − b⟩·zᵃz̄ᵇ, where the rate ν is the frequency, or i times the exponent.
Unfolded parameters follow the pairs.
"""

from collections.abc import Sequence

from dulac.algorithms.local.resonance import Resonances
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.decimals import Decimals
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.lattice import combination_of, integer_coordinates
from dulac.cas_backend.poisson.parts import Part, PartAlgebra
from dulac.cas_backend.poisson.series import Series


def rates_of(frequencies: Sequence[Scalar], elliptic: Sequence[int]) -> list[Scalar]:
    """Return each ν, given the places of the elliptic pairs."""
    return [w if j in elliptic else w * w.field.i for j, w in enumerate(frequencies)]


class Divisors:
    """The divisors ⟨ν, a − b⟩ of the monomials zᵃz̄ᵇ, whose exponents stand pair by pair."""

    def __init__(self, rates: Sequence[Scalar], keep: Sequence[Sequence[int]] = ()) -> None:
        for vector in keep:
            if len(vector) != len(rates) or not any(vector):
                raise InputError(
                    f"`keep='{','.join(map(str, vector))}'` must have one entry for each pair "
                    f"({len(rates)}), and not all zero"
                )
        algebra = PartAlgebra(rates[0].field, len(rates), flat=False)
        self._resonances = Resonances(algebra, rates, keep)

    def _harmonic(self, exponents: Sequence[int]) -> int:
        pairs = zip(exponents[::2], exponents[1::2], strict=False)  # `key` drops parameters
        return self._resonances.algebra.key(a - b for a, b in pairs)

    def is_kept(self, exponents: Sequence[int]) -> bool:
        return self._resonances.is_kept(self._harmonic(exponents))

    def stays(self, exponents: Sequence[int]) -> bool:
        """Whether a term is kept, or has a divisor that balls cannot tell from 0."""
        if self._resonances.algebra.field.is_exact:
            return self.is_kept(exponents)
        return self.inverse(exponents) is None

    def inverse(self, exponents: Sequence[int]) -> Scalar | None:
        """Return one over the divisor, or None for a term that is kept."""
        return self._resonances.inverse_divisor(self._harmonic(exponents))


def shortest_resonance(rates: Sequence[Scalar], order: int) -> list[int] | None:
    """Return a shortest k with ⟨ν, k⟩ = 0 and 0 < Σ|k_j| ≤ order, if there is one."""
    vectors = integer_coordinates(rates)
    # Each value of a partial sum keeps only the shortest nonzero vector that reaches it.
    zero = (0,) * len(vectors[0])
    reached: dict[tuple[int, ...], tuple[int, dict[int, int]]] = {}
    for j, vector in enumerate(vectors):
        others = vectors[:j] + vectors[j + 1 :]
        if combination_of(others, vector) is None:
            continue
        for total, (length, entries) in [(zero, (0, {})), *reached.items()]:
            room = min(order, reached.get(zero, (order,))[0]) - length
            for k in filter(None, range(-room if entries else 1, room + 1)):
                moved = tuple(a + k * b for a, b in zip(total, vector, strict=True))
                if moved not in reached or length + abs(k) < reached[moved][0]:
                    reached[moved] = (length + abs(k), entries | {j: k})
    return [reached[zero][1].get(j, 0) for j in range(len(vectors))] if zero in reached else None


class PairChange:
    """Rewrites parts from X and Y to z and z̄, and back, one pair after the other."""

    def __init__(
        self, algebra: PartAlgebra, elliptic: Sequence[int], *, is_real: bool = False
    ) -> None:
        """With `is_real`, all that is rewritten in X and Y is known to be real."""
        self.algebra, self.elliptic = algebra, elliptic
        self._balls = algebra.field if is_real and isinstance(algebra.field, Decimals) else None
        one, i = algebra.field.one, algebra.field.i
        self._matrices = [[(one, i), (one, -i)], [(one / 2, one / 2), (-i / 2, i / 2)]]
        self._powers: dict[tuple[int, int, int, int], Part] = {}

    def in_real(self, part: Part) -> Part:
        """Put z = X + iY and z̄ = X − iY."""
        return self.separated([self._substituted(part, 0)])[0]

    def joined(self) -> list[Part]:
        """Return the variables. In real balls, two travel as u + i·v at about the cost of one."""
        algebra = self.algebra
        if not self._balls:
            return [algebra.variable(k) for k in range(algebra.count)]
        units, weights = algebra.units, (self._balls.one, self._balls.i)
        return [dict(zip(units[k:], weights, strict=False)) for k in range(0, algebra.count, 2)]

    def separated(self, parts: Sequence[Part]) -> list[Part]:
        """Undo `joined`, after a real linear map has acted on each part."""
        if not (field := self._balls):
            return [*parts]
        halves: list[Part] = [
            {key: x for key, z in part.items() if (x := field(getattr(field(z).ball, half)))}
            for part in parts
            for half in ("real", "imag")
        ]
        return halves[: self.algebra.count]

    def in_complex(self, part: Part) -> Part:
        """Undo `in_real`."""
        return self._substituted(part, 1)

    def series(self, series: Series, *, to_real: bool) -> Series:
        change = self.in_real if to_real else self.in_complex
        parts = {degree: change(part) for degree, part in series.parts.items()}
        return Series(series.ring, parts, series.order)

    def _image(self, way: int, place: int) -> Part:
        algebra, (pair, member) = self.algebra, divmod(place, 2)
        if pair not in self.elliptic:
            return algebra.variable(place)
        row = zip(algebra.units[2 * pair :], self._matrices[way][member], strict=False)
        return algebra.from_blocks(dict(row))

    def _power(self, way: int, pair: int, a: int, b: int) -> Part:
        """Return the image of one pair's monomial."""
        if not a and not b:
            return self.algebra.constant(1)
        if (way, pair, a, b) not in self._powers:
            lower = self._power(way, pair, a - 1, b) if a else self._power(way, pair, 0, b - 1)
            image = self._image(way, 2 * pair + (not a))
            self._powers[way, pair, a, b] = self.algebra.multiply(lower, image)
        return self._powers[way, pair, a, b]

    def _substituted(self, part: Part, way: int) -> Part:
        algebra = self.algebra
        if algebra.flat:
            return algebra.substitute(part, [self._image(way, k) for k in range(algebra.count)])
        elliptic, done = {*self.elliptic}, list[Part]()
        waiting: dict[int, list[Part]] = {}  # under the next pair that they hold

        def place(terms: Part, after: int) -> None:
            sorted_out: dict[int | None, Part] = {}
            for key, value in terms.items():
                held = (k // 2 for k in algebra.places(key) if k // 2 > after)
                sorted_out.setdefault(next(filter(elliptic.__contains__, held), None), {})[key] = (
                    value
                )
            for pair, own in sorted_out.items():
                (done if pair is None else waiting.setdefault(pair, [])).append(own)

        place(part, -1)
        while waiting:
            pair = min(waiting)
            first, second = algebra.units[2 * pair : 2 * pair + 2]
            groups: dict[tuple[int, int], Part] = {}
            for key, value in algebra.add(waiting.pop(pair)).items():
                a, b = algebra.exponents(key)[2 * pair : 2 * pair + 2]
                groups.setdefault((a, b), {})[key - a * first - b * second] = value
            place(algebra.dot((x, self._power(way, pair, *m)) for m, x in groups.items()), pair)
        part = algebra.add(done)
        return algebra.cancel(part)
